"""A 3D model's nodes: checked, in order and without gaps, and the velocities between them."""

from __future__ import annotations

import dataclasses
import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..model_map import DEGREES, ModelMap
from ..projection import direction_of, distances_from, unit_vectors, wrap_longitude
from ..readers.models3d.raw import RawNodes, check_node_count
from ..schema import EARTH_RADIUS_KM, KM_PER_DEGREE, MOST_VELOCITY_NODES, Floats
from ..tables.cells import TableSource
from .gaps import Singles, filled, is_rock

_SLOWEST_KM_S, _FASTEST_KM_S = 0.02, 20.0
_HIGHEST_NODE_KM = -100.0
_SIDE_POINTS = 17


@dataclass(frozen=True, eq=False)
class Nodes:
    """The axes ascend, and a repeated depth is a step. Make one with `checked_nodes`."""

    chart: ModelMap
    depth: Floats
    y: Floats
    x: Floats  # longitudes go on past 180
    vp: Singles  # km/s, by depth, y and x
    vs: Singles
    earth: str

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __post_init__(self) -> None:
        for values in (self.depth, self.y, self.x, self.vp, self.vs):
            values.flags.writeable = False

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(repr((dataclasses.astuple(self.chart), self.earth)).encode())
        for values in (self.depth, self.y, self.x, self.vp, self.vs):
            digest.update(repr(values.shape).encode())
            digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
        return digest.hexdigest()

    def indices(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """The fractional row and column of each place, or of the nearest edge."""
        x, y = (np.nan_to_num(one) for one in self.chart.to_model(latitude, longitude))
        if self.chart.kind == DEGREES:
            middle = (self.x[0] + self.x[-1]) / 2
            x = middle + wrap_longitude(x - middle)
        return _index(y, self.y), _index(x, self.x)

    def levels(self, depth: Floats) -> Floats:
        """Fractional too. On a step, it is the lower side's."""
        return _index(depth, self.depth)

    def velocity(self, phase: str, latitude: Floats, longitude: Floats, depth: Floats) -> Floats:
        """Of places that are given as flat arrays."""
        from scipy.ndimage import map_coordinates

        values = self.vs if phase == "S" else self.vp
        places = [self.levels(depth), *self.indices(latitude, longitude)]
        return np.asarray(map_coordinates(values, places, float, order=1, mode="nearest"))

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        """Latitudes and longitudes around the nodes, in order."""
        rising = np.linspace(0, 1, _SIDE_POINTS)
        low, high = 0 * rising, 0 * rising + 1
        along = np.concatenate([rising, high, rising[::-1], low])
        up = np.concatenate([low, rising, high, rising[::-1]])
        x, y = self.x[0] + along * np.ptp(self.x), self.y[0] + up * np.ptp(self.y)
        return self.chart.to_degrees(x, y)

    @cached_property
    def centre(self) -> tuple[float, float]:
        """Its latitude and longitude."""
        middle = (np.array([(axis[0] + axis[-1]) / 2]) for axis in (self.x, self.y))
        return direction_of(unit_vectors(*self.chart.to_degrees(*middle))[0])

    @cached_property
    def radius(self) -> float:
        """Km from the centre to the farthest edge."""
        centre = unit_vectors(*self.centre)
        return float(distances_from(centre, unit_vectors(*self.outline)).max())

    @cached_property
    def spacing(self) -> float:
        """Km between the nodes on the map, where they are close."""
        axes = _in_km(self.chart, self.y, self.x)
        steps = [np.quantile(np.diff(axis), 0.25) for axis in axes]
        return float(np.sqrt(steps[0] * steps[1]))


def _index(values: Floats, axis: Floats) -> Floats:
    return np.interp(values, axis, np.arange(len(axis), dtype=float))


def _in_km(chart: ModelMap, y: Floats, x: Floats) -> tuple[Floats, Floats]:
    if chart.kind != DEGREES:
        return y, x
    return KM_PER_DEGREE * y, KM_PER_DEGREE * x * np.cos(np.radians(y[[0, -1]].mean()))


def checked_nodes(raw: RawNodes, source: TableSource) -> Nodes:
    if raw.earth not in ("spherical", "flat"):
        raise InputError(f"earth={raw.earth!r} is unknown. Use 'spherical' or 'flat'.")
    in_degrees = raw.chart.kind == DEGREES
    names = ("depth", "latitude", "longitude") if in_degrees else ("depth", "y", "x")
    axes = [_axis(name, one, source) for name, one in zip(names, raw.axes, strict=True)]
    shape = tuple(map(len, axes))
    check_node_count(shape, source.name)
    if shape[0] > MOST_VELOCITY_NODES:
        raise InputError(
            f"{source.name} has {shape[0]:,} depths. Coarsen it to {MOST_VELOCITY_NODES:,}."
        )
    vp, vs = (_speeds(name, getattr(raw, name), shape, names, source) for name in ("vp", "vs"))
    for number, axis in enumerate(axes):
        if axis[0] > axis[-1]:
            axes[number], vp, vs = axis[::-1], np.flip(vp, number), np.flip(vs, number)
    depth, y, x = map(np.ascontiguousarray, axes)
    if in_degrees:
        x = x - 360 * np.floor((x[0] + 180) / 360)
    _check_axes(raw.chart, depth, y, x, source)
    _check_physics(vp, vs, dict(zip(names, (depth, y, x), strict=True)), source)

    rock, lengths = is_rock(vp, vs), (depth, *_in_km(raw.chart, y, x))
    if not (has_both := rock & (vs > 0)).any():
        raise InputError(
            f"{source.name} has no node of rock, with both a vp and a vs above zero. Check its "
            "values, and that they are in km/s."
        )
    if not has_both.all():
        with np.errstate(all="ignore"):
            ratio = filled(vp / vs, has_both, *lengths)
        vp = filled(vp, rock, *lengths)
        vs = np.where(has_both, vs, vp / ratio)
    if _is_upside_down(vp):
        source.warn(
            "its velocities fall with depth. If the vertical axis is an elevation, change its sign."
        )
    return Nodes(
        raw.chart, depth, y, x, np.array(vp, order="C"), np.array(vs, order="C"), raw.earth
    )


def _axis(name: str, values: Any, source: TableSource) -> Floats:
    try:
        axis: Floats = np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source.name}: {name} takes numbers only: {error}.") from None
    if axis.ndim != 1 or len(axis) < 2 or not np.isfinite(axis).all():
        raise InputError(
            f"{source.name}: {name} must be one row of two or more finite numbers, and has the "
            f"shape {axis.shape}. Give the axis of the grid, without gaps."
        )
    if name == "longitude":
        is_plain = (np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()
        if not is_plain or (len(axis) == 2 and 180 < np.ptp(axis) < 360):
            axis = np.unwrap(axis, period=360)
    steps = np.diff(axis) * (1 if axis[-1] > axis[0] else -1)
    wrong = steps <= 0
    if name == "depth":  # a step in velocity repeats a depth once
        wrong = (steps < 0) | ((steps == 0) & (np.append(1, steps[:-1]) == 0)) | (steps.sum() == 0)
    if wrong.any():
        raise InputError(
            f"{source.name}: {name} turns back or repeats itself at {axis[wrong.argmax() + 1]:g}. "
            "Sort the axis, and the velocities with it."
        )
    return axis


def _speeds(
    name: str, values: Any, shape: tuple[int, ...], names: tuple[str, ...], source: TableSource
) -> Singles:
    try:
        with np.errstate(over="ignore"):
            speeds = np.asarray(np.ma.filled(np.ma.asarray(values, dtype=np.float32), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{source.name}: {name} takes numbers only: {error}.") from None
    if speeds.shape != shape:
        raise InputError(
            f"{source.name}: {name} has the shape {speeds.shape}, and the axes {shape}. Give it "
            f"as [{', '.join(names)}]."
        )
    return speeds


def _check_axes(chart: ModelMap, depth: Floats, y: Floats, x: Floats, source: TableSource) -> None:
    if depth[0] < _HIGHEST_NODE_KM or depth[-1] > EARTH_RADIUS_KM:
        raise InputError(
            f"{source.name}: its depths run from {depth[0]:g} to {depth[-1]:g}, which is outside "
            "the Earth. Give them in km, positive down."
        )
    if chart.kind == DEGREES and (abs(y).max() > 90 or np.ptp(x) > 360):
        raise InputError(
            f"{source.name}: its latitudes run from {y[0]:g} to {y[-1]:g}, and its longitudes over "
            f"{np.ptp(x):g}. Give degrees, and check that the two are not swapped."
        )
    with np.errstate(all="ignore"):
        corners = chart.to_degrees(x[[0, 0, -1, -1]], y[[0, -1, 0, -1]])
    if not (np.isfinite(corners).all() and abs(corners[0]).max() <= 90):
        raise InputError(
            f"{source.name}: x from {x[0]:g} to {x[-1]:g} km and y from {y[0]:g} to {y[-1]:g} km "
            "lie off its map. Check the unit and the origin."
        )


def _check_physics(vp: Singles, vs: Singles, axes: dict[str, Floats], source: TableSource) -> None:
    rock = is_rock(vp, vs)
    problems = [
        (vp > _FASTEST_KM_S, "vp is too high. Give velocities in km/s, and gaps as NaN"),
        (rock & (vs >= vp), "vs is not below vp. Check whether the two are swapped"),
        (
            rock & (vs > 0) & (vs < _SLOWEST_KM_S),
            "vs is nearly zero. Give it in km/s, and as 0 in water",
        ),
    ]
    for wrong, advice in problems:
        if wrong.any():
            node = np.unravel_index(wrong.argmax(), wrong.shape)
            place = (f"{name} {axes[name][i]:g}" for name, i in zip(axes, node, strict=True))
            raise InputError(
                f"{source.name}, at {', '.join(place)} (vp {vp[node]:g}, vs {vs[node]:g}): "
                f"{advice}."
            )


def _is_upside_down(vp: Singles) -> bool:
    return bool(vp[0].mean() > 1.15 * vp[-1].mean())
