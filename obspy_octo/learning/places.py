"""The hypocentres from which the prior of an event's place is made. docs/method.md, "Priors"."""

from __future__ import annotations

import math
import statistics
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schema import Floats

_MOST_HYPOCENTRES = 256
_POOR_MERIT = 0.5  # of the median score for each pick
_CRUSTAL_KM = 20.0


def usual_places(events: dict[str, NDArray[Any]], hypocentres: Floats, top: float) -> Floats:
    """Some of the `hypocentres`, which are those of the events that score above 0.

    One that is deep may be so by a fault, if it fits poorly, has no station near or has few like
    it. It takes the depth of the nearest that is better known.
    """
    step = 1 + len(hypocentres) // (_MOST_HYPOCENTRES + 1)
    places, rows = hypocentres[::step], np.flatnonzero(events["score"] > 0)[::step]
    east, north, depth = places.T
    if not (is_deep := depth - top > _CRUSTAL_KM).any():
        return places
    merit = (events["score"] / (events["n_p_picks"] + events["n_s_picks"]))[rows]
    is_poor = merit < _POOR_MERIT * statistics.median(merit.tolist())
    loose = is_deep & ((events["nearest"][rows] > depth - top) | is_poor)
    if (is_deep & ~loose).sum() < math.sqrt(len(depth)):
        loose = is_deep
    if loose.any() and not loose.all():
        apart = np.hypot(east[loose, None] - east[~loose], north[loose, None] - north[~loose])
        depth[loose] = np.minimum(depth[loose], depth[~loose][apart.argmin(axis=1)])
    return places
