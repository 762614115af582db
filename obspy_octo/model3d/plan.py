"""Where a network's grids are fine, how far they reach, and the axes of each.

A sensor's grid is finest around it, follows the model within the focus, and coarsens outside.
docs/method.md, "3D grids".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..projection import Projection, direction_of, distances_from, unit_vectors, wrap_longitude
from ..schema import DEEPEST_KM, DOWN, KM_PER_DEGREE, LARGEST_RADIUS_KM, Floats
from .nodes import Nodes

_USUAL_NODES = 1_000_000  # of the largest grid
# Km of spacing for each km: from the sensor, near it and far from it, and from the focus.
_NEAR_GROWTH, _FAR_GROWTH, _OUTER_GROWTH, _MOST_GROWTH = 0.16, 0.025, 0.3, 0.6
_FINEST_SHARE, _FINEST_KM = 0.25, 0.25  # of the spacing, and at most, at the sensor
_MOST_CHANGE = 0.1  # of the velocity within a cell, under the sensor
_LAYERS = 40  # at most, that the model's own depths ask for in the focus
_STEP_SHARE = 0.02  # of a cell: the thickness over which a step in velocity is made
_AFTER_STEP_SHARE = 0.27
_MOST_STEPS = 50
_DEEPEST_TOP_KM = 10.0  # below the sensors
_SAMPLES = 300


class Axes(NamedTuple):
    """Km from the sensor, and each depth's fractional level in the model."""

    east: Floats
    north: Floats
    down: Floats
    levels: Floats

    @property
    def size(self) -> int:
        return len(self.east) * len(self.north) * len(self.down)


