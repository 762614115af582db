"""A result's magnitudes in QuakeML's terms and units, as columns under ObsPy's attribute names."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..schema import Floats, Integers
from ..solution import magnitudes_of
from ..tables.station_codes import split_codes, xml_characters
from .columns import Columns, Ids, Objects, columns_of, is_known
from .labels import unique_labels
from .selection import EventGroup, Selection, microseconds, numbers


@dataclass(frozen=True)
class MagnitudePage:
    """Of a page's events. The first group of fields has a row an event, the second a reading."""

    ids: Ids
    magnitudes: Columns
    errors: Floats
    bounds: Integers  # of each event's readings

    owners: Integers
    codes: Objects  # `Codes`
    amplitude_ids: Ids
    pick_rows: Integers  # among the page's; -1 for none
    times: Integers | None  # of the swings, µs since 1970; None for the picks' amplitudes
    amplitudes: Columns
    station_magnitude_ids: Ids
    station_magnitudes: Columns
    contributions: Columns


class Magnitudes:
    """Only the readings that were used, of events that still have a magnitude."""

    def __init__(self, selection: Selection) -> None:
        events, readings = selection.events, selection.context.readings
        scale = selection.context.magnitude_scale
        self._magnitudes = {
            "mag": magnitudes_of(events),
            "magnitude_type": _texts(events.get("magnitude_type"), len(events)),
            "station_count": _counts(numbers(events, "n_magnitude_stations")),
        }
        self._errors = numbers(events, "magnitude_error")
        owner = pd.Index(events["event_idx"]).get_indexer(pd.Index(readings["event_idx"]))
        known = np.append(~np.isnan(self._magnitudes["mag"]), False)  # the last serves row -1
        rows = np.flatnonzero(known[owner] & readings["magnitude"].notna().to_numpy())
        rows = rows[np.argsort(owner[rows], kind="stable")]
        readings, self._owner = readings.take(rows), owner[rows]
        self._bounds = np.searchsorted(self._owner, np.arange(len(events) + 1))

        sites, is_s = (
            readings["site_idx"].to_numpy(np.int64),
            (readings["phase"] == "S").to_numpy(bool),
        )
        self._pick_rows = selection.rows_of(self._owner, sites, is_s)
        kind, names = pd.factorize(readings["station"])
        codes = np.fromiter(map(split_codes, names), object, len(names))[kind]
        self._times = None
        if scale is not None and scale.from_waveforms:
            self._times = microseconds(readings["time"])
            tails = ("/" + np.array(unique_labels(list(names)), dtype=object))[kind]
        else:
            codes[self._pick_rows >= 0] = selection.codes[self._pick_rows[self._pick_rows >= 0]]
            tails = ("/" + selection.site_labels)[sites]
        self._codes, self._tails = codes, tails

        is_pgv = scale is not None and scale.is_pgv
        self._type = scale and scale.magnitude_type
        # IASPEI's amplitude is the ground's displacement, so it lacks the gain of 2080.
        self._amplitude_kind = (
            {"type": "PGV", "unit": "m/s"} if is_pgv else {"type": "AML", "unit": "m"}
        )
        self._amplitudes = {
            "generic_amplitude": numbers(readings, "amplitude") / (1 if is_pgv else 1e9),
            "period": numbers(readings, "period").round(4),
            "snr": numbers(readings, "snr").round(2),
        }
        self._station_magnitudes = numbers(readings, "magnitude").round(6)
        self._contributions = {
            name: numbers(readings, name).round(6) for name in ("residual", "weight")
        }

    def page(self, group: EventGroup, event_ids: Ids) -> MagnitudePage:
        events, picks, _ = group
        bounds = self._bounds[events.start : events.stop + 1]
        rows, count = slice(bounds[0], bounds[-1]), bounds[-1] - bounds[0]
        owners, pick_rows = self._owner[rows] - events.start, self._pick_rows[rows]
        stems = Ids(event_ids.heads[owners], self._tails[rows])
        magnitudes = columns_of(self._magnitudes, events)
        kind = self._amplitude_kind | {"magnitude_hint": self._type}
        return MagnitudePage(
            ids=event_ids.ending("/magnitude").where(is_known(magnitudes["mag"])),
            magnitudes=magnitudes,
            errors=self._errors[events],
            bounds=bounds - bounds[0],
            owners=owners,
            codes=self._codes[rows],
            amplitude_ids=stems.ending(f"/{kind['type']}"),
            pick_rows=np.where(pick_rows < 0, -1, pick_rows - picks.start),
            times=None if self._times is None else self._times[rows],
            amplitudes=columns_of(self._amplitudes, rows)
            | {name: np.full(count, word, object) for name, word in kind.items()},
            station_magnitude_ids=stems.ending(f"/{self._type}"),
            station_magnitudes={
                "mag": self._station_magnitudes[rows],
                "station_magnitude_type": np.full(count, self._type, object),
            },
            contributions=columns_of(self._contributions, rows),
        )


def _texts(column: pd.Series | None, length: int) -> Any:
    """Users may have put in their own."""
    if column is None:
        return np.full(length, None)
    kind, words = pd.factorize(column)
    return np.array([*(xml_characters(str(word)).strip() or None for word in words), None])[kind]


def _counts(values: Any) -> Any:
    return np.where(values > 0, np.nan_to_num(values).astype(np.int64).astype(object), None)
