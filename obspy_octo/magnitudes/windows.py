"""When each site has an event's noise, its S wave, and its surface waves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..schema import SECOND, TERM_COLUMNS, Floats
from ..solution import Solution
from ..tables.times import to_nanoseconds
from ..velocity import Sources
from .paths import Lengths, Paths

_SLOWEST_LG = 2.8  # km/s. Beyond the crossover the largest swing is Lg's, long after Sn.
_TAIL_S = 5.0  # for the source's duration, and the instrument's ringing
_NOISE_S = (2.0, 10.0)


class Windows(NamedTuple):
    """Times in ns since 1970: arrays by path, or numbers for one."""

    noise_start: Any
    noise_end: Any  # just before P
    start: Any  # just before S
    direct_end: Any  # of the direct S wave
    end: Any


def windows_of(solution: Solution, paths: Paths, lengths: Lengths) -> Windows:
    origin = to_nanoseconds(solution.events["time"])[paths.event]
    picked = to_nanoseconds(solution.assignments["time"])
    events, model = solution.events, solution.context.velocity_model

    def travel_times(phase: str, rows: Any, term: str) -> Floats:
        """The pick's, or else the model's."""
        seconds, absent = (picked[rows] - origin) / SECOND, rows < 0
        if absent.any():
            event, site = paths.event[absent], paths.site[absent]
            places = (events[name].to_numpy(float)[event] for name in Sources._fields[:3])
            sources = Sources._make([*places, lengths.epicentral[absent]])
            delay = solution.stations[term].to_numpy(float)[site]
            seconds[absent] = model._trace(phase, solution.stations, site, sources)[0] + delay
        return np.asarray(seconds)

    p, s = map(travel_times, "PS", (paths.p_row, paths.s_row), TERM_COLUMNS)
    noise_end = np.minimum(p, s) - np.maximum(0.3, 0.05 * p)
    start = np.maximum(s - np.maximum(0.5, 0.1 * s), noise_end)
    end = np.maximum(1.25 * s, lengths.hypocentral / _SLOWEST_LG) + _TAIL_S
    noise_start = noise_end - np.clip((end - start) / 2, *_NOISE_S)
    direct_end = s + np.maximum(1.0, 0.25 * s)
    offsets = noise_start, noise_end, start, direct_end, end
    return Windows(*(origin + np.rint(one * SECOND).astype(np.int64) for one in offsets))