@dataclass(frozen=True)
class Plan:
    """Lengths are km, on a stereographic map around the centre."""

    centre: tuple[float, float]  # latitude and longitude
    half: tuple[float, float]  # of the focus, east and north
    top: float  # of the grids, and of the focus
    bottom: float  # of the focus
    reach: float
    spacing: float = math.nan  # in the focus
    coarsening: float = 1.0  # of all spacings, from the usual ones

    @cached_property
    def projection(self) -> Projection:
        return Projection(*self.centre)

    def axes(self, nodes: Nodes, sensor: Floats) -> Axes:
        """`sensor` is km east, north and down."""
        changes = self._changes_under(nodes, sensor)
        ends, thickness = nodes.depth - sensor[DOWN], np.diff(nodes.depth)
        apart = np.maximum(np.maximum(ends[:-1], -ends[1:]), 0)
        # The time over the range must be smooth from the sensor to its next nodes.
        lengths = (thickness + apart) * _MOST_CHANGE / np.maximum(changes, 1e-9)
        finest = self.coarsening * min(lengths.min(), _FINEST_KM)
        finest = float(np.clip(finest, self.spacing / 100, _FINEST_SHARE * self.spacing))
        off = np.maximum(abs(sensor[:DOWN]) - self.half, 0)
        # Far outside the focus the model is a guess, which deserves fewer nodes.
        growth = self._growth(_NEAR_GROWTH * (1 + min(off.max() / max(self.half), 0.75)))
        east, north = (
            self._across(sensor[axis], self.half[axis], off[1 - axis], finest, growth)
            for axis in (0, 1)
        )
        return Axes(east, north, *self._down(nodes, sensor[DOWN], finest, changes))

    def _changes_under(self, nodes: Nodes, sensor: Floats) -> Floats:
        """Of the logarithm of vp or vs, from each of the model's depths to the next."""
        indices = nodes.indices(*self.projection.to_degrees(*sensor[:DOWN]))
        row, column = np.rint(np.ravel(indices)).astype(int)
        speeds = np.array([nodes.vp[:, row, column], nodes.vs[:, row, column]], dtype=float)
        return np.asarray(abs(np.diff(np.log(speeds))).max(axis=0))

    def _growth(self, usual: float) -> float:
        return min(usual * self.coarsening, _MOST_GROWTH)

    def _across(
        self, own: float, half: float, aside: float, finest: float, growth: float
    ) -> Floats:
        """`aside` is the sensor's distance from the focus along the other axis."""

        def spacing(km: Floats) -> Floats:
            inside = np.maximum(self.spacing, self._growth(_FAR_GROWTH) * np.hypot(km, aside))
            outside = self._growth(_OUTER_GROWTH) * np.maximum(abs(km + own) - half, 0)
            near = finest + growth * abs(km)
            return np.minimum(near + np.maximum(abs(km) - 4 * half, 0) / 10, inside + outside)

        ends = min(-self.reach - own, -self.reach / 4), max(self.reach - own, self.reach / 4)
        ruler = _Ruler(spacing, ends, (-half - own, half - own), finest)
        return ruler.divide([ends[0], 0, ends[1]])

    def _down(
        self, nodes: Nodes, own: float, finest: float, changes: Floats
    ) -> tuple[Floats, Floats]:
        depths = np.unique(nodes.depth) - own
        least = min(self.coarsening * (self.bottom - self.top) / _LAYERS, self.spacing)
        layers = np.clip(self.coarsening * np.diff(depths) / 2, least, self.spacing)
        # Steep gradients, as in sediments, need thinner cells.
        changes = changes[np.diff(nodes.depth) > 0]
        steep = np.flatnonzero(changes * layers > self.coarsening * _MOST_CHANGE * np.diff(depths))
        thin = self.coarsening * _MOST_CHANGE * np.diff(depths)[steep] / changes[steep]

        def spacing(km: Floats) -> Floats:
            inside = np.interp(km, (depths[1:] + depths[:-1]) / 2, layers)
            apart = np.maximum(depths[steep] - km[:, None], km[:, None] - depths[steep + 1])
            beside = thin + _MOST_GROWTH * np.maximum(apart, 0)
            inside = np.minimum(inside, np.maximum(beside.min(axis=1, initial=np.inf), least / 20))
            outside = self._growth(_OUTER_GROWTH) * np.maximum(km + own - self.bottom, 0)
            return np.minimum(finest + self._growth(_NEAR_GROWTH) * abs(km), inside + outside)

        bottom = max(min(self.reach / 2, DEEPEST_KM), self.bottom) - own
        ends = min(self.top - own, -finest), max(bottom, finest)
        ruler = _Ruler(spacing, ends, (self.top - own, self.bottom - own), finest)
        fixed, steps = _kinks(nodes, own, ruler, [ends[0], 0, ends[1]])
        return _with_steps(nodes, own, ruler.divide(fixed), steps)


def _with_steps(
    nodes: Nodes, own: float, down: Floats, steps: list[tuple[float, int]]
) -> tuple[Floats, Floats]:
    """The depths, with more at each step, and their levels."""
    # Past a step, differences start again at first order, so the cell there is made thin.
    for km, _ in steps:
        place = int(np.searchsorted(down, km)) + 1
        down = np.insert(down, place, km + _AFTER_STEP_SHARE * (down[place] - km))
    levels = nodes.levels(down + own)
    # A step lies on its fast side, where head waves run, with a node just beside it.
    for km, upper in steps:
        place = int(np.searchsorted(down, km))
        is_rise = nodes.vp[upper + 1].mean() >= nodes.vp[upper].mean()
        beside = km + _STEP_SHARE * (down[place + (-1 if is_rise else 1)] - km)
        levels[place] = upper + is_rise
        down = np.insert(down, place + (not is_rise), beside)
        levels = np.insert(levels, place + (not is_rise), upper + (not is_rise))
    return down, levels


