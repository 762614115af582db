"""An Earth whose velocity is linear in all three directions, where rays have a closed form."""

import numpy as np
import pandas as pd
from worlds import CENTRE, WGS84, degrees, grid, noise, sources

from obspy_octo import VelocityModel3D

SLOPES = np.array([0.03, -0.015, 0.08])  # 1/s: east, north and down
AT_CENTRE, RATIO = 5.0, 1.75
STATIONS = grid(3, 30, elevation=np.linspace(-400, 900, 9))


def on_map(latitude, longitude, depth, centre=CENTRE):
    """Km east, north and down, along the last axis."""
    latitude, longitude, depth = (
        1.0 * one for one in np.broadcast_arrays(latitude, longitude, depth)
    )
    azimuth, _, metres = WGS84.inv(
        0 * depth + centre[1], 0 * depth + centre[0], longitude, latitude
    )
    angle = np.radians(azimuth)
    return np.stack([metres / 1e3 * np.sin(angle), metres / 1e3 * np.cos(angle), depth], axis=-1)


def vp_at(places):
    return AT_CENTRE + places @ SLOPES


def p_time(here, there):
    slope = np.linalg.norm(SLOPES)
    squared = ((here - there) ** 2).sum(axis=-1)
    return np.arccosh(1 + slope**2 * squared / (2 * vp_at(here) * vp_at(there))) / slope


def node_arrays(centre=CENTRE, side=9):
    """Uneven, and 60 km across."""
    km = 30 * np.sinh(np.linspace(-1, 1, side)) / np.sinh(1)
    latitude, longitude = degrees(0, km, centre)["latitude"], degrees(km, 0, centre)["longitude"]
    depth = np.array([-1.0, 2, 10, 30])
    z, y, x = np.meshgrid(depth, latitude, longitude, indexing="ij")
    vp = vp_at(on_map(y, x, z, centre))
    return {
        "depth": depth,
        "latitude": latitude,
        "longitude": longitude,
        "vp": vp,
        "vs": vp / RATIO,
    }


def model(centre=CENTRE, spacing=2.0):
    """Coarse grids are quick, and good to a few ms in so smooth an Earth."""
    return VelocityModel3D.from_grid(**node_arrays(centre), earth="flat").with_grids(
        spacing=spacing
    )


def simulate(count=80, error=0.02, seed=0, stations=STATIONS):
    """The true events, and their picks among noise."""
    rng = np.random.default_rng(seed)
    seconds = 40 * np.arange(count) + rng.uniform(0, 20, count)
    events = sources(seconds, *rng.uniform(-11, 11, (2, count)), rng.uniform(2, 12, count))
    event, site = np.indices((count, len(stations))).reshape(2, -1)
    sensors = on_map(stations["latitude"], stations["longitude"], stations["elevation"] / -1e3)
    travel = p_time(places_of(events)[event], sensors[site])
    tables = [noise(stations, 2 * count, 40 * count, seed)]
    for phase, factor in zip("PS", (1, RATIO), strict=True):
        lags = pd.to_timedelta(rng.normal(factor * travel, error), unit="s")
        columns = {"station": stations["id"].to_numpy()[site], "phase": phase, "event": event}
        tables.append(pd.DataFrame(columns | {"time": events["time"].array[event] + lags}))
    return events, pd.concat(tables).sort_values("time", ignore_index=True)


def places_of(events):
    return on_map(*(events[name].to_numpy() for name in ("latitude", "longitude", "depth")))
