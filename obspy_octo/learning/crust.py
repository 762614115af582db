"""The velocity model when none is given: sediments, a crust and a mantle, fitted to the picks.

docs/calibration.md, "Velocity model".
"""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from ..engine.geometry import Geometry
from ..schema import Floats
from ..velocity import VelocityModel

# Km below the stations, and vp (km/s). Either crust ends at its Moho.
_CONTINENT = np.array([[0, 3, 8, 20, 35], [4.8, 5.6, 6.0, 6.35, 6.75]])
_OCEAN = np.array([[0, 1, 2.5, 7], [3.8, 5.2, 6.5, 7.1]])
_MANTLE = np.array([[0, 120, 210, 410, 660], [7.98, 8.1, 8.3, 9.1, 10.4]])
_OCEAN_FLOOR_KM = 3.0  # below sea level, from where the crust is taken to be oceanic
_MOHO_RANGE_KM = np.array([3.0, 80.0])
_FASTEST_CRUST = 7.5  # km/s
_BARE_ROCK = 5.8  # km/s
_VP_OVER_VS = 1.75
_KNOTS, _DEEPEST_KNOT = 5, 0.7  # and its depth, as a share of the Moho's
_RESOLVED = 0.5  # the most error that a resolved part has, over that of its prior
_NUDGE = 0.02  # of the logarithm of a velocity, for finite differences
_DEPTH_NUDGE = 0.06  # and of that of a depth
_SCANNED_MOHOS, _SCANNED_SPEED = (-2.4, -1.4, -0.7, 0, 0.7, 1.4, 2.2), 0.035

# Prior standard deviations of logarithms. That of the crust's vp falls with depth.
_AT_SURFACE, _AT_DEPTH, _FADING_KM = 0.4, 0.04, 4.0
_KNOT_CORRELATION = 0.4  # from one to the next
_RATIO, _SEDIMENT_RATIO, _BASEMENT = 0.04, 0.15, 0.4
_MOHO, _MANTLE_VP, _DEEP_MANTLE_VP, _MANTLE_RATIO = 0.3, 0.025, 0.02, 0.02

RESOLVABLE = ("sediments", "crust", "Moho", "mantle", "vp/vs")  # the parts of a learned model

# Where each change stands in the vector of changes.
RATIO, SEDIMENT_RATIO, KNOTS = 0, 1, slice(2, 2 + _KNOTS)
BASEMENT, MOHO, MANTLE_VP, DEEP_MANTLE_VP, MANTLE_RATIO = range(2 + _KNOTS, 7 + _KNOTS)
_STEPS = {
    BASEMENT: _DEPTH_NUDGE / _BASEMENT,
    MOHO: _DEPTH_NUDGE / _MOHO,
    MANTLE_VP: _NUDGE / _MANTLE_VP,
    DEEP_MANTLE_VP: _NUDGE / _DEEP_MANTLE_VP,
}


def generic_model() -> VelocityModel:
    depth, vp = _CONTINENT
    mantle = np.append(depth[-1], _MANTLE[0][1:])
    vp = np.append(vp, np.interp(mantle, *_MANTLE))
    return VelocityModel.from_nodes(np.append(depth, mantle), vp, vp / _VP_OVER_VS)


def earth_of(nodes: Floats) -> _core.Earth:
    """Quicker than a `VelocityModel`, for the many that are only tried."""
    depth, vp, vs = nodes
    return _core.Earth(depth=depth, vp=vp, vs=vs, spherical=True)


