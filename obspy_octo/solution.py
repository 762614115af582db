"""The plain record of a run, from which it is exported, drawn and explained."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .calibration import Calibration
from .magnitude_scale import Scale
from .model3d.model import Model
from .old_pickles import restore_fields
from .region import Region
from .schema import (
    EVENT_COLUMNS,
    LATER_EVENT_COLUMNS,
    READING_COLUMNS,
    REJECTED_COLUMNS,
    REJECTED_PICK_COLUMNS,
    Floats,
)
from .tables.assemble import take_rows
from .tables.crs import to_easting_northing
from .tables.frames import to_floats


def empty_table(columns: Mapping[str, str]) -> pd.DataFrame:
    return _empty_table(tuple(columns.items())).copy()


@cache
def _empty_table(columns: tuple[tuple[str, str], ...]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in columns})


# Contexts share these, since users get their tables only as copies.
NONE_REJECTED, NO_REJECTED_PICKS, _NO_READINGS = map(
    empty_table, (REJECTED_COLUMNS, REJECTED_PICK_COLUMNS, READING_COLUMNS)
)
_MISSING_TEXT = pd.Series(dtype=str).array.take([-1], allow_fill=True)


def with_later_columns(events: pd.DataFrame) -> pd.DataFrame:
    """With the columns that release 0.1.0 lacks, empty. They come last, to move no other."""
    lacking = [name for name in LATER_EVENT_COLUMNS if name not in events]
    blanks = {name: blank_column(EVENT_COLUMNS[name], len(events)) for name in lacking}
    return events.assign(**blanks) if blanks else events


def with_easting_northing(events: pd.DataFrame, crs: str | None) -> pd.DataFrame:
    if crs is None:
        return events
    easting, northing = to_easting_northing(crs, events["latitude"], events["longitude"])
    return events.assign(easting=easting, northing=northing)


def magnitudes_of(events: pd.DataFrame) -> Floats:
    """NaN where there is none. Users may have dropped the column, or put in their own."""
    if "magnitude" not in events:
        return np.full(len(events), np.nan)
    values = to_floats(events["magnitude"])
    return np.where(np.isfinite(values), values, np.nan)


def readings_of(readings: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """Those of the events that remain."""
    return readings[readings["event_idx"].isin(events["event_idx"])].reset_index(drop=True)


def blank_column(kind: str, length: int) -> Any:
    """Missing numbers or text, or zeros in place of counts."""
    if kind == "str":
        return take_rows(_MISSING_TEXT, np.zeros(length, np.intp))
    return np.full(length, 0 if kind == "int64" else np.nan, kind)


@dataclass(frozen=True)
class Context:
    """All that a solution holds besides its two tables."""

    # One row a site: id, latitude, longitude, elevation (m), p_residual, s_residual (s).
    stations: pd.DataFrame
    velocity_model: Model  # the one that the origins were located in
    region: Region
    calibration: Calibration | None = None
    n_input: int = 0
    unusable: dict[str, int] = field(default_factory=dict)  # reason: number of picks
    picks: pd.DataFrame | None = None  # the whole input as a table; None if it was not kept
    pick_sites: NDArray[np.int32] | None = None  # the site of each of those; -1 if unusable
    originals: Sequence[Any] | None = None  # the user's ObsPy Picks, by `pick_idx`
    no_events_reason: str = ""  # and what the best candidate lacked
    # With `REJECTED_COLUMNS`, in order of time.
    rejected: pd.DataFrame = field(default_factory=lambda: NONE_REJECTED)
    # With `REJECTED_PICK_COLUMNS`. None if the run did not look for intruders.
    rejected_picks: pd.DataFrame | None = None
    # False if the errors rest on the picks alone. Where there is a calibration, that tells.
    whole_errors: bool = True
    relocated: bool = False  # if not, a column named `CORRECTION` is the user's own
    # By `event_idx`: the `time` (ns) and the `number` in each event's resource id. A batch fixes
    # them, so that they outlast its growth. Without them, the origin time and `event_idx` serve.
    id_parts: pd.DataFrame | None = None
    crs: str | None = None  # of the events' `easting` and `northing`, if they have them
    input_files: Sequence[str] = ()  # absolute paths, which no output may replace
    magnitude_scale: Scale | None = None  # None if no magnitudes were asked for
    readings: pd.DataFrame = field(default_factory=lambda: _NO_READINGS)

    @property
    def has_whole_errors(self) -> bool:
        calibration = self.calibration
        return calibration._ensemble is not None if calibration else self.whole_errors

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_fields(self, state, renamed={"shortfall": "no_events_reason"})


@dataclass(frozen=True, eq=False)
class Solution:
    """Events, and the picks assigned to them.

    The tables start with `EVENT_COLUMNS` and `ASSIGNMENT_COLUMNS`. Users may since have sorted
    them, or dropped rows and columns, so the assignments may name events that are gone.
    """

    events: pd.DataFrame
    assignments: pd.DataFrame
    context: Context

    @property
    def stations(self) -> pd.DataFrame:
        return self.context.stations
