"""The grids of one model under one plan: built when they are first needed, and then kept."""

from __future__ import annotations

import hashlib
import math
import threading
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from .. import _core
from ..errors import InputError
from ..progress import progress_bar
from ..projection import Projection
from ..schema import Floats
from ..velocity import VelocityModel
from ..version import __version__
from .folder import load_grid, prepare_folder, save_grid
from .nodes import Nodes
from .plan import Axes, Plan

USUAL_MEMORY_GB = 4.0
_BYTES_A_NODE, _SOLVER_BYTES_A_NODE = 8, 24
_MOST_AXIS_NODES, _MOST_NODES = 4096, 200_000_000  # of one grid
_GRIDS_A_THREAD = 4  # between reports of progress
_PROFILE_POINTS = 15

Sensor = tuple[float, float, float]  # km east, north and down on the plan's map


@dataclass(frozen=True)
class Keeping:
    """How grids are kept, which changes no travel time."""

    folder: Path | None = None
    memory: float = USUAL_MEMORY_GB


class GridSet:
    """Threads may share it."""

    def __init__(self, nodes: Nodes, plan: Plan) -> None:
        self.nodes, self.plan = nodes, plan
        self._grids: dict[Sensor, _core.StationGrid] = {}
        self._node_count = 0
        self._saved: set[tuple[Path, Sensor]] = set()
        self._lock = threading.Lock()

    @cached_property
    def profile(self) -> VelocityModel:
        """The mean over the focus."""
        ticks = np.linspace(-1, 1, _PROFILE_POINTS)
        east, north = np.meshgrid(*(half * ticks for half in self.plan.half))
        places = self.nodes.indices(*self.plan.projection.to_degrees(east.ravel(), north.ravel()))
        return mean_profile(self.nodes, *np.rint(places).astype(int))

    def places(self, latitude: Floats, longitude: Floats, depth: Floats) -> Floats:
        return np.column_stack([*self.plan.projection.to_map(latitude, longitude), depth])

    def transformation_from(self, other: Projection) -> list[complex]:
        """The a, b and c of w = (a z + b) / (c z + 1), from another map to that of the grids."""
        z = 1000 * np.array([0, 1, 1j])
        east, north = self.plan.projection.to_map(*other.to_degrees(z.real, z.imag))
        w = east + 1j * north
        return list(np.linalg.solve(np.column_stack([z, np.ones(3), -z * w]), w).tolist())

    def of(self, places: Floats, keeping: Keeping, threads: int) -> list[_core.StationGrid]:
        """For sensors at these places on the plan's map."""
        sensors: list[Sensor] = [(x, y, z + 0.0) for x, y, z in places.round(6).tolist()]
        with self._lock:
            distinct, folder = list(dict.fromkeys(sensors)), keeping.folder
            lacking = [sensor for sensor in distinct if sensor not in self._grids]
            unsaved = [one for one in distinct if folder and (folder, one) not in self._saved]
            axes = self._affordable_axes(lacking, keeping.memory, threads)
            if folder and unsaved:
                prepare_folder(folder)
                for sensor in unsaved:
                    self._exchange(folder, sensor, axes.get(sensor))
            unknown = {sensor: own for sensor, own in axes.items() if sensor not in self._grids}
            if unknown:
                self._solve_all(unknown, folder, threads)
            return [self._grids[sensor] for sensor in sensors]

    def _affordable_axes(
        self, sensors: list[Sensor], memory: float, threads: int
    ) -> dict[Sensor, Axes]:
        if not sensors:
            return {}
        if max(self.plan.half) > 1e3 * self.plan.spacing or self.plan.coarsening < 0.02:
            raise InputError(
                f"A grid spacing of {self.plan.spacing:g} km is too fine to build. Coarsen it to "
                f"{self.plan.spacing / self.plan.coarsening / 4:.2g} km or more, or leave it out."
            )
        axes: dict[Sensor, Axes] = {}
        # A sample goes first, so that a vast network is refused at once.
        for some in (sensors[:: 1 + len(sensors) // 50], sensors):
            axes |= {one: self.plan.axes(self.nodes, np.array(one)) for one in some}
            sizes = [axes[one].size for one in some]
            held = _BYTES_A_NODE * (self._node_count + sum(sizes) * len(sensors) / len(some))
            gb = (held + _SOLVER_BYTES_A_NODE * max(sizes) * min(threads, len(sensors))) / 1e9
            longest = max(len(axis) for one in some for axis in axes[one])
            if gb > memory or max(sizes) > _MOST_NODES or longest > _MOST_AXIS_NODES:
                raise self._refusal(len(sensors) + len(self._grids), gb, memory)
        return axes

    def _refusal(self, count: int, gb: float, memory: float) -> InputError:
        spacing = self.plan.spacing * 1.2 * math.pow(max(gb / memory, 2), 1 / 2.5)
        return InputError(
            f"The 3D grids of {count:,} stations would take {gb:,.3g} GB at a spacing of "
            f"{self.plan.spacing:.2g} km, and the limit is {memory:g} GB. Coarsen them with "
            f"model.with_grids(spacing={spacing:.2g}) or --grid-spacing, give fewer stations, or "
            "raise the limit with memory= or --grid-memory."
        )

    def _exchange(self, folder: Path, sensor: Sensor, lacking: Axes | None) -> None:
        """Takes a grid that is lacking from the folder, or gives it one that it lacks."""
        axes = lacking or self.plan.axes(self.nodes, np.array(sensor))
        key, grid = self._key(sensor, axes), self._empty(sensor, axes)
        is_there = load_grid(folder, key, grid, axes.size)
        if lacking and is_there:
            self._keep(sensor, axes, grid)
        elif not lacking and not is_there:
            save_grid(folder, key, self._grids[sensor])
        if sensor in self._grids:
            self._saved.add((folder, sensor))

    def _solve_all(self, axes: dict[Sensor, Axes], folder: Path | None, threads: int) -> None:
        sensors, step = list(axes), _GRIDS_A_THREAD * threads
        with progress_bar("Building 3D grids", " stations") as advance:
            for first in range(0, len(sensors), step):
                if advance:
                    advance(first, len(sensors))
                some = sensors[first : first + step]
                grids = [self._empty(sensor, axes[sensor]) for sensor in some]
                _core.solve_grids(
                    grids,
                    indices=[self._indices(sensor, axes[sensor]) for sensor in some],
                    vp=self.nodes.vp,
                    vs=self.nodes.vs,
                    threads=threads,
                )
                for sensor, grid in zip(some, grids, strict=True):
                    self._keep(sensor, axes[sensor], grid)
                    if folder:
                        save_grid(folder, self._key(sensor, axes[sensor]), grid)
                        self._saved.add((folder, sensor))

    def _keep(self, sensor: Sensor, axes: Axes, grid: _core.StationGrid) -> None:
        self._grids[sensor] = grid
        self._node_count += axes.size

    def _empty(self, sensor: Sensor, axes: Axes) -> _core.StationGrid:
        return _core.StationGrid(
            sensor=sensor,
            east=axes.east,
            north=axes.north,
            down=axes.down,
            spherical=self.nodes.earth == "spherical",
        )

    def _indices(self, sensor: Sensor, axes: Axes) -> _core.ModelIndices:
        east, north = np.meshgrid(axes.east + sensor[0], axes.north + sensor[1], indexing="ij")
        places = self.plan.projection.to_degrees(east.ravel(), north.ravel())
        rows, columns = self.nodes.indices(*places)
        return _core.ModelIndices(levels=axes.levels, rows=rows, columns=columns)

    def _key(self, sensor: Sensor, axes: Axes) -> str:
        centre = [round(angle, 9) for angle in self.plan.centre]
        digest = hashlib.sha256(repr((__version__, self.nodes.digest, centre, sensor)).encode())
        for axis in axes:
            digest.update(axis.astype("<f4").tobytes() + b"\n")
        return digest.hexdigest()


def mean_profile(nodes: Nodes, rows: np.ndarray, columns: np.ndarray) -> VelocityModel:
    """By the slowness of these columns of nodes."""
    vp, vs = (
        1 / (1 / v[:, rows, columns].astype(float)).mean(axis=1) for v in (nodes.vp, nodes.vs)
    )
    return VelocityModel(nodes.depth, vp, vs, nodes.earth)


# Equal models share their grids while any of them lives, such as one that was read with a result.
_living: WeakValueDictionary[tuple[str, Plan], GridSet] = WeakValueDictionary()
_living_lock = threading.Lock()


def grid_set(nodes: Nodes, plan: Plan) -> GridSet:
    with _living_lock:
        return _living.setdefault((nodes.digest, plan), GridSet(nodes, plan))
