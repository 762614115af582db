"""The 3D velocity model as users have it."""

from __future__ import annotations

import math
import numbers
import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .. import _core
from ..errors import InputError, shown
from ..model_map import ModelMap
from ..projection import WGS84, Projection
from ..readers.models3d.formats import read_nodes
from ..readers.models3d.raw import RawNodes, Told, vs_by_ratio
from ..schema import LARGEST_RADIUS_KM, Floats, Indices, usable_cores
from ..tables.cells import TableSource
from ..tables.paths import FilePath
from ..velocity import Sources, VelocityModel, checked_phase, sensors_of
from .grids import GridSet, Keeping, grid_set, mean_profile
from .nodes import Nodes, checked_nodes
from .plan import extent_words, plan_for
from .table import write_nodes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEPT_PLANS = 2
_FARTHEST_KM = 3 * LARGEST_RADIUS_KM  # on the grids' map, for a sensor to have one


class VelocityModel3D:
    """P and S velocities (km/s) at the nodes of a grid, linear between them.

    The values at the grid's faces continue outward. Gaps, air and water take the rock next to
    them. Make one with `from_grid` or `read`. See docs/3d.md.
    """

    def __init__(
        self, nodes: Nodes, spacing: float | None = None, keeping: Keeping | None = None
    ) -> None:
        if not isinstance(nodes, Nodes):
            raise InputError("Make a VelocityModel3D with its `from_grid` or its `read`.")
        self._nodes, self._spacing, self._keeping = nodes, spacing, keeping or Keeping()
        self._recent: dict[bytes, GridSet] = {}  # by the sensors that they were planned for

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_nodes", "_spacing", "_keeping")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _recent={})

    @classmethod
    def from_grid(
        cls,
        depth: ArrayLike,
        latitude: ArrayLike,
        longitude: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike | None = None,
        earth: str = "spherical",
    ) -> VelocityModel3D:
        """Velocities indexed [depth, latitude, longitude]; depths are km below sea level.

        The axes may be uneven, ascend or descend, and cross the antimeridian. A repeated depth is
        a step. Gaps are NaN. Without `vs`, vp/vs is 1.73, with a warning.
        """
        source = TableSource("The 3D model")
        vs = vs_by_ratio(vp, None, source) if vs is None else vs
        raw = RawNodes(ModelMap(), (depth, latitude, longitude), vp, vs, earth)
        return cls(checked_nodes(raw, source))

    @classmethod
    def read(
        cls,
        path: FilePath,
        *,
        origin: tuple[float, float] | None = None,
        rotation: float | None = None,
        handedness: str | None = None,
        crs: Any = None,
        vs: FilePath | None = None,
        vp_vs: float | None = None,
        surface: float | None = None,
        region: Any = None,
        earth: str | None = None,
    ) -> VelocityModel3D:
        """Read a table of nodes, a NonLinLoc grid, a SIMUL file, or EMC's netCDF or GeoCSV.

        The keywords give what a file does not say.

        :param origin: The latitude and longitude of x = y = 0.
        :param rotation: The azimuth of the y axis, in degrees clockwise from north.
        :param handedness: "right" if x would point east with y north, "left" if west.
        :param crs: The projected system of a table's easting and northing.
        :param vs: A second file, with S velocities on the same nodes.
        :param vp_vs: The ratio, for a model that has only one of the two.
        :param surface: The elevation (m) of the model's depth 0, if that is not sea level.
        :param region: A `Region`, to keep only the nodes around it.
        :param earth: "spherical" or "flat". By default, grids in km are flat.
        """
        told = Told(origin, rotation, handedness, crs, vs, vp_vs, surface, region)
        raw, source = read_nodes(path, told)
        return cls(checked_nodes(raw if earth is None else raw._replace(earth=earth), source))

    def write(self, path: FilePath) -> None:
        """Write a CSV table of the nodes, whole or not at all. `read` gives an equal model, unless
        this one's grid is in km: that is resampled in degrees, at half its spacing.
        """
        write_nodes(self._nodes, path)

    def with_grids(
        self,
        *,
        folder: FilePath | None = None,
        spacing: float | None = None,
        memory: float | None = None,
    ) -> VelocityModel3D:
        """The same model, with these settings for its grids of travel times.

        :param folder: Where to keep them between runs.
        :param spacing: Km between their nodes inside the model. By default it is chosen.
        :param memory: The most GB that they may take. By default 4.
        """
        keeping = self._keeping
        if folder is not None:
            if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
                raise InputError(f"folder={shown(folder)} is no path. Give the name of a folder.")
            keeping = replace(keeping, folder=Path(os.path.abspath(os.path.expanduser(folder))))
        if memory is not None:
            keeping = replace(keeping, memory=_positive("memory", memory, "GB"))
        spacing = self._spacing if spacing is None else _positive("spacing", spacing, "km")
        return VelocityModel3D(self._nodes, spacing, keeping)

    def velocity(
        self, phase: str, latitude: ArrayLike, longitude: ArrayLike, depth: ArrayLike
    ) -> NDArray[np.float64]:
        """Km/s of "P" or "S" at these places. The arrays broadcast."""
        places = _places("place", (latitude, longitude, depth))
        speeds = self._nodes.velocity(checked_phase(phase), *places.reshape(3, -1))
        return speeds.reshape(places.shape[1:])[()]

    def travel_time(self, phase: str, source: Any, receiver: Any) -> NDArray[np.float64]:
        """Seconds to the first "P" or "S" arrival.

        Each end is (latitude, longitude, depth in km), of numbers or arrays, which broadcast.
        Every distinct place at the end that has fewer costs a grid.
        """
        phase, ends = (
            checked_phase(phase),
            [_places("source", source), _places("receiver", receiver)],
        )
        try:
            shape = np.broadcast_shapes(*(end.shape[1:] for end in ends))
        except ValueError:
            raise InputError("The sources and receivers differ in number. Give pairs.") from None
        if math.prod(shape) == 0:
            return np.empty(shape)
        rows = [np.stack([np.broadcast_to(v, shape).ravel() for v in end], 1) for end in ends]
        distinct = [np.unique(own, axis=0, return_inverse=True) for own in rows]
        few = int(len(distinct[1][0]) <= len(distinct[0][0]))
        (sensors, which), others = distinct[few], rows[1 - few]
        km = WGS84.inv(*(own[:, axis].tolist() for own in rows for axis in (1, 0)))[2]
        grids = self._planned(np.vstack([sensors, distinct[1 - few][0]]))
        sources = Sources(others[:, 0], others[:, 1], others[:, 2], np.array(km) / 1000)
        return self._look_up(grids, phase, sensors, which.ravel(), sources)[0].reshape(shape)[()]

    def plot_slice(
        self,
        *,
        depth: float | None = None,
        start: tuple[float, float] | None = None,
        end: tuple[float, float] | None = None,
        phase: str = "P",
        stations: Any = None,
    ) -> Figure:
        """A map at one `depth` (km), or a section from `start` to `end` (latitude, longitude).

        :param phase: "P", "S" or "vp/vs".
        :param stations: An ObsPy Inventory, a station table or a path.
        """
        from .slices import plot_slice

        return plot_slice(self._nodes, depth, start, end, phase, stations)

    # What follows, `VelocityModel` has too. `sites` is the whole network's table.

    def _layered(self, sites: pd.DataFrame | None = None) -> VelocityModel:
        return self._mean if sites is None else self._planned(sensors_of(sites)).profile

    def _trace(
        self, phase: str, sites: pd.DataFrame, site: Indices, sources: Sources
    ) -> tuple[Floats, Floats]:
        sensors = sensors_of(sites)
        return self._look_up(self._planned(sensors), phase, sensors, site, sources)

    def _grids(
        self, sites: pd.DataFrame, rows: Indices, projection: Projection, threads: int
    ) -> _core.StationGrids | None:
        sensors = sensors_of(sites)
        grids = self._planned(sensors)
        places = grids.places(*sensors[rows].T)
        if not abs(places).max() < _FARTHEST_KM:
            raise InputError(
                "The stations with picks lie far from the 3D model, which spans "
                f"{self._extent}. Give the stations of its area alone."
            )
        return _core.StationGrids(
            grids=grids.of(places, self._keeping, threads),
            transformation=grids.transformation_from(projection),
        )

    @cached_property
    def _mean(self) -> VelocityModel:
        counts = self._nodes.vp.shape[1:]
        rows, columns = np.meshgrid(*(np.linspace(0, count - 1, 30) for count in counts))
        return mean_profile(self._nodes, rows.ravel().astype(int), columns.ravel().astype(int))

    def _planned(self, sensors: Floats) -> GridSet:
        sensors = sensors[np.isfinite(sensors).all(axis=1)]
        grids = self._recent.get(key := sensors.tobytes())
        if grids is None:
            grids = grid_set(self._nodes, plan_for(self._nodes, sensors, self._spacing))
            self._recent = dict(list(self._recent.items())[1 - _KEPT_PLANS :]) | {key: grids}
        return grids

    def _look_up(
        self, grids: GridSet, phase: str, sensors: Floats, site: Indices, sources: Sources
    ) -> tuple[Floats, Floats]:
        """Times and take-off angles. The mean profile serves the other side of the Earth."""
        places = grids.places(*sources[:3])
        heard, which = np.unique(site, return_inverse=True)
        own = grids.places(*sensors[heard].T)
        is_near = abs(own).max(axis=1, initial=0) < _FARTHEST_KM
        has_grid = is_near[which] & (abs(places).max(axis=1, initial=0) < _FARTHEST_KM)
        times, angles = np.empty((2, len(site)))
        if (far := ~has_grid).any():
            ends = sources.distance[far], sources.depth[far], sensors[site[far], 2]
            times[far], angles[far] = grids.profile._rays(phase, *ends)
        order = np.flatnonzero(has_grid)[np.argsort(which[has_grid], kind="stable")]
        groups = np.split(order, np.searchsorted(which[order], np.flatnonzero(is_near))[1:])
        solved = grids.of(own[is_near], self._keeping, usable_cores())
        for grid, rows in zip(solved, groups, strict=False):
            times[rows], east, north, down = grid.arrivals(places[rows])[:, int(phase == "S")].T
            angles[rows] = np.degrees(np.arctan2(np.hypot(east, north), -down))
        return times, angles

    @property
    def _extent(self) -> str:
        return extent_words(*self._nodes.outline, self._nodes.depth)

    def _key(self) -> tuple[str, float | None]:
        return self._nodes.digest, self._spacing

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VelocityModel3D) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        nodes = self._nodes
        return (
            f"VelocityModel3D, {nodes.earth}, of {' by '.join(map(str, nodes.vp.shape))} nodes\n"
            f"  {self._extent}\n  vp {nodes.vp.min():.3g} to {nodes.vp.max():.3g} km/s, "
            f"vs {nodes.vs.min():.3g} to {nodes.vs.max():.3g} km/s"
        )


Model = VelocityModel | VelocityModel3D


def _positive(name: str, value: Any, unit: str) -> float:
    if isinstance(value, bool) or not (isinstance(value, numbers.Real) and 0 < float(value) < 1e6):
        raise InputError(f"{name}={value!r} is out of range. Give a positive number of {unit}.")
    return float(value)


def _places(name: str, given: Any) -> Floats:
    """Latitudes, longitudes and depths along the first axis."""
    try:
        latitude, longitude, depth = (np.asarray(values, dtype=float) for values in given)
        places = np.array(np.broadcast_arrays(latitude, longitude, depth))
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} cannot be {shown(given)}. Give (latitude, longitude, depth), as numbers "
            "or as arrays of one shape."
        ) from None
    if not (abs(places.reshape(3, -1).T) <= [90, 360, 2800]).all():
        raise InputError(
            f"A {name} lies off the Earth. Give its latitude and longitude in degrees, and then "
            "its depth in km."
        )
    return places
