"""Which scores arise by chance, and from that the threshold and each event's probability.

docs/method.md, "Threshold".
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

LOWEST_SCORE = -3.0  # of the candidates that calibration looks at
_TAIL_EVENTS = 25  # the highest chance scores, to which the tail is fitted
_USUAL_DECAY, _DECAY_WEIGHT = 1.3, 6  # nats, and the chance events that this default counts for
_DENSITY_SPAN = 10.0  # nats above a score in which real events are counted
# Scrambling cannot make the false events that join noise to a few picks of a tiny real one. In
# simulations those are about as many again.
_PARTLY_REAL = 2.0
_MOST_SCORES = 400


def logistic(log_odds: ArrayLike) -> NDArray[np.float64]:
    return 1 / (1 + np.exp(np.minimum(np.negative(log_odds, dtype=float), 50)))


@dataclass(frozen=True)
class Chance:
    """In the calibration's sample, `exp((last - s) / decay)` chance events score above s."""

    last: float
    decay: float
    scores: tuple[float, ...]  # evenly spaced among those of the sample's events, ascending
    events: int  # in the sample

    @classmethod
    def fit(cls, scores: ArrayLike, chance_scores: ArrayLike, exposure: float) -> Chance:
        """`exposure` is the scrambled time over the sample's."""
        real, false = np.sort(scores).astype(float), np.sort(chance_scores).astype(float)
        start = false[-_TAIL_EVENTS - 1] if len(false) > _TAIL_EVENTS else LOWEST_SCORE
        excess = false[-_TAIL_EVENTS:] - start
        decay = (excess.sum() + _DECAY_WEIGHT * _USUAL_DECAY) / (len(excess) + _DECAY_WEIGHT)
        # Without scrambled time, the scores are taken at their word, as log odds.
        expected = _PARTLY_REAL * (len(excess) + 0.7) / (exposure + 0.1)
        kept = real[np.linspace(0, len(real) - 1, min(len(real), _MOST_SCORES)).round().astype(int)]
        return cls(
            float(start + decay * np.log(expected)), float(decay), tuple(kept.tolist()), len(real)
        )

    def _events_above(self, score: NDArray[np.float64]) -> NDArray[np.float64]:
        above = len(self.scores) - np.searchsorted(self.scores, score)
        return above * self.events / max(len(self.scores), 1)

    def _chance_above(self, score: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.exp(np.minimum((self.last - score) / self.decay, 50))

    def _grid(self) -> NDArray[np.float64]:
        return np.linspace(LOWEST_SCORE, max(self.last, 0) + 22 * self.decay, 1000)

    @cached_property
    def even_score(self) -> float:
        """The score at which an event is as likely real as not."""
        grid = self._grid()
        start = np.maximum(grid, self.last)  # above which chance hardly blurs the count
        real = self._events_above(start) - self._events_above(start + _DENSITY_SPAN)
        density = np.maximum(real - self._chance_above(start), 0.5) / _DENSITY_SPAN
        return float(grid[np.argmax(self._chance_above(grid) / self.decay <= density)])

    def threshold(self, false_event_rate: float) -> float:
        """The lowest score above which at most this share of the events is false.

        Where few events are in doubt, that would admit some that are nearly sure to be false. So
        an event's odds must also reach 0.01 / `false_event_rate`, or 1 for lower rates: both as
        measured and as the score states them, since a quiet sample says little about a noisier day.
        """
        grid = self._grid()
        allowed = false_event_rate * np.maximum(self._events_above(grid), 1)
        by_rate = grid[np.argmax(self._chance_above(grid) <= allowed)]
        doubts = np.cumsum(1 - self.probability(self.scores[::-1]))  # from the best event down
        admitted = int((doubts <= false_event_rate * np.arange(1, len(doubts) + 1)).sum())
        if 0 < admitted < len(doubts):
            by_rate = max(by_rate, self.scores[-admitted - 1])
        by_odds = max(self.even_score, 0) + self.decay * np.log(min(0.01 / false_event_rate, 1))
        return float(max(by_rate, by_odds))

    def probability(self, scores: ArrayLike) -> NDArray[np.float64]:
        return logistic((np.asarray(scores, dtype=float) - self.even_score) / self.decay)
