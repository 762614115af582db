"""A result's content in QuakeML's terms and units, as columns under ObsPy's attribute names.

The Catalog and the streamed QuakeML are both made from these columns, so they agree.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..schema import KM_PER_DEGREE, Floats, Integers, Mask
from ..solution import Solution, magnitudes_of
from ..tables.phases import phase_of
from ..tables.station_codes import xml_characters
from ..tables.uncertainties import stated_uncertainties
from ..version import __version__
from .bulletin_magnitudes import MagnitudePage, Magnitudes
from .columns import Columns, Ids, Objects, columns_of, is_known, objects
from .frozen import freeze
from .origin_geometry import error_shapes, station_coverage, trace_rays
from .selection import EventGroup, Selection, numbers

NAMESPACE = "urn:obspy-octo:1"  # of the values that QuakeML has no field for
PREFIX = "octo"
CREATOR = {"author": "obspy-octo", "version": __version__}  # no time, so that output repeats
EDGE_COMMENT = "This origin is held at the edge of the search region. The event may lie outside it."
# QuakeML's word for an unspecified reading. ObsPy's Nordic writer fails without a type.
AMPLITUDE_TYPE = "A"

_PICK_PROBABILITIES = ("probability", "polarity_probability")
_BRANCHES = ("Pg", "Pb", "Pn", "Sg", "Sb", "Sn")
_PAGE_PICKS = 1500  # enough to spread the cost of a NumPy call, and quick to build

Snapshot = Callable[[list[Any]], Any]


@dataclass(frozen=True)
class Page:
    """A few whole events. The first group of fields has a row an event, the second a pick."""

    event_ids: Ids
    origin_times: Integers  # µs since 1970
    origins: Columns  # latitude, longitude, depth
    origin_errors: Columns  # one sigma, of those and of time
    quality: Columns
    ellipse: Columns
    ellipsoid: Columns
    at_edge: Mask
    event_extras: Columns
    bounds: Integers  # of each event's picks
    depth_type: str

    owners: Integers  # the row of each pick's event
    originals: Any  # None, or a snapshot of the user's own Picks, which replace the next four
    pick_times: Integers  # µs since 1970
    pick_errors: Floats
    picks: Columns
    pick_comments: list[Objects]  # a column for each kind of comment
    stems: Ids  # of all that belongs to a pick
    pick_ids: Ids
    codes: Objects  # `Codes`
    arrivals: Columns
    amplitude_ids: Ids
    amplitudes: Floats

    magnitudes: MagnitudePage | None  # None if the result has none


class Bulletin:
    """Works out every column once, and hands them over in pages."""

    def __init__(self, solution: Solution) -> None:
        self.selection = selection = Selection(solution)
        events, picks, rays = selection.events, selection.picks, trace_rays(selection)
        ids = selection.event_ids
        span = f"{ids[0].split('/')[1]}-{ids[-1].split('/')[1]}/" if ids else ""
        self.catalog_id = f"smi:obspy-octo/catalog/{span}{len(ids)}"

        latitude = numbers(events, "latitude")
        self._origins = {
            "latitude": latitude,
            "longitude": numbers(events, "longitude"),
            "depth": 1000 * numbers(events, "depth"),
        }
        north, east = (np.sqrt(numbers(events, cell).clip(0)) for cell in ("cov_nn", "cov_ee"))
        self._origin_errors = {
            "time": numbers(events, "time_error"),
            "latitude": north / KM_PER_DEGREE,
            "longitude": np.minimum(east / KM_PER_DEGREE / np.cos(np.radians(latitude)), 180),
            "depth": 1000 * numbers(events, "depth_error"),
        }
        self._quality = station_coverage(selection, rays) | {
            "standard_error": numbers(events, "rms"),
            "azimuthal_gap": numbers(events, "gap"),
        }
        self._ellipse, self._ellipsoid = error_shapes(selection)
        self._at_edge = events["at_edge"].to_numpy(bool, copy=True)
        self._event_extras = {name: numbers(events, name) for name in ("probability", "score")}

        hints, overruled = _phase_hints(selection)
        notes = {name: numbers(picks, name) for name in _PICK_PROBABILITIES}
        self._pick_notes = [
            _notes(name, values)
            for name, values in (notes | {"picker_phase": overruled}).items()
            if selection.context.originals is None and pd.notna(values).any()
        ]
        self._picks = {
            "phase_hint": hints,
            "polarity": selection.polarities,
            # Only a probability shows that a program made the pick.
            "evaluation_mode": np.array(["automatic", None])[np.isnan(notes["probability"]) * 1],
        }
        self._pick_errors = numbers(picks, "time_sigma").round(7)
        if (stated := stated_uncertainties(picks)) is not None:
            self._pick_errors = np.where(np.isnan(stated), self._pick_errors, stated)
        terms = selection.corrections.round(6)
        self._arrivals = {
            "phase": selection.phases,
            "time_correction": np.where(terms == 0, np.nan, terms),
            "azimuth": rays.azimuth.round(2) % 360,
            "distance": (rays.distance / KM_PER_DEGREE).round(8),  # to a millimetre
            "takeoff_angle": rays.takeoff_angle.round(2),
            "time_residual": numbers(picks, "residual").round(6),  # times are in whole µs
            "time_weight": numbers(picks, "time_weight").round(6),
        }
        self._amplitudes, scale = numbers(picks, "amplitude"), selection.context.magnitude_scale
        if scale is not None and not scale.from_waveforms:  # the readings have them, in SI units
            self._amplitudes = np.full(len(picks), np.nan)
        self._magnitudes = None if np.isnan(magnitudes_of(events)).all() else Magnitudes(selection)
        # An event has at most one P and one S a site, so these name a pick in any input order.
        tails = [f"/{label}/{phase}" for label in selection.site_labels for phase in "PS"]
        self._id_tails = np.array(tails, dtype=object).reshape(-1, 2)

    def pages(self, snapshot: Snapshot = freeze) -> list[Page]:
        """They share nothing with the result, nor with the user's Picks if `snapshot` does not."""
        selection, originals = self.selection, self.selection.context.originals
        groups = list(selection.groups(_PAGE_PICKS))
        if originals is None:
            return [self._page(group, None, None) for group in groups]
        rows, snapshots, ids = selection.picks["pick_idx"].tolist(), [], []
        for group in groups:
            # Both in one visit, while these Picks are in the processor's cache.
            picks = [originals[row] for row in rows[group.picks]]
            snapshots.append(snapshot(picks))
            ids += [None if pick.resource_id is None else pick.resource_id.id for pick in picks]
        _blank_repeats(ids)
        return [self._page(g, own, ids[g.picks]) for g, own in zip(groups, snapshots, strict=True)]

    def _page(self, group: EventGroup, originals: Any, own_ids: list[str | None] | None) -> Page:
        selection, (events, picks, _) = self.selection, group
        heads = objects(selection.event_ids[events])
        event_ids = Ids(heads, np.full(len(heads), "", object))
        owners = selection.owner[picks] - events.start
        tails = self._id_tails[selection.sites[picks], selection.is_s[picks] * 1]
        pick_ids = stems = Ids(heads[owners], tails)
        if own_ids is not None:
            own = objects([text or None for text in own_ids])
            has_own = is_known(own)
            pick_ids = Ids(np.where(has_own, own, stems.heads), np.where(has_own, "", tails))
        amplitudes = self._amplitudes[picks]
        top, bottom = selection.context.region.depth
        return Page(
            event_ids=event_ids,
            origin_times=selection.event_times[events],
            origins=columns_of(self._origins, events),
            origin_errors=columns_of(self._origin_errors, events),
            quality=columns_of(self._quality, events),
            ellipse=columns_of(self._ellipse, events),
            ellipsoid=columns_of(self._ellipsoid, events),
            at_edge=self._at_edge[events],
            event_extras=columns_of(self._event_extras, events),
            bounds=selection.bounds[events.start : events.stop + 1] - picks.start,
            depth_type="operator assigned" if top == bottom else "from location",
            owners=owners,
            originals=originals,
            pick_times=selection.pick_times[picks],
            pick_errors=self._pick_errors[picks],
            picks=columns_of(self._picks, picks),
            pick_comments=[notes[picks] for notes in self._pick_notes],
            stems=stems,
            pick_ids=pick_ids,
            codes=selection.codes[picks],
            arrivals=columns_of(self._arrivals, picks),
            amplitude_ids=stems.ending("/amplitude").where(is_known(amplitudes)),
            amplitudes=amplitudes,
            magnitudes=self._magnitudes.page(group, event_ids) if self._magnitudes else None,
        )


