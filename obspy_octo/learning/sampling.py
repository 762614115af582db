"""Which of the picks calibration reads."""

from __future__ import annotations

import math

from .. import _core
from ..options import Options
from ..schema import SECOND

SAMPLE_PICKS = 12_000
_SAMPLE_PICKS_PER_STATION = 60
_FEWEST_PILOT_PICKS = 700
_AFFORDABLE = 12  # one in so many of the record's picks cost little beside the association
_SHORTEST_PART = 4  # longest lags, which the engine reads however few picks are asked for


def choose_samplings(
    picks: _core.Picks, stations: int, longest_lag: float, options: Options, with_pilots: bool
) -> list[_core.Sampling]:
    """The whole sample comes last. Before it come any pilots: a quarter of it, and a half."""
    given, count = options.tuning.sample_picks, len(picks)
    whole = min(int(given or max(SAMPLE_PICKS, _SAMPLE_PICKS_PER_STATION * stations)), count)
    pairs = min(math.ceil(whole / max(3000, 30 * stations)), 4)
    sizes = []  # picks and parts
    if with_pilots and not given:
        lags = (picks.time(count - 1) - picks.time(0)) / (longest_lag * SECOND)
        for size, parts in ((whole // n, 2 * math.ceil(pairs / n)) for n in (4, 2)):
            is_enough = size >= max(_FEWEST_PILOT_PICKS, count / _AFFORDABLE)
            if is_enough and lags * size / count >= parts * _SHORTEST_PART:
                sizes.append((size, parts))
    sizes.append((whole, 2 * pairs if whole > 1000 else 1))
    return [_core.Sampling(picks=n, parts=parts, longest_lag=longest_lag) for n, parts in sizes]