class _Ruler:
    """Counts the cells along an axis whose `spacing` varies."""

    def __init__(
        self,
        spacing: Callable[[Floats], Floats],
        ends: tuple[float, float],
        focus: tuple[float, float],
        finest: float,
    ) -> None:
        first, last = np.arcsinh(np.divide(ends, finest))
        around = np.sinh(np.linspace(first, last, _SAMPLES)) * finest
        self._km = np.unique(np.clip([*ends, *around, *np.linspace(*focus, _SAMPLES)], *ends))
        cells = np.diff(self._km) / spacing((self._km[1:] + self._km[:-1]) / 2)
        self._cells = np.append(0, np.cumsum(cells))

    def cells_to(self, km: Floats | list[float] | float) -> Floats:
        return np.asarray(np.interp(km, self._km, self._cells))

    def divide(self, fixed: list[float]) -> Floats:
        """Nodes at these places, and evenly in cells between them."""
        marks = self.cells_to(fixed := sorted(fixed))
        parts = []
        for start, first, last in zip(fixed, marks, marks[1:], strict=False):
            cells = np.linspace(first, last, max(math.ceil(last - first - 0.2), 1) + 1)[1:-1]
            parts += [[start], np.interp(cells, self._cells, self._km)]
        return np.concatenate([*parts, fixed[-1:]])