class Crust:
    """A family of models. Its changes are in units of their priors. They scale vp/vs, that of the
    sediments, both velocities around five depths that suit the network's size, the depths of the
    sediments' base and of the Moho, between which the crust stretches, and the mantle's vp at its
    top, its vp at 200 km and its vp/vs.

    `slowness_scale` divides the velocities at the surface, and less so those below.
    """

    size = MANTLE_RATIO + 1

    def __init__(self, geometry: Geometry, slowness_scale: float = 1.0) -> None:
        _, _, station_depths = geometry.places.T
        self._surface = float(np.quantile(station_depths, 0.25))
        # A mine is as deep, but small.
        is_ocean = self._surface > _OCEAN_FLOOR_KM and geometry.aperture > 10
        generic = _OCEAN if is_ocean else _CONTINENT
        self._moho = float(generic[0, -1])
        deepest = min(0.8 * geometry.aperture, _DEEPEST_KNOT * self._moho)
        shallowest = min(0.4 * geometry.spacing[0], deepest / 9)
        self._knots = np.append(0, np.geomspace(shallowest, deepest, _KNOTS - 1))
        # Far below the last knot the picks say nothing, and the generic model returns.
        ends = [deepest, 3 * deepest]
        depth = np.concatenate([generic[0], self._knots, ends])
        self._depth = np.unique(depth.round(4).clip(max=self._moho))
        known = np.interp(self._depth, ends, [1, 0])
        self._shapes = known * [np.interp(self._depth, self._knots, row) for row in np.eye(_KNOTS)]
        slowing = slowness_scale ** (np.linspace(1, 0.3, _KNOTS) @ self._shapes)
        self._sediments = self._shapes[:2].sum(axis=0)
        self._vp = np.interp(self._depth, *generic) / slowing
        self._at_knots = np.log(np.interp(self._knots, self._depth, self._vp))
        sigmas = _AT_DEPTH + (_AT_SURFACE - _AT_DEPTH) / (1 + self._knots / _FADING_KM)
        apart = abs(np.subtract.outer(np.arange(_KNOTS), np.arange(_KNOTS)))
        self._prior = sigmas[:, None] * np.linalg.cholesky(_KNOT_CORRELATION**apart)

    def moho(self, changes: Floats) -> float:
        """Km below the stations."""
        return self._moho * math.exp(_MOHO * changes[MOHO])

    def _ranges(self) -> tuple[Floats, Floats, Floats]:
        """A matrix that turns the changes at the knots into logarithms of velocity and keeps the
        others, and the least and the most that it may give.
        """
        matrix = np.eye(self.size)
        matrix[KNOTS, KNOTS] = self._prior
        least, most = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        least[KNOTS], most[KNOTS] = -2, np.minimum(math.log(_FASTEST_CRUST) - self._at_knots, 0.5)
        least[BASEMENT:], most[BASEMENT:] = -3, 3
        least[MOHO], most[MOHO] = np.log(_MOHO_RANGE_KM / self._moho) / _MOHO
        most[SEDIMENT_RATIO] = 0.3  # their vp/vs is seldom lower
        return matrix, least, most

    def limits(self) -> Floats:
        """Rows of a weight for each change, and then the least value of their sum. They keep the
        changes in range, and rule out slow zones, whose depth first arrivals could not tell.
        """
        matrix, least, most = self._ranges()
        weights = np.vstack([np.diff(matrix[KNOTS], axis=0), matrix, -matrix])
        sums = np.concatenate([-np.diff(self._at_knots), least, -most])
        return np.column_stack([weights, sums])[np.isfinite(sums)]

    def in_range(self, changes: Floats) -> Floats:
        matrix, least, most = self._ranges()
        return np.linalg.solve(matrix, np.clip(matrix @ changes, least, most)).astype(float)

    def model(self, changes: Floats) -> VelocityModel:
        return VelocityModel.from_nodes(*self.nodes(changes))

    def nodes(self, changes: Floats) -> Floats:
        """Rows of depth, vp and vs."""
        vp = np.maximum.accumulate(self._vp * np.exp(self._prior @ changes[KNOTS] @ self._shapes))
        faster_s = _RATIO * changes[RATIO]
        in_crust = faster_s + _SEDIMENT_RATIO * changes[SEDIMENT_RATIO] * self._sediments
        vs = vp / _VP_OVER_VS * np.exp(in_crust.clip(-1.2, 0.2))
        vs = np.minimum.accumulate(vs[::-1])[::-1]  # fast sediments must not speed up the crust
        moho = self.moho(changes)
        basement = min(self._knots[2] * math.exp(_BASEMENT * changes[BASEMENT]), 0.7 * moho)
        crust = np.interp(self._depth, [0, self._knots[2], self._moho], [0, basement, moho])
        mantle = np.append(moho, _MANTLE[0][_MANTLE[0] > moho])
        top = _MANTLE_VP * changes[MANTLE_VP]
        faster = [top, top + _DEEP_MANTLE_VP * changes[DEEP_MANTLE_VP], 0]
        mantle_vp = np.interp(mantle, *_MANTLE) * np.exp(np.interp(mantle, [0, 200, 410], faster))
        faster_s = min(max(faster_s + _MANTLE_RATIO * changes[MANTLE_RATIO], -0.3), 0.15)
        depth = self._surface + crust, self._surface + mantle
        mantle_vs = mantle_vp * (math.exp(faster_s) / _VP_OVER_VS)
        return np.concatenate([*depth, vp, mantle_vp, vs, mantle_vs]).reshape(3, -1)

    def resolved(self, errors: Floats) -> tuple[str, ...]:
        """The parts that the picks have told. `errors` are samples of those of the changes."""
        parts = np.eye(self.size)[[RATIO, RATIO, MOHO, MANTLE_VP, RATIO]]
        parts[:2] = 0
        parts[:2, KNOTS] = self._prior[:2].sum(axis=0), self._prior[2:].sum(axis=0)
        left = np.mean((parts @ errors) ** 2, axis=1) / (parts**2).sum(axis=1)
        return tuple(
            name for name, share in zip(RESOLVABLE, left, strict=True) if share < _RESOLVED**2
        )

    def meets_mantle(self, changes: Floats, farthest: float, deepest: float) -> bool:
        """Whether rays of this length, or from this depth (km), may do so."""
        moho = self.moho(changes)
        return farthest > 3 * moho or deepest > self._surface + moho

    def scan(self, changes: Floats) -> list[Floats]:
        """Other depths of the Moho, under a slower crust, a faster one, and one of bare rock."""
        faster = np.zeros(self.size)
        faster[KNOTS] = np.linalg.solve(self._prior, np.full(_KNOTS, _SCANNED_SPEED))
        bare = changes.copy()
        to_rock = np.maximum(math.log(_BARE_ROCK) - self._at_knots, 0)
        bare[KNOTS] = np.linalg.solve(self._prior, to_rock)
        bases = [changes - faster, changes, changes + faster, bare]
        is_moho = np.arange(self.size) == MOHO
        return [np.where(is_moho, moho, base) for base in bases for moho in _SCANNED_MOHOS]

    def nudged(self, changes: Floats, farthest: float, deepest: float) -> list[Floats]:
        """The model, then faster around each knot, then with the `_STEPS` that rays feel."""
        nodes = [plain := self.nodes(changes)]
        for shape in self._shapes:
            nodes.append(plain.copy())
            nodes[-1][1:, : len(shape)] *= np.exp(_NUDGE * shape)
        steps = list(_STEPS.items())[: None if self.meets_mantle(changes, farthest, deepest) else 1]
        return nodes + [self.nodes(changes + step * np.eye(self.size)[k]) for k, step in steps]

    def weights(self, models: int) -> Floats:
        """By `nudged` model, phase and change: those of the first model's travel time, and of its
        differences in the others, in the sum that is the delay for one unit of the change.
        """
        weights = np.zeros((models, 2, self.size))
        weights[0, 1, RATIO] = -_RATIO
        knots = weights[1 : 1 + _KNOTS]
        knots[:, :, KNOTS] = self._prior[:, None] / _NUDGE
        knots[:2, 1, SEDIMENT_RATIO] = _SEDIMENT_RATIO / _NUDGE
        for stepped, (change, step) in zip(weights[1 + _KNOTS :], _STEPS.items(), strict=False):
            stepped[:, change] = 1 / step
            if change == MANTLE_VP:
                stepped[1, MANTLE_RATIO] = _MANTLE_RATIO / _NUDGE
        return weights
