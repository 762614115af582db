"""Simulate picks for any network, and score an association against the truth.

simulation = simulate(stations, region, velocity_model, events=200, duration=7200)
result = Associator(stations).run(simulation.picks)
print(score(result, simulation))
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import InputError
from .inputs.stations import as_station_set
from .model3d.model import Model
from .projection import WGS84, unit_vectors, wrap_longitude
from .region import Region
from .schema import EARLIEST, EARTH_RADIUS_KM, LATEST, SECOND, Floats, Nanoseconds
from .tables.times import as_date, as_datetimes, to_nanoseconds
from .velocity import Sources

if TYPE_CHECKING:
    from .result import Result

__all__ = ["Score", "Simulation", "score", "simulate"]

_Indices = NDArray[np.intp]

_PICK_CHANCE = np.array([0.9, 0.8])  # of P and of S, at a station that records the event
_RELATIVE_ERROR = np.array([1.0, 1.5])  # S onsets are less sharp
_RELATIVE_DELAY = np.array([1.0, 1.75])  # the same ground delays S by vp/vs times as much
_SIZE_EXPONENT = 1.5  # the chance that more than n stations record an event falls as n^-1.5
_LOUDNESS_SCATTER = 0.25  # of ln(amplitude), for radiation pattern and path
_OUTLIER_FACTOR = 10.0
_PAIRS_AT_ONCE = 2_000_000  # of event and station; bounds the memory
_MATCHING_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Simulation:
    """Picks, and the truth behind them."""

    picks: pd.DataFrame  # station, phase, time, event (row of `events`; -1 is noise), by time
    events: pd.DataFrame  # time, latitude, longitude, depth, n_picks
    stations: pd.DataFrame  # id, latitude, longitude, elevation, p_delay, s_delay (s)


@dataclass(frozen=True)
class Score:
    """How well a result agrees with the truth. The errors are medians over matched events."""

    f1: float
    precision: float  # the share of found events that are true
    recall: float  # the share of true events that were found
    horizontal_error: float  # km
    depth_error: float  # km
    time_error: float  # s


def simulate(
    stations: Any,
    region: Region,
    velocity_model: Model,
    *,
    events: int | pd.DataFrame = 100,
    start: Any = "2020-01-01",
    duration: float = 3600.0,
    noise_ratio: float = 1.0,
    pick_error: float | None = None,
    station_delay: float = 0.0,
    outlier_fraction: float = 0.0,
    wrong_label_fraction: float = 0.0,
    min_stations: int = 8,
    seed: int = 0,
) -> Simulation:
    """Simulate what a picker would report at these stations (a table, Inventory or path).

    Each event is recorded where it is loudest, by a number of stations drawn from a power law
    that starts at `min_stations`. Nine in ten of those pick P, and eight in ten pick S. The law
    holds no length, so it suits a mine as well as a subduction zone.

    events: how many to spread evenly over the region and the `duration` (s) from `start`; or a
        table of them, with time, latitude, longitude and depth.
    noise_ratio: false picks per true pick, spread evenly over stations, phases and the duration.
    pick_error: one sigma (s) for P; S gets 1.5 times as much. By default, 1 % of the P travel
        time to a typical event's recording stations.
    station_delay: one sigma (s) of each station's constant P delay.
    outlier_fraction: the share of true picks whose error is ten times as large.
    wrong_label_fraction: the share of true picks with P and S swapped.
    seed: with another `start`, the same seed gives new events at the same station delays, so a
        long record can be made day by day.
    """
    _require_range(math.inf, duration=duration, noise_ratio=noise_ratio, seed=seed)
    _require_range(math.inf, pick_error=pick_error or 0.0, station_delay=station_delay)
    _require_range(math.inf, min_stations=min_stations)
    _require_range(1, outlier_fraction=outlier_fraction, wrong_label_fraction=wrong_label_fraction)
    begin = int(_nanoseconds(pd.Series([start], name="start"))[0])
    site_rng = np.random.default_rng(seed)
    site_table = _running_sites(stations, begin, station_delay, site_rng)
    if pick_error is None:
        pick_error = 0.01 * _typical_p_time(site_table, region, velocity_model, site_rng)

    rng = np.random.default_rng([seed, begin % 2**64])
    sources = _sources(events, region, begin, duration, rng)
    event, site = _recordings(sources, site_table, min_stations, rng)
    recording, phase = np.nonzero(rng.random((len(event), 2)) < _PICK_CHANCE)
    event, site = event[recording], site[recording]

    sigma = pick_error * _RELATIVE_ERROR[phase]
    sigma[rng.random(len(sigma)) < outlier_fraction] *= _OUTLIER_FACTOR
    seconds = _travel_times(velocity_model, sources, site_table, event, site, phase)
    seconds += (to_nanoseconds(sources["time"]) - begin)[event] / SECOND
    seconds += site_table[["p_delay", "s_delay"]].to_numpy()[site, phase] + rng.normal(0, sigma)
    label = phase ^ (rng.random(len(phase)) < wrong_label_fraction)

    n_false = round(noise_ratio * len(event))
    seconds = np.append(seconds, rng.uniform(0, duration, n_false))
    order = np.argsort(seconds, kind="stable")
    site = np.append(site, rng.integers(len(site_table), size=n_false))
    label = np.append(label, rng.integers(2, size=n_false))
    picks = {
        "station": site_table["id"].array.take(site[order]),
        "phase": pd.Series(["P", "S"]).array.take(label[order]),
        "time": _after(begin, seconds[order]),
        "event": np.append(event, np.full(n_false, -1))[order],
    }
    return Simulation(
        pd.DataFrame(picks),
        sources.assign(n_picks=np.bincount(event, minlength=len(sources))),
        site_table,
    )


def score(result: Result, simulation: Simulation) -> Score:
    """Compare the result of associating `simulation.picks`, in their order, with the truth.

    Two events match if each holds at least 60 % of the other's picks (Münchmeyer 2024). With
    nothing to find or nothing found, the share concerned is 1, and the errors are NaN.
    """
    truth = simulation.picks["event"].to_numpy()
    pick_idx = result.assignments["pick_idx"].to_numpy(np.int64)
    if pick_idx.max(initial=-1) >= len(truth):
        raise InputError("The result holds picks that the simulation lacks. Run on its `picks`.")
    owners = pd.DataFrame(
        {"found": result.assignments["event_idx"].to_numpy(np.int64), "true": truth[pick_idx]}
    )
    pairs = owners[owners["true"] >= 0].value_counts().reset_index(name="shared")
    larger = np.maximum(
        pairs["found"].map(owners["found"].value_counts()).to_numpy(),
        pairs["true"].map(pd.Series(truth).value_counts()).to_numpy(),
    )
    matches = pairs[pairs["shared"] >= _MATCHING_SHARE * larger]
    found = result.events.set_index("event_idx").loc[matches["found"]].reset_index()
    true = simulation.events.iloc[matches["true"].to_numpy()].reset_index()
    n_found, n_true = len(result.events), len(simulation.events)
    return Score(
        f1=2 * len(matches) / (n_found + n_true) if n_found + n_true else 1.0,
        precision=len(matches) / n_found if n_found else 1.0,
        recall=len(matches) / n_true if n_true else 1.0,
        horizontal_error=_median_size(_distances(_epicentres(found), _epicentres(true))),
        depth_error=_median_size(found["depth"] - true["depth"]),
        time_error=_median_size((found["time"] - true["time"]).dt.total_seconds()),
    )


def _require_range(most: float, **values: float) -> None:
    for name, value in values.items():
        if not (0 <= value <= most and math.isfinite(value)):
            raise InputError(f"{name}={value!r} is out of range. Give a number from 0 to {most}.")


def _running_sites(
    stations: Any, begin: int, delay: float, rng: np.random.Generator
) -> pd.DataFrame:
    """The sites that are running at the start, each with its delays."""
    station_set = as_station_set(stations)
    sites = station_set.sites[["id", "latitude", "longitude", "elevation"]]
    sites[["p_delay", "s_delay"]] = np.outer(rng.normal(0, delay, len(sites)), _RELATIVE_DELAY)
    # A station that moved has a date after its id, which a picker would not know of.
    sites["id"] = sites["id"].str.replace(r"@\d{4}-\d\d-\d\d$", "", regex=True)
    own = np.arange(len(sites))
    running = station_set.find_sites(sites["id"].tolist(), own, np.full(len(own), begin)) == own
    if not running.any():
        raise InputError(f"No station is running on {as_date(begin)}. Give another `start`.")
    return sites[running].reset_index(drop=True)


def _nanoseconds(times: pd.Series) -> Nanoseconds:
    nanoseconds = to_nanoseconds(times)
    if not ((nanoseconds > EARLIEST) & (nanoseconds < LATEST)).all():
        raise InputError(f"A {times.name} is missing or out of range. Give one from 1900 to 2149.")
    return nanoseconds


def _after(begin: int, seconds: Floats) -> pd.DatetimeIndex:
    return as_datetimes(begin + np.rint(seconds * SECOND).astype(np.int64))


def _sources(
    events: int | pd.DataFrame,
    region: Region,
    begin: int,
    duration: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    if not isinstance(events, pd.DataFrame):
        _require_range(math.inf, events=events)
        times = _after(begin, np.sort(rng.uniform(0, duration, int(events))))
        return pd.DataFrame({"time": times, **_hypocentres(region, int(events), rng)})
    columns = ["time", "latitude", "longitude", "depth"]
    if not set(columns) <= set(events) or events[columns].isna().to_numpy().any():
        raise InputError(f"Every event needs all of {', '.join(columns)}. Fill them in.")
    table = events[columns].reset_index(drop=True)
    return table.assign(time=as_datetimes(_nanoseconds(table["time"])))


def _hypocentres(region: Region, count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Points spread evenly by area and by depth."""
    south, north = np.sin(np.radians(region.latitude))
    longitude = region.longitude[0] + rng.uniform(0, region._width, count)
    return {
        "latitude": np.degrees(np.arcsin(rng.uniform(south, north, count))),
        "longitude": wrap_longitude(longitude),
        "depth": rng.uniform(*region.depth, count),
    }


