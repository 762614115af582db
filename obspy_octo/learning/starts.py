"""Calibration finds the nearest optimum. Where that looks wrong, other starts compete with it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from ..errors import InputError
from ..options import Options
from ..schema import SECOND
from .defaults import Labels, Start
from .growth import is_beyond
from .learner import Learner

_CROWDED_EDGE, _CLEAR_EDGE = 0.15, 0.05  # shares of the events
_MOSTLY_OUTSIDE = 0.4
_SMALL_APERTURE_KM = 60.0  # in larger networks, most of each path is in ordinary rock
_STEEP, _REGIONAL = 0.05, (0.11, 0.4)  # s/km
_FEW_PICKS_USED = 0.08
_FEW_S_LABELS = 0.1  # for each P
_CLEAR_GAIN = 1.03
_SLOW_GAIN = 1.15  # more, since a slow crust can mimic events outside the network


@dataclass(frozen=True)
class Remedy:
    """Other values for one assumption of the start, and the symptoms that call for them."""

    field: str  # of `Start`
    values: tuple[Any, ...]
    is_needed: Callable[[Learner, Options], bool]
    goes_on: Callable[[Learner], bool] = lambda _: True  # once one of its values has won
    gain: float = _CLEAR_GAIN  # the factor by which the first winner's evidence must be greater
    gain_if_edge_is_freed: float = 1 / _CLEAR_GAIN
    resets: tuple[str, ...] = ()  # other fields of `Start`, which go back to 1


_REMEDIES = (
    Remedy("labels", (Labels.SWAPPED,), is_needed=lambda best, _: _p_follows_s(best)),
    Remedy("labels", (Labels.ALL_P,), is_needed=lambda best, _: _lacks_s_labels(best)),
    Remedy(
        "error_scale",
        (0.15, 4.0),
        is_needed=lambda best, _: _uses_few_picks(best),
        goes_on=lambda best: _uses_few_picks(best),
    ),
    Remedy(
        "margin_scale",
        (2.5, 8.0),
        is_needed=lambda best, options: (
            options.region is None
            and (_is_adrift(best) or _share_at_edge(best) > _CROWDED_EDGE or _may_be_beyond(best))
        ),
        goes_on=lambda best: _share_at_edge(best) > _CLEAR_EDGE,
    ),
    Remedy(
        "slowness_scale",
        (2.0, 4.5),
        is_needed=lambda best, options: (
            options.velocity_model is None and _is_small(best) and _is_adrift(best)
        ),
        gain=_SLOW_GAIN,
        gain_if_edge_is_freed=_SLOW_GAIN,
        resets=("margin_scale",),
    ),
)


def learn_best(
    attempt: Callable[[Start, _core.Sampling | None], Learner], options: Options
) -> Learner:
    """All attempts read the same sample, so the sums of their events' scores compare."""
    best, chosen = attempt(Start(), None), Start()
    for remedy in _REMEDIES:
        has_won = False
        for value in remedy.values:
            if not (remedy.goes_on(best) if has_won else remedy.is_needed(best, options)):
                break
            best.read_whole_sample()
            changes: dict[str, Any] = {**dict.fromkeys(remedy.resets, 1.0), remedy.field: value}
            start = replace(chosen, **changes)
            try:
                candidate = attempt(start, best.sampling)
            except InputError:  # its region would be too large
                continue
            gain, gain_if_freed = remedy.gain, remedy.gain_if_edge_is_freed
            if has_won:
                gain, gain_if_freed = _CLEAR_GAIN, 1 / _CLEAR_GAIN
            frees = _share_at_edge(best) > _CROWDED_EDGE > _share_at_edge(candidate)
            if _evidence(candidate) > (gain_if_freed if frees else gain) * _evidence(best) + 10:
                best, chosen, has_won = candidate, start, True
    return best


def _p_follows_s(learner: Learner) -> bool:
    """More often than S follows P, at one station."""
    after_p, after_s = learner.picks.label_changes(round(learner.sampling.longest_lag / 4 * SECOND))
    return after_s > after_p + 2 * (after_p + after_s) ** 0.5


def _lacks_s_labels(learner: Learner) -> bool:
    p, s = learner.picks.counts().sum(axis=0)
    return s < _FEW_S_LABELS * p


def _may_be_beyond(learner: Learner) -> bool:
    """Events beyond the outer region pass for wavefronts: regional ones, or steep from below."""
    fronts = learner.found.rejected()
    slowness = np.hypot(fronts["east_slowness"], fronts["north_slowness"])
    is_regional = (_REGIONAL[0] < slowness) & (slowness < _REGIONAL[1])
    count = (is_regional | (_is_small(learner) & (slowness < _STEEP))).sum()
    return bool(count >= 2 + _CLEAR_EDGE * len(learner.found))


def _is_small(learner: Learner) -> bool:
    return learner.geometry.aperture < _SMALL_APERTURE_KM


def _is_adrift(learner: Learner) -> bool:
    outside = _is_small(learner) and _share_outside(learner) > _MOSTLY_OUTSIDE
    return outside or _uses_few_picks(learner)


def _evidence(learner: Learner) -> float:
    """The log odds of all that lined up, against noise."""
    scores = learner.found.events()["noise_score"], learner.found.rejected()["score"]
    return float(np.logaddexp(0, np.concatenate(scores)).sum())


def _uses_few_picks(learner: Learner) -> bool:
    events = learner.found.events()
    used = learner.probabilities() @ (events["n_p_picks"] + events["n_s_picks"])
    return used < _FEW_PICKS_USED * learner.found.picks


def _share_at_edge(learner: Learner) -> float:
    """Of the events, at or beyond a side or the bottom of the search."""
    places, geometry = learner.hypocentres(), learner.geometry
    return is_beyond(geometry, geometry.regions.search, places, 0.9).sum() / (len(places) + 1)


def _share_outside(learner: Learner) -> float:
    """Of the events. A model that is too fast drives them outward and down."""
    places, stations = learner.hypocentres(), learner.geometry.places
    ranges = np.linalg.norm((places - stations.mean(axis=0)) * [1, 1, 0.6], axis=1)
    return float((ranges > 0.45 * learner.geometry.aperture).sum() / (len(places) + 1))
