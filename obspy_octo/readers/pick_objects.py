"""ObsPy's and SeisBench's pick objects as tables. Both are recognised by their attributes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..tables.times import as_datetimes, from_utc_datetimes
from ..tables.uncertainties import one_sigma

# QuakeML has no field for a probability, so pickers put it in `extra` or in a comment.
_PROBABILITY = r"(?:(?:pick|phase)[ _]?)?(?:probability|prob|confidence)|peak_value|phase_score"
_PROBABILITY_NAME = re.compile(_PROBABILITY, re.IGNORECASE)
_PROBABILITY_TEXT = re.compile(
    rf"\b(?:{_PROBABILITY})[\"']?\s*[=:]?\s*(\d*\.?\d+(?:e-?\d+)?)", re.IGNORECASE
)


def seisbench_pick_table(picks: Sequence[Any]) -> pd.DataFrame:
    """Columns station, phase, time, probability, polarity and, with any, polarity_probability."""
    polarities = [getattr(pick, "polarity", None) for pick in picks]
    times = [pick.start_time if pick.peak_time is None else pick.peak_time for pick in picks]
    columns = {
        "station": _objects([pick.trace_id for pick in picks]),
        "phase": _objects([pick.phase for pick in picks]),
        "time": as_datetimes(from_utc_datetimes(times)),
        "probability": np.array([pick.peak_value for pick in picks], dtype=float),
        "polarity": _objects(polarities),
    }
    if any(polarities):
        values = [getattr(pick, "polarity_value", None) for pick in picks]
        columns["polarity_probability"] = np.array(values, dtype=float)
    return pd.DataFrame(columns, copy=False)


def obspy_pick_table(picks: Any) -> pd.DataFrame:
    """A Catalog, an Event or a list of Picks as a table, with one row a pick.

    The columns are station, phase and time, and, if any pick has one, probability, polarity,
    amplitude, evaluation_status and uncertainty.
    """
    return tabulate_obspy_picks(*gather_obspy_picks(picks))


def gather_obspy_picks(source: Any) -> tuple[list[Any], list[Any]]:
    """The Picks in a Catalog, an Event or a list of any of the three, and their Events."""
    if hasattr(source, "waveform_id"):
        return [source], []
    if hasattr(source, "picks"):
        return list(source.picks), [source]
    picks, events = [], []
    for item in source:
        if hasattr(item, "waveform_id"):
            picks.append(item)
        else:
            own_picks, own_events = gather_obspy_picks(item)
            picks += own_picks
            events += own_events
    return picks, events


def tabulate_obspy_picks(picks: Sequence[Any], events: Sequence[Any]) -> pd.DataFrame:
    """`events` supply what the picks do not say themselves: phases and amplitudes."""
    ids: dict[tuple[Any, ...], str] = {}
    stations, phases, times, sigmas, polarities, statuses = [], [], [], [], [], []
    probabilities = []
    for pick in picks:
        fields = vars(pick)  # asking ObsPy for an absent attribute, such as `extra`, is slow
        if (stream := pick.waveform_id) is None:
            stations.append("")
        else:
            key = (
                stream.network_code,
                stream.station_code,
                stream.location_code,
                stream.channel_code,
            )
            stations.append(ids.get(key) or ids.setdefault(key, _station_id(*key)))
        phases.append(pick.phase_hint)
        times.append(pick.time)
        sigmas.append(one_sigma(pick.time_errors))
        polarities.append(pick.polarity)
        statuses.append(pick.evaluation_status)
        extra, comments = fields.get("extra"), pick.comments
        probabilities.append(_probability(extra, comments) if extra or comments else None)
    if events and not all(phases):
        named = _arrival_phases(events)
        phases = [
            own or named.get(str(p.resource_id)) for own, p in zip(phases, picks, strict=True)
        ]
    columns: dict[str, Any] = {
        "station": _objects(stations),
        "phase": _objects(phases),
        "time": as_datetimes(from_utc_datetimes(times)),
    }
    if probabilities.count(None) < len(picks):
        columns["probability"] = np.array(probabilities, dtype=float)
    if amplitudes := _amplitudes(events):
        columns["amplitude"] = [amplitudes.get(str(pick.resource_id), math.nan) for pick in picks]
    for name, values in (("polarity", polarities), ("evaluation_status", statuses)):
        if any(values):
            columns[name] = _objects(values)
    if any(sigmas):
        columns["uncertainty"] = np.array(sigmas, dtype=float)
    return pd.DataFrame(columns, copy=False)


def _objects(values: list[Any]) -> pd.Series:
    """Left as objects: making Arrow text of every cell costs more than all the rest."""
    return pd.Series(np.fromiter(values, object, len(values)), dtype=object, copy=False)


def _station_id(network: Any, station: Any, location: Any, channel: Any) -> str:
    if not station:
        return ""
    if channel:
        return f"{network or ''}.{station}.{location or ''}.{channel}"
    if location or (network and location is not None):
        return f"{network or ''}.{station}.{location}"
    return f"{network}.{station}" if network else station


def _probability(extra: Any, comments: Iterable[Any]) -> float | None:
    found = [
        entry.get("value") if hasattr(entry, "get") else entry
        for name, entry in (extra or {}).items()
        if _PROBABILITY_NAME.fullmatch(name)
    ]
    for comment in comments:
        if written := _PROBABILITY_TEXT.search(comment.text or ""):
            found.append(written[1])
        elif _PROBABILITY_NAME.fullmatch(str(comment.resource_id).rpartition("/")[2]):
            found.append(comment.text)
    for value in found:
        try:
            if 0 <= float(value) <= 1:
                return float(value)
        except (TypeError, ValueError):
            continue
    return None


def _arrival_phases(events: Iterable[Any]) -> dict[str, str]:
    """The phase of each pick id, by the preferred origin where origins differ."""
    phases = {}
    for event in events:
        preferred = event.preferred_origin_id
        for origin in sorted(event.origins, key=lambda origin: origin.resource_id == preferred):
            phases.update({str(a.pick_id): str(a.phase) for a in origin.arrivals if a.phase})
    return phases


def _amplitudes(events: Iterable[Any]) -> dict[str, float]:
    """The first amplitude of each pick id."""
    return {
        str(amplitude.pick_id): amplitude.generic_amplitude
        for event in events
        for amplitude in reversed(event.amplitudes)
        if amplitude.pick_id is not None and amplitude.generic_amplitude is not None
    }
