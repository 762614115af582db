"""Picks, however they are given, as the arrays that the engine takes."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError, UnusablePicksWarning, name_some
from ..readers.pick_sources import pick_table
from ..schema import ASSIGNMENT_COLUMNS, EARLIEST, LATEST, MISSING, SECOND, Indices, Nanoseconds
from ..tables.assemble import take_rows
from ..tables.cells import TableSource
from ..tables.day_and_clock import end_at_the_minute, warn_of_minutes
from ..tables.frames import encode_text
from ..tables.phases import OTHER, phase_of
from ..tables.placeholders import blank_placeholders
from ..tables.times import to_nanoseconds
from ..tables.uncertainties import stated_uncertainties
from .probabilities import probabilities, probability_votes
from .station_ids import NOT_RUNNING, UNKNOWN, UNKNOWN_SENSOR
from .stations import StationSet

_SOURCE = TableSource("The pick table")
_Text = tuple[Indices, list[str]]  # as `encode_text` returns it
# A reason, the picks to which it applies, and the column from which to quote examples.
_Exclusion = tuple[str, NDArray[np.bool_], _Text | None]


@dataclass(frozen=True, eq=False)
class PickSet:
    """The input, with one entry in each array for each of its rows, in its order.

    `phase` and `time` mean nothing where `site` is -1.
    """

    table: pd.DataFrame  # at least station, phase and time, as given; never write to it
    site: NDArray[np.int32]  # row of `StationSet.sites`, or -1 if the pick is unusable
    phase: NDArray[np.int8]  # 0 for P, 1 for S
    time: Nanoseconds  # since 1970
    probability: NDArray[np.float32] | None  # 0 to 1, NaN where unknown
    unusable: dict[str, int]  # reason: number of picks
    originals: Sequence[Any] | None  # the user's ObsPy Picks
    uncertainty: NDArray[np.float32] | None = None  # s, one sigma, above 0; NaN where unknown

    def __len__(self) -> int:
        return len(self.site)

    def passed_through(self, rows: Indices) -> dict[str, Any]:
        """These rows of `station` and of the user's own columns, for `Result.assignments`.

        A column whose name that table uses already gets "input_" in front.
        """
        columns = {"station": _text_rows(self.table["station"], rows)}
        for label in self.table.columns:
            if label in ("station", "phase", "time"):
                continue
            name = str(label)
            while (
                name in ASSIGNMENT_COLUMNS
                or name in columns
                or (name != label and name in self.table.columns)
            ):
                name = f"input_{name}"
            column = self.table[label]
            plain = isinstance(column.dtype, np.dtype)
            columns[name] = take_rows(column.to_numpy() if plain else column.array, rows)
        return columns


def prepare_picks(
    picks: Any, station_set: StationSet, p_threshold: float = 0.3, s_threshold: float = 0.3
) -> PickSet:
    """Read picks of any kind and match them to sites. The thresholds apply to Streams only."""
    table, originals = pick_table(picks, p_threshold, s_threshold)
    time = blank_placeholders(to_nanoseconds(table["time"]), _SOURCE)
    if end_at_the_minute(table["time"], time):
        warn_of_minutes(_SOURCE)
    stations, labels = encode_text(table["station"]), encode_text(table["phase"])
    label_codes, distinct_labels = labels
    phase = np.array([phase_of(label) for label in distinct_labels], dtype=np.int8)[label_codes]

    exclusions = _rejections(table) + _time_exclusions(time)
    if phase.min(initial=0) == OTHER:
        exclusions += _text_exclusions(phase == OTHER, labels, "no phase", "not P or S")
        phase[phase == OTHER] = 0
    codes, names = stations
    if exclusions:
        # Picks that are left out anyway must not raise an error by being ambiguous.
        kept = ~np.any([wrong for _, wrong, _ in exclusions], axis=0)
        site = np.zeros(len(time), dtype=np.int32)
        site[kept] = station_set.find_sites(names, codes[kept], time[kept])
    else:
        site = station_set.find_sites(names, codes, time)
    if site.min(initial=0) < 0:
        exclusions += _text_exclusions(
            site == UNKNOWN, stations, "no station id", "unknown station"
        )
        exclusions.append(("unknown location code", site == UNKNOWN_SENSOR, stations))
        exclusions.append(("station not running then", site == NOT_RUNNING, stations))
    unusable = _leave_out(exclusions, site)
    probability = probabilities(table) if probability_votes(table) > 0 else None
    return PickSet(table, site, phase, time, probability, unusable, originals, uncertainties(table))


def uncertainties(table: pd.DataFrame) -> NDArray[np.float32] | None:
    """As `PickSet` has them: None if none is known."""
    stated = stated_uncertainties(table)
    return None if stated is None else stated.astype(np.float32)


def warn_unusable(unusable: Mapping[str, int], stacklevel: int = 1) -> None:
    """One warning for all reasons, if there are any. `stacklevel` 1 is the caller."""
    if total := sum(unusable.values()):
        reasons = sorted(unusable.items(), key=lambda reason: -reason[1])
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in reasons)
        lead = "1 pick was" if total == 1 else f"{total:,} picks were"
        warnings.warn(f"{lead} left out: {counts}.", UnusablePicksWarning, stacklevel + 1)


def _rejections(table: pd.DataFrame) -> list[_Exclusion]:
    if "evaluation_status" not in table.columns:
        return []
    codes, labels = encode_text(table["evaluation_status"])
    rejected = np.array([label.strip().lower() == "rejected" for label in labels])
    return [("marked as rejected", rejected.take(codes), None)] if rejected.any() else []


def _time_exclusions(time: Nanoseconds) -> list[_Exclusion]:
    if len(time) == 0:
        return []
    first, last = int(time.min()), int(time.max())
    # Today's seconds, taken for nanoseconds, crowd into an instant early in 1970.
    if SECOND // 2 < first < last < 3 * SECOND and last - first < 1000 * (len(time) - 5):
        raise InputError(
            "All the picks fall within an instant on 1970-01-01, as if seconds had been read as "
            "nanoseconds. Give the seconds as they are, or use pandas.to_datetime(..., unit='s')."
        )
    if first > EARLIEST and last < LATEST:
        return []
    return [
        ("missing or infinite time", time == MISSING, None),
        ("time outside the years 1900 to 2149", (time <= EARLIEST) | (time >= LATEST), None),
    ]


def _text_exclusions(
    wrong: NDArray[np.bool_], text: _Text, if_blank: str, reason: str
) -> list[_Exclusion]:
    codes, labels = text
    blank = np.array([not label.strip() for label in labels]).take(codes)
    return [(if_blank, wrong & blank, None), (reason, wrong, text)]


def _leave_out(exclusions: list[_Exclusion], site: NDArray[np.int32]) -> dict[str, int]:
    """Set `site` to -1 for the excluded picks, and count each under its first reason."""
    unusable = {}
    counted = np.zeros(len(site), dtype=bool)
    for reason, wrong, text in exclusions:
        rows = np.flatnonzero(wrong & ~counted)
        if len(rows) == 0:
            continue
        counted[rows], site[rows] = True, -1
        if text is not None:
            codes, labels = text
            counts = np.bincount(codes[rows]).tolist()
            commonest = sorted((-n, labels[code]) for code, n in enumerate(counts) if n)
            reason += f" ({name_some(label for _, label in commonest)})"
        unusable[reason] = len(rows)
    return unusable


def _text_rows(column: pd.Series, rows: Indices) -> Any:
    """These rows in pandas' usual type for text."""
    if isinstance(column.dtype, pd.StringDtype) and column.dtype == "str":
        return take_rows(column.array, rows)
    codes, labels = encode_text(column.take(rows))
    codes = np.where(codes < 0, len(labels) - 1, codes)
    return take_rows(pd.Series(labels, dtype=str).array, codes)
