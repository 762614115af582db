"""The events that remain in a result, and their picks: what every export starts from."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from ..schema import (
    ASSIGNMENT_COLUMNS,
    CORRECTION,
    EVENT_COLUMNS,
    LATER_EVENT_COLUMNS,
    TERM_COLUMNS,
    Floats,
    Indices,
    Integers,
)
from ..solution import Solution
from ..tables.station_codes import Codes, split_codes, xml_characters
from .labels import unique_labels

# Enough to spread the cost of a NumPy call, and few enough for the objects to stay in the cache.
_GROUP_PICKS = 500
_POLARITIES = {
    **dict.fromkeys(["u", "c", "+", "up", "positive"], "positive"),
    **dict.fromkeys(["d", "-", "down", "negative"], "negative"),
    **dict.fromkeys(["n", "undecidable"], "undecidable"),
}


class EventGroup(NamedTuple):
    """A run of whole events."""

    events: slice
    picks: slice
    spans: list[slice]  # each event's picks, counted from the group's first


class Selection:
    """A result's events in their present order, with each one's picks in a run of rows.

    Users filter and sort `result.events`, so the assignments may name events that are gone.
    """

    def __init__(self, solution: Solution) -> None:
        _check_tables(solution)
        self.context = solution.context
        self.events = solution.events.reset_index(drop=True)
        owner = pd.Index(self.events["event_idx"]).get_indexer(
            pd.Index(solution.assignments["event_idx"])
        )
        rows = np.argsort(owner, kind="stable")[np.count_nonzero(owner < 0) :]
        self.picks = solution.assignments.take(rows).reset_index(drop=True)
        self.owner: Integers = owner[rows].astype(np.int64)  # each pick's row of `events`
        self.bounds: Integers = np.searchsorted(self.owner, np.arange(len(self.events) + 1))
        self.sites: Integers = self.picks["site_idx"].to_numpy(np.int64)
        self.is_s: NDArray[np.bool_] = (self.picks["phase"] == "S").to_numpy(bool)

    def groups(self, size: int = _GROUP_PICKS) -> Iterator[EventGroup]:
        """Events with about so many picks at a time, so that they are never all text at once."""
        bounds = self.bounds.tolist()
        first = 0
        for last in range(1, len(bounds)):
            start = bounds[first]
            if bounds[last] - start >= size or last == len(bounds) - 1:
                spans = [
                    slice(bounds[n] - start, bounds[n + 1] - start) for n in range(first, last)
                ]
                yield EventGroup(slice(first, last), slice(start, bounds[last]), spans)
                first = last

    def rows_of(self, owner: Indices, sites: Integers, is_s: NDArray[np.bool_]) -> Integers:
        """The rows of these picks, or -1 for one that is gone."""
        shape = len(self.events), len(self.context.stations), 2
        own = pd.Series(np.ravel_multi_index((self.owner, self.sites, self.is_s), shape))
        own = own.drop_duplicates()
        found = pd.Index(own).get_indexer(
            pd.Index(np.ravel_multi_index((owner, sites, is_s), shape))
        )
        return np.append(own.index, -1)[found]

    @cached_property
    def event_times(self) -> Integers:
        """Microseconds since 1970: the finest time that ObsPy writes or compares."""
        return microseconds(self.events["time"])

    @cached_property
    def pick_times(self) -> Integers:
        """Microseconds since 1970."""
        return microseconds(self.picks["time"])

    @cached_property
    def event_ids(self) -> list[str]:
        """Resource ids. The origin time sets runs apart; hypoDD takes the number at the end."""
        times, numbers = self.event_times.copy(), np.array(self.events["event_idx"], np.int64)
        if (parts := self.context.id_parts) is not None:
            rows = parts.index.get_indexer(pd.Index(numbers))
            fixed = parts.take(rows[rows >= 0])
            times[rows >= 0], numbers[rows >= 0] = microseconds(fixed["time"]), fixed["number"]
        stamps = (text.replace("-", "").replace(":", "") for text in iso_times(times))
        pairs = zip(stamps, numbers.tolist(), strict=True)
        return [f"smi:obspy-octo/{stamp}/{number}" for stamp, number in pairs]

    @cached_property
    def site_names(self) -> list[str]:
        return [str(name) for name in self.context.stations["id"]]

    @cached_property
    def site_labels(self) -> NDArray[np.object_]:
        """One safe word for each site."""
        return np.array(unique_labels(self.site_names), dtype=object)

    @cached_property
    def phases(self) -> NDArray[np.object_]:
        return np.array(["P", "S"], dtype=object)[self.is_s.astype(np.intp)]

    @cached_property
    def station_terms(self) -> Floats:
        """Seconds, positive if late: a row for each site, and columns for P and S."""
        terms = [numbers(self.context.stations, name) for name in TERM_COLUMNS]
        return np.nan_to_num(np.column_stack(terms))

    @cached_property
    def corrections(self) -> Floats:
        """Seconds added to each pick's predicted time."""
        if self.context.relocated and CORRECTION in self.picks:
            return numbers(self.picks, CORRECTION)
        return self.station_terms[self.sites, self.is_s * 1]

    @cached_property
    def codes(self) -> NDArray[np.object_]:
        """Each pick's `Codes`. A missing network comes from the site, a channel from its column."""
        names, labels = pd.factorize(self.picks["station"], use_na_sentinel=False)
        channels, words = pd.factorize(self._column("channel"))
        shape = (len(labels) + 1, len(self.site_names) + 1, len(words) + 1)
        kind, kinds = pd.factorize(np.ravel_multi_index((names, self.sites, channels + 1), shape))
        ids, channel_codes = labels.tolist(), [None, *map(str, words)]
        distinct = np.empty(len(kinds), dtype=object)
        for row, (name, site, channel) in enumerate(np.transpose(np.unravel_index(kinds, shape))):
            distinct[row] = _codes(str(ids[name]), self.site_names[site], channel_codes[channel])
        return distinct[kind]

    @cached_property
    def polarities(self) -> NDArray[np.object_]:
        """Each pick's polarity in QuakeML's words, or None."""
        kind, labels = pd.factorize(self._column("polarity"))
        return np.array([*map(_polarity, labels), None], dtype=object)[kind]

    def _column(self, name: str) -> pd.Series:
        return self.picks[name] if name in self.picks else pd.Series(np.nan, self.picks.index)


