"""A bounded sample of a result's events, and what they imply for each station."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..projection import Projection, direction_of, unit_vectors
from ..schema import (
    CORRECTION,
    DOWN,
    EAST,
    HORIZONTAL,
    NORTH,
    SECOND,
    TERM_COLUMNS,
    Floats,
    Indices,
    Mask,
)
from ..solution import Solution
from ..tables.phases import P, S
from ..tables.times import to_nanoseconds
from ..velocity import FARTHEST_KM, Sources
from .station_picks import StationPicks

LONGEST_LAG_S = 900.0  # of a clock error that is looked for
_MOST_EVENTS = 2500
_MOST_PAIRS = 1_000_000  # of event and station
_FARTHEST_KM = 2e4  # on the map, where the antipode lies at infinity
_EVENT_COLUMNS = ["event_idx", "time", "latitude", "longitude", "depth"]
_PICK_COLUMNS = ["event_idx", "pick_idx", "site_idx", "phase", "time", "residual", "time_sigma"]
_SITE_COLUMNS = ["latitude", "longitude", "elevation"]


def can_sample(solution: Solution) -> bool:
    """Whether the tables still have the columns that are needed."""
    tables = solution.events, solution.assignments, solution.stations
    needs = zip(tables, (_EVENT_COLUMNS, _PICK_COLUMNS, _SITE_COLUMNS), strict=True)
    return all(len(table) and set(columns) <= set(table) for table, columns in needs)


def without_events_of(solution: Solution, group: Sequence[int]) -> Solution:
    """Without the events that rest on these sites, with over two in three of their picks."""
    picks = solution.assignments
    shares = picks["site_idx"].isin(group).groupby(picks["event_idx"]).mean()
    kept = ~solution.events["event_idx"].isin(shares.index[shares > 2 / 3])
    return Solution(solution.events[kept], picks, solution.context)


class EventSample:
    """Places are km east, north and down, and times are ascending seconds after the first event.

    It takes one in `stride` of the runs of `run` events in a row.
    """

    def __init__(self, solution: Solution, picks: StationPicks, run: int = 1) -> None:
        stations = solution.stations
        self._model, self._stations, self.picks = solution.context.velocity_model, stations, picks
        self.mean_model = self._model._layered(stations)
        self.terms = stations.reindex(columns=TERM_COLUMNS).fillna(0).to_numpy(float)

        events = solution.events[_EVENT_COLUMNS].dropna().drop_duplicates("event_idx")
        times = to_nanoseconds(events["time"])
        most = int(np.clip(_MOST_PAIRS // len(stations), 100, _MOST_EVENTS))
        self.stride = 1 + len(events) // most
        rows = np.argsort(times, kind="stable")[np.arange(len(times)) // run % self.stride == 0]
        events = events.iloc[rows]
        self.start = int(times.min()) if len(times) else 0  # ns
        self.times = (times[rows] - self.start) / SECOND
        centre = unit_vectors(events["latitude"], events["longitude"]).sum(axis=0)
        self.projection = Projection(*direction_of(centre))
        self.sources = self._places(events, events["depth"].to_numpy(float))
        self._epicentres = events[["latitude", "longitude"]].to_numpy(float)
        self.sensors = self._places(stations, stations["elevation"].to_numpy(float) / -1000)

        # The picks of those events.
        owner = pd.Index(events["event_idx"]).get_indexer(
            pd.Index(solution.assignments["event_idx"])
        )
        used = solution.assignments.loc[owner >= 0, _PICK_COLUMNS]
        self.event = owner[owner >= 0]
        self.site = used["site_idx"].to_numpy(np.int64)
        self.phase = (used["phase"] == "S").to_numpy(np.int64)
        self.sigma = used["time_sigma"].to_numpy(float)
        self.residual = used["residual"].to_numpy(float)
        # Seconds after the model's time, without the station term.
        self.delay = self.residual + self.terms[self.site, self.phase]
        if solution.context.relocated and CORRECTION in solution.assignments:
            self.delay = (
                self.residual + solution.assignments[CORRECTION].to_numpy(float)[owner >= 0]
            )
        arrivals = (to_nanoseconds(used["time"]) - self.start) / SECOND
        self.travel = arrivals - self.times[self.event] - self.delay  # s, in the model
        self.range = np.linalg.norm(self.sources[self.event] - self.sensors[self.site], axis=1)

    def _places(self, table: pd.DataFrame, depth: Floats) -> Floats:
        places = self.projection.to_map(table["latitude"], table["longitude"])
        return np.column_stack(
            [*np.clip(np.nan_to_num(places), -_FARTHEST_KM, _FARTHEST_KM), depth]
        )

    def distances(self, site: int, events: Indices) -> Floats:
        """Epicentral km."""
        rays = (self.sources[events] - self.sensors[site])[:, HORIZONTAL]
        return np.asarray(np.minimum(np.linalg.norm(rays, axis=1), FARTHEST_KM))

    def travel_times(self, phase: int, site: int, events: Indices) -> Floats:
        """In the model, without the station's term."""
        latitude, longitude = self._epicentres[events].T
        sources = Sources(
            latitude, longitude, self.sources[events, DOWN], self.distances(site, events)
        )
        return self._model._trace("PS"[phase], self._stations, np.full(len(events), site), sources)[
            0
        ]

    def delays(self, phase: int, site: int, events: Indices) -> Floats:
        """Seconds by which those are later than in the mean model."""
        if self.mean_model is self._model:
            return np.zeros(len(events))
        ends = self.distances(site, events), self.sources[events, DOWN], self.sensors[site, DOWN]
        return self.travel_times(phase, site, events) - self.mean_model.travel_time(
            "PS"[phase], *ends
        )

    @cached_property
    def picked(self) -> Mask:
        """By event and station."""
        picked = np.zeros((len(self.times), len(self.sensors)), bool)
        picked[self.event, self.site] = True
        return picked

    @cached_property
    def relative_range(self) -> NDArray[np.float32]:
        """By event and station: the range, over that within which most of its picks were made."""
        by_event = pd.Series(self.range).groupby(self.event).quantile(0.75)
        detection_range = (
            by_event.reindex(range(len(self.times)), fill_value=0).to_numpy(np.float32) + 1e-6
        )
        sources, sensors = self.sources.astype(np.float32), self.sensors.astype(np.float32)
        squares = sum(
            (sources[:, axis, None] - sensors[:, axis]) ** 2 for axis in (EAST, NORTH, DOWN)
        )
        return np.sqrt(squares) / detection_range[:, None]

    def picks_at(self, site: int) -> list[Floats]:
        """The ascending times of its P picks, and of its S picks."""
        return self.picks.times_at(site, self.start)

    def has_pick_near(self, site: int, seconds: float) -> Mask:
        """By event."""
        edges = np.add.outer([-seconds, seconds], self.times)
        first, last = np.sum([np.searchsorted(own, edges) for own in self.picks_at(site)], axis=0)
        return np.asarray(last > first)

    def pick_error(self, phase: int, ranges: Floats) -> Floats:
        """Seconds, at these km from the source: the network's, as a bad station's are widened."""
        return np.interp(ranges, *self._error_curves[phase])

    @cached_property
    def errors(self) -> Floats:
        """That of each pick."""
        return np.choose(self.phase, [self.pick_error(phase, self.range) for phase in (P, S)])

    @cached_property
    def _error_curves(self) -> list[Floats]:
        curves = []
        for phase in (P, S):
            own = np.flatnonzero(self.phase == phase)
            if len(own) < 20:
                own = np.arange(len(self.phase))
            groups = np.array_split(own[np.argsort(self.range[own])], 6)
            middles = [(np.median(self.range[one]), np.median(self.sigma[one])) for one in groups]
            curves.append(np.transpose(middles))
        return curves