def _recordings(
    sources: pd.DataFrame, site_table: pd.DataFrame, min_stations: float, rng: np.random.Generator
) -> tuple[_Indices, _Indices]:
    """The event and the station of every recording."""
    from scipy.spatial.distance import cdist

    origins = _cartesian(sources, sources["depth"].to_numpy(float))
    sensors = _cartesian(site_table, _sensor_depths(site_table))
    sizes = min_stations * (1 + rng.pareto(_SIZE_EXPONENT, len(sources)))
    step = max(1, _PAIRS_AT_ONCE // len(site_table))
    events, sites = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    for first in range(0, len(sources), step):
        faintness = cdist(origins[first : first + step], sensors)
        faintness *= rng.lognormal(0, _LOUDNESS_SCATTER, faintness.shape)
        row, rank = np.nonzero(
            np.arange(1, len(site_table) + 1) <= sizes[first : first + step, None]
        )
        events.append(first + row)
        sites.append(faintness.argsort(axis=1)[row, rank])
    return np.concatenate(events), np.concatenate(sites)


def _travel_times(
    model: Model,
    sources: pd.DataFrame,
    site_table: pd.DataFrame,
    event: _Indices,
    site: _Indices,
    phase: _Indices,
) -> Floats:
    distance = _distances(_epicentres(sources)[:, event], _epicentres(site_table)[:, site])
    ends = [*(sources[name].to_numpy(float)[event] for name in Sources._fields[:3]), distance]
    seconds = np.empty(len(event))
    for number, name in enumerate("PS"):
        rays = phase == number
        if rays.any():
            own = Sources._make(values[rays] for values in ends)
            seconds[rays] = model._trace(name, site_table, site[rays], own)[0]
    return seconds


def _typical_p_time(
    site_table: pd.DataFrame, region: Region, model: Model, rng: np.random.Generator
) -> float:
    """Roughly the median P travel time (s) of a recording, by straight rays."""
    sources = pd.DataFrame(_hypocentres(region, 100, rng))
    event, site = _recordings(sources, site_table, 8, rng)
    depth = sources["depth"].to_numpy()
    rays = (
        _cartesian(sources, depth)[event] - _cartesian(site_table, _sensor_depths(site_table))[site]
    )
    mean = model._layered(site_table)
    speed = np.interp(depth[event] / 2, mean.depth, mean.vp)
    return float(np.median(np.linalg.norm(rays, axis=1) / speed))


def _sensor_depths(site_table: pd.DataFrame) -> Floats:
    return site_table["elevation"].to_numpy(float) / -1000


def _epicentres(table: pd.DataFrame) -> Floats:
    return table[["longitude", "latitude"]].to_numpy(float).T


def _cartesian(table: pd.DataFrame, depth: Floats) -> Floats:
    """Km from the Earth's centre, with a row for each place."""
    longitude, latitude = _epicentres(table)
    return (EARTH_RADIUS_KM - depth)[:, None] * unit_vectors(latitude, longitude)


def _distances(here: Floats, there: Floats) -> Floats:
    """Km between two sets of `_epicentres`."""
    (west, south), (east, north) = here, there
    _, _, metres = WGS84.inv(west, south, east, north)
    return np.asarray(metres) / 1000


def _median_size(errors: Any) -> float:
    return float(np.median(np.abs(errors))) if len(errors) else math.nan