def numbers(table: pd.DataFrame, name: str) -> Floats:
    """A column as floats, with NaN wherever it is absent, infinite or not a number."""
    if name not in table:
        return np.full(len(table), np.nan)
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def iso_times(microseconds: Integers) -> list[str]:
    """Times such as 2016-10-14T00:00:08.110000, in UTC."""
    return list(np.datetime_as_string(microseconds.view("datetime64[us]")).tolist())


def microseconds(times: pd.Series) -> Integers:
    rounded = pd.DatetimeIndex(pd.to_datetime(times, utc=True)).tz_localize(None).round("us")
    return rounded.to_numpy("datetime64[us]").view(np.int64)


def _codes(name: str, site: str, channel: str | None) -> Codes:
    own, sites = split_codes(name), split_codes(site)
    if not own.network and own.station == sites.station:
        own = own._replace(network=sites.network)
    if channel and not own.channel:
        own = own._replace(channel=xml_characters(channel))
    return own


def _polarity(label: Any) -> str | None:
    """Pickers give a letter, a word, or a number whose sign is the first motion."""
    text = str(label).strip().lower()
    try:
        return {1: "positive", -1: "negative", 0: "undecidable"}.get(np.sign(float(text)))
    except ValueError:
        return _POLARITIES.get(text)


def _check_tables(solution: Solution) -> None:
    tables = {
        "events": (solution.events, EVENT_COLUMNS, ["time", "latitude", "longitude", "depth"]),
        "assignments": (solution.assignments, ASSIGNMENT_COLUMNS, ["time", "site_idx"]),
    }
    for name, (table, columns, essential) in tables.items():
        if lost := [one for one in columns if one not in table and one not in LATER_EVENT_COLUMNS]:
            raise InputError(
                f"result.{name} has lost its columns {', '.join(lost)}. Remove rows freely "
                "before exporting, but keep the columns."
            )
        if blank := [column for column in essential if table[column].isna().any()]:
            raise InputError(
                f"result.{name} has rows with no {blank[0]}. Remove those rows before exporting."
            )
    if not solution.events["event_idx"].is_unique:
        raise InputError(
            "result.events has an event_idx more than once. To join the results of several runs, "
            "add their Catalogs instead of their tables."
        )
