"""How well one station's picks fit the events, if its times are shifted or it is moved.

A fit's score is the log odds (nats) that the picks belong to the events rather than to noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..schema import DOWN, EAST, HORIZONTAL, NORTH, Floats
from ..tables.phases import P, S
from .event_sample import LONGEST_LAG_S, EventSample

_MOST_LAGS = 100_000
_OUT_OF_SAMPLE = 1.3  # widens the pick errors, for origins that were not fitted to these picks
_CHANCES = np.array([0.05, 0.2, 0.5, 0.8])  # that the station picks an event
_SEARCH_CHANCE = 0.4
_DEPTHS, _DISTANCES = 12, 80  # of the travel-time table
_TABLE_KM = 5000.0
_WIDE_GRID, _NEAR_GRID, _FINE_GRID = 25, 11, 7  # nodes a side
_GRID_EVENTS = 50


class Shift(NamedTuple):
    score: float
    seconds: float


class Move(NamedTuple):
    score: float
    place: Floats  # km east and north


class StationFit:
    """`events` are rows of the sample, and `picks` the station's ascending P and S times."""

    def __init__(
        self, sample: EventSample, site: int, events: NDArray[np.intp], picks: list[Floats]
    ) -> None:
        self._sources, self._origins = sample.sources[events], sample.times[events]
        self._picks = [np.concatenate([[-np.inf], times, [np.inf]]) for times in picks]
        self.place, sensor_depth = sample.sensors[site, HORIZONTAL], sample.sensors[site, DOWN]
        self.ranges = np.linalg.norm(self._sources - sample.sensors[site], axis=1)
        self._sigma = [_OUT_OF_SAMPLE * sample.pick_error(p, self.ranges) for p in (P, S)]

        known = np.vstack([sample.sources, sample.sensors[np.unique(sample.site)]])
        known = known[:, HORIZONTAL]
        self._centre = (known.min(axis=0) + known.max(axis=0)) / 2
        self._half = max(0.6 * float(np.ptp(known, axis=0).max()), 1e-3)
        self._farthest = min(6 * self._half, _TABLE_KM)
        self._tables = [self._table(sample, name, sensor_depth) for name in "PS"]
        # A station that is tried elsewhere has the mean model alone.
        self.travel = [
            self._travel(phase, self.place[None])[0] + sample.delays(phase, site, events)
            for phase in (P, S)
        ]
        self.is_near = bool(np.median(self.ranges) < self._farthest)
        self._slowness = [float(np.median(times[:, -1])) / self._farthest for times in self._tables]

        # Picks come in bursts, so noise is as frequent as they are around each event.
        window = 20 * float(np.median(self._tables[S][:, _DISTANCES // 3]))
        self._rates = [(self._spans(p, window)[1] + 1) / (2 * window) for p in (P, S)]

    def _table(self, sample: EventSample, phase: str, sensor_depth: float) -> Floats:
        """Seconds by event, and by the square root of the distance."""
        depths = self._sources[:, DOWN]
        nodes = np.linspace(depths.min(), depths.max() + 1e-6, _DEPTHS)
        distances = self._farthest * np.linspace(0, 1, _DISTANCES) ** 2
        times = sample.mean_model.travel_time(phase, distances, nodes[:, None], sensor_depth)
        weights = np.maximum(1 - abs(depths[:, None] - nodes) / (nodes[1] - nodes[0]), 0)
        return weights @ times

    def _travel(self, phase: int, places: Floats, step: int = 1) -> Floats:
        """Seconds by place, for every `step`th event."""
        east, north = (
            places[:, axis, None] - self._sources[::step, axis] for axis in (EAST, NORTH)
        )
        position = ((east**2 + north**2) / self._farthest**2) ** 0.25 * (_DISTANCES - 1)
        column = np.minimum(position.astype(int), _DISTANCES - 2)
        table = self._tables[phase][::step]
        before, after = (table[np.arange(len(table)), column + side] for side in (0, 1))
        return before + (position - column) * (after - before)

    def _spans(self, phase: int, window: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first of the picks within `window` seconds of each origin, and their number."""
        first, last = np.searchsorted(
            self._picks[phase], np.add.outer([-window, window], self._origins)
        )
        return first, last - first

    def _odds(self, phase: int, lags: Floats, blur: float = 0, step: int = 1) -> Floats:
        """The likelihood ratio of the pick that is nearest to `lags` seconds after each origin.

        It is the density (1/s) of that pick's residual, over the rate (1/s) of noise picks.
        """
        picks, due = self._picks[phase], self._origins[::step] + lags
        after = np.searchsorted(picks, due)
        miss = np.minimum(picks[after] - due, due - picks[after - 1])
        sigma = np.hypot(self._sigma[phase][::step], blur)
        density = 0.375 / sigma / (1 + (miss / sigma) ** 2 / 4) ** 2.5  # Student's t, 4 degrees
        return density / self._rates[phase][::step]

    def score(self, phase: int, lags: Floats) -> float:
        """The sum of ln(1 - c + c * odds) over the events, at the best chance c of a pick."""
        odds = self._odds(phase, lags)
        return float(np.log1p(_CHANCES[:, None] * (odds - 1)).sum(axis=1).max())

    def shifted(self, phase: int, seconds: float) -> Shift:
        return Shift(self.score(phase, self.travel[phase] + seconds), seconds)

    def best_shift(self, phase: int) -> Shift:
        """The peak in pick minus predicted time: seconds, positive if the station is late."""
        window = LONGEST_LAG_S + float(self.travel[phase].max())
        first, counts = self._spans(phase, window)
        if counts.sum() > _MOST_LAGS:
            first, counts = self._spans(phase, window * _MOST_LAGS / counts.sum())
        event = np.repeat(np.arange(len(counts)), counts)
        if len(event) == 0:
            return self.shifted(phase, 0)
        rows = np.arange(len(event)) + (first + counts - counts.cumsum())[event]
        lags = np.sort(self._picks[phase][rows] - (self._origins + self.travel[phase])[event])
        ends = np.searchsorted(lags, lags + 3 * np.median(self._sigma[phase]))
        peak = int(np.argmax(ends - np.arange(len(lags))))
        return self.shifted(phase, float(np.median(lags[peak : ends[peak]])))

    def best_move(self, anywhere: bool) -> Move:
        """Zoom in from a grid around the station, and `anywhere` from one over the network."""
        starts = [(self._centre, self._half, _WIDE_GRID)] if anywhere or not self.is_near else []
        if self.is_near:
            starts.append((self.place, 0.5 * float(np.median(self.ranges)), _NEAR_GRID))
        return max((self._zoom(*start) for start in starts), key=lambda move: move.score)

    def _zoom(self, place: Floats, half: float, nodes: int) -> Move:
        finest = 0.5 * float(np.median(self._sigma[P])) / self._slowness[P]
        step = 1 + len(self._origins) // _GRID_EVENTS
        for _ in range(8):
            ticks = np.linspace(-half, half, nodes)
            spacing = ticks[1] - ticks[0]
            places = place + np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
            scores = np.zeros(len(places))
            for phase, slowness in enumerate(self._slowness):
                lags = self._travel(phase, places, step)
                odds = self._odds(phase, lags, 0.4 * spacing * slowness, step)
                scores += np.log1p(_SEARCH_CHANCE * (odds - 1)).sum(axis=1)
            place, half, nodes, step = places[scores.argmax()], 1.3 * spacing, _FINE_GRID, 1
            if spacing < finest:
                break
        return Move(sum(self.score(p, self._travel(p, place[None])[0]) for p in (P, S)), place)