def _notes(name: str, values: NDArray[Any]) -> Objects:
    """Comments, since ObsPy's Nordic writer fails on a pick's `extra`, and SCML drops it."""
    form = f"{name}=%.6g" if values.dtype.kind == "f" else f"{name}=%s"  # pickers give float32
    kind, distinct = pd.factorize(values)
    return objects([*(form % value for value in distinct.tolist()), None])[kind]


def _phase_hints(selection: Selection) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
    """Each pick's hint, and the picker's label wherever the association overruled it.

    ObsPy's hypoDD and Nordic writers go by the hint, so it must agree with the arrival.
    """
    hints, overruled = selection.phases.copy(), np.full(len(selection.picks), None)
    table = selection.context.picks
    if table is not None and "phase" in table:
        kind, labels = pd.factorize(table["phase"].take(selection.picks["pick_idx"].to_numpy()))
        for index, label in enumerate(xml_characters(str(label)).strip() for label in labels):
            rows = np.flatnonzero(kind == index)
            agree = selection.is_s[rows] == phase_of(label)
            if label.capitalize() in _BRANCHES:
                hints[rows[agree]] = label.capitalize()
            overruled[rows[~agree]] = label or None
    return hints, overruled


def _blank_repeats(ids: list[str | None]) -> None:
    """Puts None for each pick's id that repeats an earlier one's."""
    if len(set(ids)) == len(ids):
        return
    repeats = pd.Series(ids, dtype=object).dropna().duplicated()
    for row in repeats.index[repeats]:
        ids[row] = None
    if repeats.any():
        warnings.warn(
            f"{repeats.sum()} picks repeat another pick's resource id, as copies of a Pick do. "
            "They get new ids in the output, so that each arrival names one pick.",
            stacklevel=5,
        )
