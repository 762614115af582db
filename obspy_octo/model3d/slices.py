"""Maps and vertical sections of a 3D model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError
from ..projection import WGS84, wrap_longitude
from ..readers.station_sources import station_table
from ..schema import Floats
from ..velocity import checked_phase, sensors_of
from .nodes import Nodes

_PIXELS = 300
_NEAR_SECTION = 0.1  # of its length, within which stations are shown
_STATIONS: dict[str, Any] = {
    "marker": "^", "s": 36, "color": "white", "edgecolors": "black", "linewidths": 0.8,
    "zorder": 3, "label": "Stations",
}  # fmt: skip


def plot_slice(nodes: Nodes, depth: Any, start: Any, end: Any, phase: str, stations: Any) -> Figure:
    if phase != "vp/vs":
        phase = checked_phase(phase)
    is_map = start is None and end is None
    try:
        values = np.array([depth] if is_map else [*start, *end], dtype=float)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all() or is_map == (depth is None) or len(values) not in (1, 4):
        raise InputError(
            "Give either a depth in km, or both a start and an end as (latitude, longitude)."
        )
    table = pd.DataFrame() if stations is None else station_table(stations)
    sensors = sensors_of(table) if len(table) else np.empty((0, 3))
    figure = Figure(figsize=(7.5, 6.5 if is_map else 4), layout="constrained")
    axes = figure.subplots()
    across, up, places = (_map if is_map else _section)(axes, nodes, values, sensors)
    flat = [np.broadcast_to(one, (len(up), len(across))).ravel() for one in places]
    if phase == "vp/vs":
        shown, label = nodes.velocity("P", *flat) / nodes.velocity("S", *flat), phase
    else:
        shown, label = nodes.velocity(phase, *flat), f"v{phase.lower()} (km/s)"
    rows, columns = nodes.indices(*flat[:2])
    outside = (rows % (len(nodes.y) - 1) == 0) | (columns % (len(nodes.x) - 1) == 0)
    image = np.ma.masked_array(shown, outside).reshape(len(up), len(across))
    limits = axes.get_xlim(), axes.get_ylim()
    colours = "RdYlBu_r" if phase == "vp/vs" else "RdYlBu"  # slow and wet are red
    mesh = axes.pcolormesh(across, up, image, cmap=colours, shading="nearest", rasterized=True)
    axes.set(xlim=limits[0], ylim=limits[1])
    figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)
    return figure


def _map(
    axes: Axes, nodes: Nodes, depth: Floats, sensors: Floats
) -> tuple[Floats, Floats, tuple[Any, ...]]:
    latitude, longitude = nodes.outline
    middle = nodes.centre[1]
    east = middle + wrap_longitude(longitude - middle)
    across, up = (np.linspace(one.min(), one.max(), _PIXELS) for one in (east, latitude))
    axes.scatter(middle + wrap_longitude(sensors[:, 1] - middle), sensors[:, 0], **_STATIONS)
    axes.set(xlim=across[[0, -1]], ylim=up[[0, -1]], xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.set_aspect(1 / max(np.cos(np.radians(nodes.centre[0])), 0.05))
    axes.xaxis.set_major_formatter(lambda value, _: f"{wrap_longitude(value):.8g}")
    axes.set_title(f"{depth[0]:g} km below sea level", loc="left")
    return across, up, (up[:, None], across, depth)


def _section(
    axes: Axes, nodes: Nodes, ends: Floats, sensors: Floats
) -> tuple[Floats, Floats, tuple[Any, ...]]:
    south, west, north, east = ends
    azimuth, _, metres = WGS84.inv(west, south, east, north)
    if not metres > 0:
        raise InputError("A section needs two different places, each as (latitude, longitude).")
    across = np.linspace(0, metres / 1000, _PIXELS)
    x, y, heading = np.outer([west, south, azimuth], np.ones(_PIXELS))
    longitude, latitude, _ = WGS84.fwd(x, y, heading, 1000 * across)
    origin = np.outer([west, south], np.ones(len(sensors))).tolist()
    bearing, _, ranges = np.array(WGS84.inv(*origin, *sensors[:, 1::-1].T.tolist()))
    along, aside = (f(np.radians(bearing - azimuth)) * ranges / 1000 for f in (np.cos, np.sin))
    near = (abs(aside) <= _NEAR_SECTION * across[-1]) & (along >= 0) & (along <= across[-1])
    axes.scatter(along[near], sensors[near, 2], clip_on=False, **_STATIONS)
    up = np.linspace(nodes.depth[0], nodes.depth[-1], _PIXELS)
    axes.set(xlim=across[[0, -1]], ylim=(up[-1], sensors[near, 2].min(initial=up[0])))
    axes.set(xlabel="Distance (km)", ylabel="Depth (km)")
    axes.set_title(f"From ({south:g}, {west:g}) to ({north:g}, {east:g})", loc="left")
    return across, up, (latitude, longitude, up[:, None])
