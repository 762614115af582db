"""From the engine's arrays to the result's tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import _core
from ..engine.geometry import Geometry
from ..inputs.picks import PickSet
from ..learning.chance import Chance
from ..schema import ASSIGNMENT_COLUMNS, EVENT_COLUMNS
from ..solution import NO_REJECTED_PICKS, NONE_REJECTED, blank_column, empty_table
from ..tables.assemble import frame_of, take_rows, utc_column

Arrays = dict[str, NDArray[Any]]
# The greatest slowness (s/km) of each kind of plane wave. PKIKP starts near 0.01, P ends near 0.11
# at 20 degrees, and crustal surface waves near 0.4.
_SLOWEST = {"glitch": 0.008, "teleseism": 0.11, "regional": 0.4, "slow wave": 2.4, "sound": np.inf}
_PHASES = pd.Series(["P", "S"], dtype=str).array


def event_table(events: Arrays, geometry: Geometry, chance: Chance) -> pd.DataFrame:
    east, north, depth = events["east"], events["north"], events["depth"]
    latitude, longitude = geometry.projection.to_degrees(east, north)
    cos, sin = geometry.projection.true_east(latitude, longitude)
    xx, xy, yy, xd, yd, dd = (
        events[f"cov_{axes}"] for axes in ("xx", "xy", "yy", "xd", "yd", "dd")
    )
    covariance = {
        "cov_ee": cos * cos * xx + 2 * cos * sin * xy + sin * sin * yy,
        "cov_en": cos * sin * (yy - xx) + (cos * cos - sin * sin) * xy,
        "cov_ed": cos * xd + sin * yd,
        "cov_nn": sin * sin * xx - 2 * cos * sin * xy + cos * cos * yy,
        "cov_nd": cos * yd - sin * xd,
        "cov_dd": dd,
    }
    latitude, longitude = geometry.inside(latitude, longitude)
    columns = {
        "event_idx": np.arange(len(depth), dtype=np.int64),
        "time": utc_column(events["time"]),
        "latitude": latitude,
        "longitude": longitude,
        "depth": np.clip(depth, *geometry.regions.reported.depth),
        "n_picks": events["n_p_picks"] + events["n_s_picks"],
        "n_p_picks": events["n_p_picks"],
        "n_s_picks": events["n_s_picks"],
        "n_p_and_s_picks": events["n_p_and_s_picks"],
        "rms": events["rms"],
        "gap": events["gap"],
        "horizontal_error": np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)),
        "depth_error": np.sqrt(np.maximum(dd, 0)),
        "time_error": events["time_error"],
        "score": events["score"].astype(float),
        "probability": chance.probability(events["score"]),
        "at_edge": events["at_edge"],
    }
    relative = {
        "relative_horizontal_error": events["relative_horizontal_error"],
        "relative_depth_error": events["relative_depth_error"],
    }
    columns |= covariance | relative
    lacking = [name for name in EVENT_COLUMNS if name not in columns]  # those of the magnitudes
    blanks = {name: blank_column(EVENT_COLUMNS[name], len(depth)) for name in lacking}
    return frame_of(columns | blanks)


def assignment_table(assigned: Arrays, picks: PickSet, sites: NDArray[np.intp]) -> pd.DataFrame:
    """`sites` holds the site of each of the engine's stations."""
    passed = picks.passed_through(assigned["row"])
    columns = {
        "event_idx": assigned["event"],
        "pick_idx": assigned["row"],
        "station": passed.pop("station"),
        "phase": take_rows(_PHASES, assigned["phase"]),
        "time": utc_column(assigned["time"]),
        "residual": assigned["residual"],
        "site_idx": sites[assigned["station"]].astype(np.int64, copy=False),
        "time_weight": assigned["weight"],
        "time_sigma": assigned["sigma"],
    }
    return frame_of(columns | passed)


def rejected_table(fronts: Arrays, geometry: Geometry) -> pd.DataFrame:
    east, north = fronts["east_slowness"], fronts["north_slowness"]
    if len(east) == 0:
        return NONE_REJECTED
    cos, sin = geometry.projection.true_east(
        *geometry.projection.to_degrees(fronts["east"], fronts["north"])
    )
    slowness = np.hypot(east, north)
    kinds = np.array(list(_SLOWEST))[np.searchsorted(list(_SLOWEST.values()), slowness)].astype(
        object
    )
    kinds[fronts["kind"] == _core.Kind.sound.value] = "sound"
    kinds[fronts["kind"] == _core.Kind.outside.value] = "outside the region"
    # The wave travels along its slowness, away from the source.
    backazimuth = np.degrees(np.arctan2(-cos * east - sin * north, sin * east - cos * north)) % 360
    columns = {
        "time": utc_column(fronts["time"]),
        "kind": pd.Series(kinds, dtype=str),
        "n_picks": fronts["n_picks"],
        "backazimuth": np.where(kinds == "glitch", np.nan, backazimuth),
        "slowness": slowness,
    }
    return pd.DataFrame(columns, copy=False)


def rejected_picks(assigned: Arrays) -> pd.DataFrame:
    if len(assigned["row"]) == 0:
        return NO_REJECTED_PICKS
    return pd.DataFrame(
        {"rejected_row": assigned["event"], "pick_idx": assigned["row"]}, copy=False
    )


def empty_tables(picks: PickSet) -> tuple[pd.DataFrame, pd.DataFrame]:
    events, assignments = empty_table(EVENT_COLUMNS), empty_table(ASSIGNMENT_COLUMNS)
    return events, assignments.assign(**picks.passed_through(np.empty(0, dtype=np.intp)))
