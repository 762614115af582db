"""Velocity models that vary with depth alone."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import _core
from .errors import InputError
from .readers.rock_physics import depths_in_metres, warn_if_unphysical
from .readers.velocity import read_velocities
from .schema import EARTH_RADIUS_KM, MOST_VELOCITY_NODES, Floats, Indices
from .tables.atomic import write_texts
from .tables.cells import TableSource
from .tables.frames import to_floats

FARTHEST_KM = 10_000.0
_DEEPEST_SOURCE_KM = 2800.0
_SPEEDS_KM_S = (0.02, 20.0)


class _Default(str):
    """Tells a default from the same word when a caller gives it."""


_UNLESS_STATED = _Default("spherical")


class Sources(NamedTuple):
    """One end of some rays. The other is a site's sensor."""

    latitude: Floats
    longitude: Floats
    depth: Floats  # km
    distance: Floats  # km, epicentral


def sensors_of(sites: pd.DataFrame) -> Floats:
    """Rows of latitude, longitude and depth (km)."""
    latitude, longitude, elevation = (
        to_floats(sites[name]) if name in sites else np.zeros(len(sites))
        for name in ("latitude", "longitude", "elevation")
    )
    return np.column_stack([latitude, longitude, np.nan_to_num(elevation) / -1000])


def checked_phase(phase: str) -> str:
    if phase not in ("P", "S", "p", "s"):
        raise InputError(f"phase={phase!r} is unknown. Use 'P' or 'S'.")
    return phase.upper()


@dataclass(frozen=True, eq=False, repr=False)
class VelocityModel:
    """P and S velocities (km/s) at depths (km below sea level), linear between rows.

    A repeated depth is a step, and the end values continue above and below. Make one with
    `homogeneous`, `from_nodes`, `from_layers` or `read`.
    """

    depth: NDArray[np.float64]
    vp: NDArray[np.float64]
    vs: NDArray[np.float64]
    earth: str = "spherical"

    def __post_init__(self) -> None:
        for name, column in zip(
            ("depth", "vp", "vs"), _columns(self.depth, self.vp, self.vs), strict=True
        ):
            column.flags.writeable = False
            object.__setattr__(self, name, column)
        if self.earth not in ("spherical", "flat"):
            raise InputError(f"earth={self.earth!r} is unknown. Use 'spherical' or 'flat'.")
        _check_physics(self.depth, self.vp, self.vs)

    @classmethod
    def homogeneous(cls, vp: float, vs: float, earth: str = "spherical") -> VelocityModel:
        """The same velocities everywhere."""
        return cls.from_nodes([0.0], [vp], [vs], earth)

    @classmethod
    def from_nodes(
        cls, depth: ArrayLike, vp: ArrayLike, vs: ArrayLike, earth: str = "spherical"
    ) -> VelocityModel:
        """Velocities that are linear between rows. A repeated depth is a step."""
        return cls(*_columns(depth, vp, vs), earth)._with_doubts_told()

    @classmethod
    def from_layers(
        cls, top: ArrayLike, vp: ArrayLike, vs: ArrayLike, earth: str = "spherical"
    ) -> VelocityModel:
        """Layers of constant velocity, each from its `top` down to the next one's."""
        return cls(*_layer_nodes(top, vp, vs), earth)._with_doubts_told()

    def _with_doubts_told(self) -> VelocityModel:
        """Arguments are taken in the units that they are documented to have."""
        in_metres = bool(depths_in_metres(self.depth, self.vp))
        warn_if_unphysical(self.depth, self.vp, self.vs, TableSource("Velocity model"), in_metres)
        return self

    @classmethod
    def read(cls, path: str | os.PathLike[str], earth: str = _UNLESS_STATED) -> VelocityModel:
        """Read a model file of any known format, or one of ObsPy's by name, such as "iasp91".

        If `earth` is not given, it is what a table's column of that name says, or else spherical.
        A model without vs gets a vp/vs of 1.73, with a warning.
        """
        table, source = read_velocities(path)
        if earth is _UNLESS_STATED:
            earth = table["earth"].iloc[0] if "earth" in table else "spherical"
        return _from_file_rows(table, source, earth)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write it as CSV, whole or not at all. `read` gives an equal model."""
        rows = np.column_stack([self.depth, self.vp, self.vs]).tolist()
        lines = (f"{depth!r},{vp!r},{vs!r},{self.earth}\n" for depth, vp, vs in rows)
        write_texts({path: ["depth,vp,vs,earth\n", *lines]})

    def travel_time(
        self, phase: str, distance: ArrayLike, depth: ArrayLike, receiver_depth: ArrayLike = 0.0
    ) -> NDArray[np.float64]:
        """Seconds to the first "P" or "S" arrival. Lengths are km, and the arrays broadcast.

        `distance` is epicentral, measured at sea level.
        """
        seconds, _ = self._rays(phase, distance, depth, receiver_depth)
        return seconds

    def _rays(
        self, phase: str, distance: ArrayLike, depth: ArrayLike, receiver_depth: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Travel times (s), and take-off angles in degrees from straight down."""
        phase = checked_phase(phase)
        far, source, receiver = np.broadcast_arrays(
            *(np.asarray(length, dtype=float) for length in (distance, depth, receiver_depth))
        )
        if not ((far >= 0) & (far <= FARTHEST_KM)).all():
            raise InputError(f"Distances must lie between 0 and {FARTHEST_KM:g}. Give them in km.")
        if not (np.maximum(abs(source), abs(receiver)) <= _DEEPEST_SOURCE_KM).all():
            raise InputError(f"Depths must lie within ±{_DEEPEST_SOURCE_KM:g}. Give them in km.")
        times, angles = self._native().first_arrivals(
            s_wave=phase == "S",
            distance=far.ravel(),
            source_depth=source.ravel(),
            receiver_depth=receiver.ravel(),
        )
        return times.reshape(far.shape)[()], angles.reshape(far.shape)[()]

    # What follows, `VelocityModel3D` has too. `sites` is the whole network's table.

    def _layered(self, sites: pd.DataFrame | None = None) -> VelocityModel:
        """The mean model, under the network if there is one."""
        return self

    def _trace(
        self, phase: str, sites: pd.DataFrame, site: Indices, sources: Sources
    ) -> tuple[Floats, Floats]:
        """As `_rays`, from each source to the site in that row."""
        return self._rays(phase, sources.distance, sources.depth, sensors_of(sites)[site, 2])

    def _grids(
        self, sites: pd.DataFrame, rows: Indices, projection: Any, threads: int
    ) -> _core.StationGrids | None:
        """For an engine of the sites in these rows. None if the layered model serves."""
        return None

    def _native(self) -> _core.Earth:
        return _core.Earth(
            depth=self.depth, vp=self.vp, vs=self.vs, spherical=self.earth == "spherical"
        )

    def _key(self) -> tuple[bytes, bytes, bytes, str]:
        return self.depth.tobytes(), self.vp.tobytes(), self.vs.tobytes(), self.earth

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VelocityModel) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        rows = zip(self.depth, self.vp, self.vs, strict=True)
        lines = (f"{depth:10.3f} {vp:7.3f} {vs:7.3f}" for depth, vp, vs in rows)
        return "\n".join([f"VelocityModel, {self.earth}\n     depth      vp      vs", *lines])