def _kinks(
    nodes: Nodes, own: float, ruler: _Ruler, fixed: list[float]
) -> tuple[list[float], list[tuple[float, int]]]:
    """The fixed nodes, with those of the model's depths that have room, the sharpest first. Also
    the steps among them: km from the sensor, and the upper level.
    """
    km, first, last = nodes.depth - own, fixed[0], fixed[-1]
    rows, columns = (slice(None, None, 1 + size // 30) for size in nodes.vp.shape[1:])
    speed = np.log(nodes.vp[:, rows, columns].mean(axis=(1, 2)))
    slopes = np.concatenate([[0], np.diff(speed) / np.maximum(np.diff(km), 1e-9), [0]])
    is_step = np.append(np.diff(km) == 0, False)
    bends = np.where(is_step, np.inf, abs(np.diff(slopes)))
    marks, steps = ruler.cells_to(fixed), list[tuple[float, int]]()
    for level in np.argsort(-bends, kind="stable").tolist():
        if not first < km[level] < last:
            continue
        mark = ruler.cells_to(km[level])
        room = abs(marks - mark)
        if is_step[level] and len(steps) < _MOST_STEPS:
            if room[1] < _STEP_SHARE:  # the sensor is on it
                steps += [] if any(at == 0 for at, _ in steps) else [(0.0, level)]
                continue
            if room.min() < _STEP_SHARE:
                continue
            steps.append((km[level], level))
        elif room.min() < 0.6:
            continue
        fixed, marks = [*fixed, km[level]], np.append(marks, mark)
    return fixed, steps


def plan_for(nodes: Nodes, sensors: Floats, spacing: float | None) -> Plan:
    """`sensors` has rows of latitude, longitude and depth. Lengths are rounded, so that a network
    keeps its grids when it gains a station.
    """
    vectors = unit_vectors(sensors[:, 0], sensors[:, 1])
    distance = distances_from(np.median(vectors, axis=0), vectors)
    sensors = sensors[distance <= max(5 * np.quantile(distance, 0.75, method="lower"), 1.0)]
    middle = direction_of(unit_vectors(sensors[:, 0], sensors[:, 1]).mean(axis=0))
    places = np.column_stack(Projection(*middle).to_map(sensors[:, 0], sensors[:, 1]))
    size = max(np.ptp(places, axis=0).max(), np.ptp(sensors[:, DOWN]), nodes.spacing / 50, 0.01)
    size = min(size, 2 * LARGEST_RADIUS_KM)
    margin = max(0.3 * size, min(size, 25))  # within which the network has its earthquakes
    low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
    own_low, own_high = _box_of(nodes, Projection(*middle))
    low, high = np.maximum(low, own_low), np.minimum(high, own_high)
    highest, deepest = sensors[:, DOWN].min(), sensors[:, DOWN].max()
    beneath = nodes.depth[0] > deepest + max(_DEEPEST_TOP_KM, size / 10)
    if (low >= high).any() or beneath or nodes.depth[-1] < highest:
        raise _refusal(nodes, sensors)

    if (high - low > 0.6 * (own_high - own_low)).all():
        centre = nodes.centre
        half = abs(np.array(_box_of(nodes, Projection(*centre)))).max(axis=0)
    else:
        unit = _power_of_two(float((high - low).max()) / 16)
        (latitude,), (longitude,) = Projection(*middle).to_degrees(*(low + high) / 2)
        degrees = _power_of_two(unit / KM_PER_DEGREE)
        centre = degrees * round(latitude / degrees), degrees * round(longitude / degrees)
        half = unit * np.ceil((high - low) / 2 / unit + 0.5)
    unit = _power_of_two(max(float(half.max()) / 128, 0.002))
    top = min(max(nodes.depth[0], highest - size / 2), highest)
    top = top if top == nodes.depth[0] else unit * math.floor(top / unit)
    bottom = _power_of_two(max(0.5 * size, min(1.5 * size, 45)) + max(deepest, 0))
    reach = min(_power_of_two(max(2 * size, 4 * half.max())), 2 * LARGEST_RADIUS_KM)
    plan = Plan(
        (float(centre[0]), float(centre[1])),
        (round(float(half[0]), 6), round(float(half[1]), 6)),
        float(top),
        float(max(min(nodes.depth[-1], bottom, DEEPEST_KM), top + unit)),
        reach,
    )
    return _spaced(plan, nodes, spacing)


def _spaced(plan: Plan, nodes: Nodes, spacing: float | None) -> Plan:
    """By default half the model's own spacing, or as near to that as the usual size allows."""
    usual = min(nodes.spacing / 2, max(plan.half) / 20)
    usual = float(f"{max(usual, max(plan.half) / 200):.2g}")
    sensor = np.array([0, 0, np.clip(0, plan.top, plan.bottom)])
    for _ in range(60):
        plan = replace(plan, spacing=usual)
        if plan.axes(nodes, sensor).size <= _USUAL_NODES:
            break
        usual = float(f"{1.1 * usual:.2g}")
    if spacing is None:
        return plan
    return replace(plan, spacing=spacing, coarsening=spacing / plan.spacing)


def _power_of_two(least: float) -> float:
    return float(2 ** math.ceil(math.log2(least)))


def _box_of(nodes: Nodes, projection: Projection) -> tuple[Floats, Floats]:
    """The least and the greatest km east and north."""
    if nodes.radius > LARGEST_RADIUS_KM:  # its outline may enclose anything on this map
        latitude, longitude = projection.to_degrees([0.0], [0.0])
        indices = np.ravel(nodes.indices(latitude, longitude))
        wraps = np.ptp(nodes.x) + 2 * np.diff(nodes.x).max() >= 360
        last = np.array([len(nodes.y), len(nodes.x)]) - 1
        if (((indices > 0) & (indices < last)) | [False, wraps]).all():
            return np.full(2, -np.inf), np.full(2, np.inf)
        return np.full(2, np.inf), np.full(2, np.inf)
    edge = np.clip(np.nan_to_num(projection.to_map(*nodes.outline)), -1e5, 1e5)
    if abs(edge).max(axis=0).min() > 3 * LARGEST_RADIUS_KM:  # around the antipode
        return np.full(2, np.inf), np.full(2, np.inf)
    return edge.min(axis=1), edge.max(axis=1)


def extent_words(latitude: Floats, longitude: Floats, depth: Floats) -> str:
    turned = np.unwrap(np.sort(longitude % 360), period=360)
    gaps = np.diff(turned, append=turned[0] + 360)
    west, east = wrap_longitude(turned[[(gaps.argmax() + 1) % len(gaps), gaps.argmax()]])
    return (
        f"latitude {latitude.min():.5g} to {latitude.max():.5g}, longitude {west:.6g} to "
        f"{east:.6g}, depth {depth.min() + 0.0:.4g} to {depth.max() + 0.0:.4g} km"
    )


def _refusal(nodes: Nodes, sensors: Floats) -> InputError:
    return InputError(
        f"The 3D model misses the network. It spans {extent_words(*nodes.outline, nodes.depth)}; "
        f"the sensors span {extent_words(*sensors.T)}. Check the signs and the order of the "
        "model's axes, its origin, and that depths are km, positive down."
    )
