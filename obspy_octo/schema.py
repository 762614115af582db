"""What all layers agree on: array types, units, limits and the tables' columns.

Times are UTC. Depths are km below sea level, and elevations are m above it.
"""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Nanoseconds = NDArray[np.int64]  # since 1970

# The axes of a place in km on a map.
EAST, NORTH, DOWN = range(3)
HORIZONTAL = slice(DOWN)

EARTH_RADIUS_KM = _core.EARTH_RADIUS_KM  # the mean radius, as ObsPy has it
KM_PER_DEGREE = EARTH_RADIUS_KM * math.pi / 180

SECOND = 10**9  # ns
MISSING = -(2**63)  # in place of a time: NumPy's NaT
# The years 1900 and 2150: the difference of any two times between them fits in 64 bits.
EARLIEST, LATEST = -2_208_988_800 * SECOND, 5_680_281_600 * SECOND

HIGHEST_KM, DEEPEST_KM = -10.0, 800.0  # the depths between which a region lies
LOWEST_ELEVATION_M, HIGHEST_ELEVATION_M = -15_000.0, 9_000.0  # of a sensor
LARGEST_RADIUS_KM = 3000.0  # of a region, and of the stations around its centre
MOST_SITES = 20_000
MOST_STATION_ROWS = 500_000
MOST_PICKS_A_MINUTE = 500_000
MOST_VELOCITY_NODES, MOST_3D_NODES = 2000, 20_000_000
MOST_TABLE_ROWS, MOST_TABLE_COLUMNS, MOST_TABLE_CELLS = 100_000_000, 1000, 1_000_000_000
MOST_FILE_BYTES = 4 << 30  # unpacked: about 70 million picks
LONGEST_LINE = 1 << 16  # bytes

# What users give. The first columns of each table are required.
REQUIRED_PICK_COLUMNS = ("station", "phase", "time")
PICK_COLUMNS = (*REQUIRED_PICK_COLUMNS, "probability", "amplitude")
REQUIRED_STATION_COLUMNS = ("id", "latitude", "longitude", "elevation")
TERM_COLUMNS = ("p_residual", "s_residual")  # s, positive if the station is late
STATION_COLUMNS = (*REQUIRED_STATION_COLUMNS, *TERM_COLUMNS, "start_time", "end_time")

# What a run gives, with pandas' types.
EVENT_COLUMNS = {
    "event_idx": "int64",  # 0, 1, ... in order of time
    "time": "datetime64[ns, UTC]",
    "latitude": "float64",
    "longitude": "float64",  # -180 to 180
    "depth": "float64",  # km below sea level
    "n_picks": "int64",
    "n_p_picks": "int64",
    "n_s_picks": "int64",
    "n_p_and_s_picks": "int64",  # sites with both
    "rms": "float64",  # s
    "gap": "float64",  # degrees
    "horizontal_error": "float64",  # km, one sigma along the longest horizontal axis
    "depth_error": "float64",  # km, one sigma
    "time_error": "float64",  # s, one sigma
    "score": "float64",
    "probability": "float64",  # of being real
    "at_edge": "bool",  # the origin is held at a face of the region
    "cov_ee": "float64",  # km², along east, north and down
    "cov_en": "float64",
    "cov_ed": "float64",
    "cov_nn": "float64",
    "cov_nd": "float64",
    "cov_dd": "float64",
    "relative_horizontal_error": "float64",  # km, one sigma against neighbouring events
    "relative_depth_error": "float64",
    "magnitude": "float64",  # NaN without a reading
    "magnitude_type": "str",  # "ML", "MLv" or "Mpgv"
    "magnitude_error": "float64",  # one sigma
    "n_magnitude_stations": "int64",
}
# Results of release 0.1.0 lack these, and so may a table whose columns a program chose then.
LATER_EVENT_COLUMNS = tuple(EVENT_COLUMNS)[tuple(EVENT_COLUMNS).index("cov_dd") + 1 :]
ASSIGNMENT_COLUMNS = {
    "event_idx": "int64",
    "pick_idx": "int64",  # position in the input
    "station": "str",  # as the pick names it
    "phase": "str",  # "P" or "S", as the event uses it, which may differ from the pick's label
    "time": "datetime64[ns, UTC]",
    "residual": "float64",  # s, observed minus predicted, station term allowed for
    "site_idx": "int64",  # row of `Result.stations`
    "time_weight": "float64",  # 0 to 1
    "time_sigma": "float64",  # s, the pick's expected error
}
# The assignments of a relocated result also have this: the seconds added to the predicted time,
# which are the station term and the source-specific one.
CORRECTION = "correction"
# The amplitudes that magnitudes rest on, in order of event, site and channel.
READING_COLUMNS = {
    "event_idx": "int64",
    "site_idx": "int64",
    "station": "str",  # the channel's SEED id, or the station as the pick names it
    "phase": "str",  # of the event's pick at this site to which the reading belongs
    "time": "datetime64[ns, UTC]",  # of the swing, or of the pick
    "distance": "float64",  # km, hypocentral
    "amplitude": "float64",  # nm on a Wood-Anderson trace of gain 1, or m/s of PGV
    "period": "float64",  # s
    "snr": "float64",  # the amplitude over that of the noise before P
    "correction": "float64",  # the site's, which `magnitude` includes
    "magnitude": "float64",  # NaN if the reading is left out
    "residual": "float64",  # less the event's magnitude
    "weight": "float64",  # 0 to 1
    "reason": "str",  # why it is left out; empty if it is used
}


class Reason:
    """Why a reading is left out."""

    CLIPPED = "clipped"
    GAP = "gap in the window"
    NO_RESPONSE = "no response"
    NOISE = "no higher than the noise"
    OTHER_EVENT = "inside another event's waves"
    NO_DATA = "no data"
    UNREADABLE = "unreadable"
    SLOW_SAMPLING = "sampled too slowly"
    NOT_POSITIVE = "no positive amplitude"
    BEYOND_SCALE = "beyond the scale's distances"


# What lined up across the network, but is no local earthquake.
REJECTED_COLUMNS = {
    "time": "datetime64[ns, UTC]",  # of its first pick
    "kind": "str",  # one of REJECTED_KINDS
    "n_picks": "int64",
    "backazimuth": "float64",  # degrees clockwise from north, toward the source; NaN for a glitch
    "slowness": "float64",  # s/km, horizontal
}
REJECTED_KINDS = ("glitch", "teleseism", "regional", "slow wave", "sound", "outside the region")
REJECTED_PICK_COLUMNS = {
    "rejected_row": "int64",  # position in the table above
    "pick_idx": "int64",
}
# In files, where there is no input for `pick_idx` to refer to.
STORED_REJECTED_PICK_COLUMNS = REJECTED_PICK_COLUMNS | {
    "station": "str",  # the site's id
    "phase": "str",  # as labelled
    "time": "datetime64[ns, UTC]",
    "site_idx": "int64",
}


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # a cluster job may use only some of the cores
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
