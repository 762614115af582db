"""The demo's made-up data: six hours of aftershocks on a dipping fault, under 30 stations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from obspy.core.inventory import Inventory, Network, Station
from pyproj import Proj

from ..region import Region
from ..schema import Floats
from ..synthetic import Simulation, simulate
from ..velocity import VelocityModel

AMPLITUDE_TYPE = "iaspei"

_START = pd.Timestamp("2024-05-01T00:00:00Z")
_DURATION_S = 6 * 3600.0
_N_EVENTS, _N_STATIONS = 500, 30
_STRIKE, _DIP = np.radians([150.0, 50.0])
_SMALLEST_ML, _ML_SCATTER = 0.5, 0.2
_PATH_DELAY_S, _PATH_WAVELENGTH_KM = 0.1, 25.0
# Hours from the start, slowness (s/km) and backazimuth (degrees): two glitches, two teleseisms.
INTRUDERS = ((1.5, 0.0, 0.0), (2.5, 0.06, 40.0), (3.5, 0.0, 0.0), (4.5, 0.08, 250.0))


def simulate_sequence() -> Simulation:
    """Its events have a `magnitude`, and its picks an `amplitude`."""
    rng = np.random.default_rng(0)
    plain = simulate(
        _stations(rng),
        Region(latitude=(42.5, 43.1), longitude=(12.8, 13.6), depth=(0, 20)),
        VelocityModel.from_nodes(depth=[0, 5, 30], vp=[5.2, 6.0, 6.7], vs=[2.9, 3.4, 3.8]),
        events=_aftershocks(rng),
        start=_START,
        duration=_DURATION_S,
        pick_error=0.03,
        station_delay=0.05,
        outlier_fraction=0.02,
        wrong_label_fraction=0.01,
    )
    # Gutenberg and Richter's law with b = 1. The larger an event, the more picks it has.
    sizes = np.sort(_SMALLEST_ML + rng.exponential(1 / np.log(10), _N_EVENTS))
    events = plain.events.assign(magnitude=sizes[plain.events["n_picks"].argsort().argsort()])
    picks = pd.concat([plain.picks, _intruder_picks(plain.stations, rng)], ignore_index=True)
    picks = _through_the_ground(picks, events, plain.stations, rng)
    return replace(plain, picks=picks.sort_values("time", ignore_index=True), events=events)


def as_inventory(stations: pd.DataFrame) -> Inventory:
    rows = stations[["id", "latitude", "longitude", "elevation"]].to_numpy().tolist()
    members = [Station(name.removeprefix("XX."), *position) for name, *position in rows]
    return Inventory([Network("XX", members)], source="obspy-octo demo")


def hypocentres(events: pd.DataFrame) -> Floats:
    """Rows of km east, north and down."""
    return np.column_stack([*_kilometres(events), events["depth"]])


def _stations(rng: np.random.Generator) -> pd.DataFrame:
    """A jittered spiral, densest above the fault."""
    number = np.arange(1, _N_STATIONS + 1)
    radius, angle = 32 * (number / _N_STATIONS) ** 0.7, 2.4 * number
    east, north = radius * [np.cos(angle), np.sin(angle)] + rng.normal(0, 1.5, (2, _N_STATIONS))
    return _places(east, north).assign(
        id=[f"XX.S{n:02}" for n in number], elevation=rng.integers(200, 1500, _N_STATIONS)
    )


def _aftershocks(rng: np.random.Generator) -> pd.DataFrame:
    along, down, off = rng.normal(0, [[6.0], [2.8], [0.2]], (3, _N_EVENTS))  # km
    across = down * np.cos(_DIP) + off * np.sin(_DIP)
    east = along * np.sin(_STRIKE) + across * np.cos(_STRIKE)
    north = along * np.cos(_STRIKE) - across * np.sin(_STRIKE)
    # Omori's law: the rate falls as 1 / (c + t).
    c = 1800.0
    seconds = c * ((1 + _DURATION_S / c) ** np.sort(rng.random(_N_EVENTS)) - 1)
    return _places(east, north).assign(
        depth=9 + down * np.sin(_DIP) - off * np.cos(_DIP), time=_START.timestamp() + seconds
    )


def _intruder_picks(stations: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Plane fronts, which every station takes for a P wave."""
    east, north = _kilometres(stations)
    fronts = []
    for hours, slowness, degrees in INTRUDERS:
        toward = east * np.sin(np.radians(degrees)) + north * np.cos(np.radians(degrees))
        seconds = 3600 * hours - slowness * (toward + rng.normal(0, 0.5, len(stations)))
        times = _START + pd.to_timedelta(seconds, unit="s")
        fronts.append(pd.DataFrame({"station": stations["id"], "time": times}))
    return pd.concat(fronts).assign(phase="P", event=-1)


def _through_the_ground(
    picks: pd.DataFrame, events: pd.DataFrame, stations: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """With amplitudes, and with the delays of a 3D crust: at each station, a smooth function of
    the source's place.
    """
    is_real = picks["event"].to_numpy() >= 0
    sources = events.iloc[picks["event"].to_numpy()]
    rows = pd.Index(stations["id"]).get_indexer(pd.Index(picks["station"]))
    source = hypocentres(sources).T
    sensor = np.array([*_kilometres(stations), -stations["elevation"] / 1000])[:, rows]

    wavenumbers = rng.normal(0, 2 * np.pi / _PATH_WAVELENGTH_KM, (3, len(stations)))[:, rows]
    angle = (wavenumbers * source).sum(axis=0) + rng.uniform(0, 2 * np.pi, len(stations))[rows]
    delay = _PATH_DELAY_S * np.sin(angle) * np.where(picks["phase"] == "S", 1.75, 1)

    km = np.linalg.norm(source - sensor, axis=0)
    term = 1.11 * np.log10(km) + 0.00189 * km - 2.09  # IASPEI (2013)
    log_nm = np.where(is_real, sources["magnitude"] - term, 1) + rng.normal(0, _ML_SCATTER, len(km))
    return picks.assign(
        time=picks["time"] + pd.to_timedelta(is_real * delay, unit="s"),
        amplitude=(10**log_nm).round(2),
    )


def _sheet() -> Proj:
    return Proj(proj="aeqd", lat_0=42.8, lon_0=13.2, units="km")


def _places(east_km: Floats, north_km: Floats) -> pd.DataFrame:
    longitude, latitude = _sheet()(east_km, north_km, inverse=True)
    return pd.DataFrame({"latitude": latitude, "longitude": longitude})


def _kilometres(places: pd.DataFrame) -> tuple[Floats, Floats]:
    """East and north."""
    return _sheet()(places["longitude"].to_numpy(), places["latitude"].to_numpy())