def _from_file_rows(table: pd.DataFrame, source: TableSource, earth: str) -> VelocityModel:
    is_layered = "top" in table
    columns = table["top" if is_layered else "depth"], table["vp"], table["vs"]
    try:
        with np.errstate(invalid="ignore"):  # the model refuses whatever is not finite
            return VelocityModel(*(_layer_nodes if is_layered else _columns)(*columns), earth)
    except InputError as error:
        # The model counts its nodes, of which a layer has two; the user needs the line.
        if match := re.fullmatch(r"Velocity model, row (\d+) \((.*?)\): (.*)", str(error)):
            row = (int(match[1]) - 1 + (is_layered and "decreases" in match[3])) // (1 + is_layered)
            raise source.error_at(table.index[row], f"at {match[2]}, {match[3]}") from None
        raise InputError(f"{source.name}: {error}") from None


def _layer_nodes(top: ArrayLike, vp: ArrayLike, vs: ArrayLike) -> tuple[Floats, Floats, Floats]:
    tops, p, s = (np.repeat(column, 2) for column in _columns(top, vp, vs))
    return tops[1:], p[:-1], s[:-1]


def _columns(depth: ArrayLike, vp: ArrayLike, vs: ArrayLike) -> tuple[Floats, Floats, Floats]:
    try:
        z, p, s = (np.array(column, dtype=float, ndmin=1) for column in (depth, vp, vs))
    except (TypeError, ValueError) as error:
        raise InputError(f"A velocity model takes numbers only: {error}.") from error
    if not (z.ndim == 1 and z.shape == p.shape == s.shape and 0 < len(z) <= MOST_VELOCITY_NODES):
        raise InputError(
            f"A velocity model needs depth, vp and vs of one length, from 1 to "
            f"{MOST_VELOCITY_NODES} rows; got {z.size}, {p.size} and {s.size}. "
            "Give one vp and one vs for each depth."
        )
    return z, p, s


def _check_physics(depth: Floats, vp: Floats, vs: Floats) -> None:
    slowest, fastest = _SPEEDS_KM_S
    problems = [
        (~np.isfinite([depth, vp, vs]).all(axis=0), "a value is missing. Fill it in"),
        (np.diff(depth, prepend=depth[0]) < 0, "depth decreases. Sort the rows from the top down"),
        (
            abs(depth) > EARTH_RADIUS_KM,
            "the depth lies outside the Earth. Give depths in km, not m",
        ),
        (vp > fastest, "vp is too high. Give velocities in km/s, not m/s"),
        (vs < slowest, "vs is zero or nearly so. Leave out water and the liquid core"),
        (vs >= vp, "vs is not below vp. Check whether the columns are swapped"),
    ]
    for wrong, advice in problems:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"Velocity model, row {row + 1} (depth {depth[row]:g}, vp {vp[row]:g}, "
                f"vs {vs[row]:g}): {advice}."
            )
