"""What a run found, as a title and labelled lines."""

from __future__ import annotations

import pandas as pd

from ..calibration.describe import error_basis, learned_lines
from ..formatting import Row, counted, duration, length, percent, printable, region_words
from ..solution import Solution
from .event_sample import can_sample
from .intruders import intruder_lines
from .labels import label_lines
from .magnitudes import magnitude_lines
from .station_picks import StationPicks
from .stations import station_lines

_CROWDED_EDGE = 0.05  # share of the events above which advice is given
_RELATIVE_ERRORS = ["relative_horizontal_error", "relative_depth_error"]
_PICKS_ALONE = (
    "they rest on the picks alone, and may be several times too small, as in release 0.1.0; "
    "for whole errors, associate the picks again without a calibration of that release"
)


def summary(solution: Solution) -> tuple[str, list[Row]]:
    """Users filter the tables and drop columns, so it says what those that remain allow."""
    context, events = solution.context, solution.events
    unusable = sorted(context.unusable.items(), key=lambda reason: -reason[1])
    picks = StationPicks(solution) if can_sample(solution) else None
    rows = [
        ("Why", [context.no_events_reason] if context.no_events_reason and events.empty else []),
        ("Picks", _picks(solution)),
        ("Unusable", [f"{counted(count, 'pick')}: {reason}" for reason, count in unusable]),
        ("Events", _quality(events)),
        ("Magnitudes", magnitude_lines(solution)),
        ("Relocated", _relocation(solution)),
        ("Errors", _error_basis(solution)),
        ("Rejected", intruder_lines(context)),
        ("Region", [region_words(context.region), *_edge(events)]),
        ("Learned", learned_lines(context.calibration) if context.calibration else []),
        ("Labels", label_lines(solution, picks) if picks else []),
        ("Stations", station_lines(solution, picks)),
    ]
    return _title(events), [(label, [*map(printable, lines)]) for label, lines in rows if lines]


def _title(events: pd.DataFrame) -> str:
    if len(events) == 0:
        return "No events"
    title = counted(len(events), "event")
    times = events.get("time")
    if times is None or not isinstance(times.dtype, pd.DatetimeTZDtype) or times.isna().all():
        return title
    first, last = (
        f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M:%S}" for time in (times.min(), times.max())
    )
    if first == last:
        return f"{title} at {first} UTC"
    return f"{title} from {first} to {last.removeprefix(first[:11])} UTC"


def _picks(solution: Solution) -> list[str]:
    picks, given = solution.assignments, solution.context.n_input
    if "event_idx" not in picks or "event_idx" not in solution.events:
        return []
    kept = picks["event_idx"].isin(solution.events["event_idx"]).to_numpy()
    used = int(kept.sum())
    if used == 0:
        return [f"{given:,} given, none in events"] if given else []
    line = f"{used:,}" + (f" of {given:,} ({percent(used / given)})" if given >= used else "")
    line += " are in events"
    if "phase" in picks:
        s = int(((picks["phase"] == "S").to_numpy(bool) & kept).sum())
        line += f": {used - s:,} P and {s:,} S"
    return [line]


def _quality(events: pd.DataFrame) -> list[str]:
    needed = ["n_picks", "rms", "horizontal_error", "depth_error", "probability"]
    if len(events) == 0 or not set(needed) <= set(events):
        return []
    picks, rms, across, down = events[needed[:4]].median()
    lines = [
        f"{'median ' if len(events) > 1 else ''}{picks:.0f} picks, rms {duration(rms)}, "
        f"errors {length(across)} horizontally and {length(down)} in depth"
    ]
    if (false := round(float((1 - events["probability"]).sum()))) > 0:
        lines.append(f"about {false:,} may be due to chance; see events.probability")
    return lines


def _relocation(solution: Solution) -> list[str]:
    if not solution.context.relocated or len(solution.events) == 0:
        return []
    line = "with source-specific station terms"
    across, down = solution.events.reindex(columns=_RELATIVE_ERRORS).median()
    if across >= 0 and down >= 0:
        line += f": errors against neighbours of {length(across)} and {length(down)} in depth"
    return [line]


def _error_basis(solution: Solution) -> list[str]:
    context, events = solution.context, solution.events
    if len(events) == 0 or not {"horizontal_error", "depth_error"} & set(events):
        return []
    if calibration := context.calibration:
        own = calibration._learned_in(context.velocity_model)
        return [error_basis(own or calibration, own is not None)]
    return [] if context.whole_errors else [_PICKS_ALONE]


def _edge(events: pd.DataFrame) -> list[str]:
    held = int(events["at_edge"].sum()) if "at_edge" in events else 0
    if held == 0:
        return []
    line = f"{counted(held, 'event')} held at its edge (events.at_edge)"
    crowded = held > _CROWDED_EDGE * len(events)
    return [f"{line}: check the region and the velocity model" if crowded else line]
