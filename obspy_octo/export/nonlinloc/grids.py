"""Size NonLinLoc's grids for a region and its stations."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...model3d.model import VelocityModel3D
from ...projection import WGS84
from ...readers.nonlinloc.flattening import grid_depth
from ...schema import DOWN, EARTH_RADIUS_KM, HORIZONTAL, Floats
from ...velocity import VelocityModel
from ..selection import Selection, numbers
from .layers import is_flattened
from .maps import Map, choose_map

_TRAVEL_TIME_NODES = 200_000  # at most, for each station and phase
_ALL_3D_NODES, _3D_NODES = 2e8, (1e6, 8e6)  # of one phase for all stations, and for each
_FIRST_CELLS = 1000  # roughly, in the octree search
_SIGMAS = 5
_VAST = 1.5  # times the length that the events need, beyond which a region is cropped
_STEPS_KM = [digit * 10.0**power for power in range(-4, 3) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class Grids:
    """Lengths are km, along east, north and down from sea level at the projection's centre.

    Depths are flattened if the model is.
    """

    map: Map
    step: float
    top: float  # of the travel-time grids, which run along distance and depth
    n_distances: int
    n_depths: int
    search_corner: list[float]
    search_nodes: list[int]
    cells: list[int]  # that the octree search starts from
    # Of 3D grids, east and north: their corner, and their numbers of nodes.
    volume: tuple[list[float], list[int]] | None = None

    @property
    def bottom(self) -> float:
        return self.top + self.step * (self.n_depths - 1)


def plan_grids(selection: Selection, sites: pd.DataFrame) -> Grids:
    """A search grid around the events, and travel-time grids that reach all of it.

    NLLoc drops a station whose travel-time grid misses any corner of the search grid.
    """
    region, model = selection.context.region, mean_model(selection)
    events, flattened = selection.events, is_flattened(model)
    longitudes, latitudes = np.meshgrid(
        region.longitude[0] + np.linspace(0, region._width, 41), np.linspace(*region.latitude, 41)
    )
    chart = _map(selection, sites, np.column_stack([latitudes.ravel(), longitudes.ravel()]))
    depths = grid_depth(region.depth, flattened)
    sources = np.array(
        [*chart.to_map(*_places(events).T), grid_depth(numbers(events, "depth"), flattened)]
    )
    axes = zip([*chart.to_map(latitudes, longitudes), depths], sources, strict=True)
    inside = [np.append(edges, own) for edges, own in axes]
    low, high = np.array([(axis.min(), axis.max()) for axis in inside]).T
    if len(selection.sites):
        low, high = _cropped(low, high, sources, _room(selection))
    # NLLoc rejects a location on the grid's side, and its map only approximates ours.
    margin = 0.03 * (high - low) * [1, 1, 0]
    low, high = low - margin, high + margin

    places = chart.to_map(*_places(sites).T).T
    sensors = grid_depth(np.nan_to_num(numbers(sites, "elevation")) / -1000, flattened)
    to_corner = np.maximum(abs(places - low[HORIZONTAL]), abs(places - high[HORIZONTAL]))
    farthest = 1.02 * np.hypot(*to_corner.T).max()
    top, bottom = min(low[DOWN], sensors.min()), max(high[DOWN], sensors.max())
    # First arrivals dive below both their ends, but not to where the model no longer changes.
    deepest_change = grid_depth(min(model.depth[-1], EARTH_RADIUS_KM / 2), flattened)
    bottom = max(bottom, min(float(deepest_change), bottom + farthest / 2))
    if flattened:  # there a straight ray sags, as a chord does below its arc
        bottom += farthest**2 / (8 * EARTH_RADIUS_KM)

    area = farthest * max(bottom - top, farthest / 20)
    step = next(step for step in _STEPS_KM if area / step**2 <= _TRAVEL_TIME_NODES)
    volume = None
    if isinstance(own := selection.context.velocity_model, VelocityModel3D):
        corners = np.vstack([places, low[HORIZONTAL], high[HORIZONTAL]])
        step = _step_in_3d(own._nodes.spacing, [*np.ptp(corners, axis=0), bottom - top], len(sites))
        west, east = np.floor(corners.min(axis=0) / step) - 2, np.ceil(corners.max(axis=0) / step)
        volume = (west * step).tolist(), [int(count) for count in east - west + 3]
    first, last = np.floor(low / step), np.ceil(high / step)
    if region.depth[0] == region.depth[1]:  # a slab of one step, with the depth in its middle
        first[DOWN] = depths[0] / step - 0.5
        last[DOWN] = first[DOWN] + 1
    else:
        first[DOWN], last[DOWN] = first[DOWN] - 1, last[DOWN] + 1
    first_depth, last_depth = math.floor(top / step) - 2, math.ceil(bottom / step) + 3
    sides = np.round(last - first)
    return Grids(
        chart,
        step=step,
        top=first_depth * step,
        n_distances=math.ceil(farthest / step) + 4,
        n_depths=last_depth - first_depth + 1,
        search_corner=(first * step).tolist(),
        search_nodes=[int(side) + 1 for side in sides],
        cells=[min(math.ceil(n), 50) for n in sides / np.cbrt(sides.prod() / _FIRST_CELLS)],
        volume=volume,
    )


def mean_model(selection: Selection) -> VelocityModel:
    return selection.context.velocity_model._layered(selection.context.stations)


def _step_in_3d(own: float, sides: list[float], n_sites: int) -> float:
    """NonLinLoc's cells are cubes, and every station's grids hold all the others."""
    most = np.clip(_ALL_3D_NODES / n_sites, *_3D_NODES)
    step = min(own / 2, max(sides) / 100)
    while np.prod(np.divide(sides, step) + 6) > most:
        step *= 1.05
    step = max(float(f"{step:.2g}"), _STEPS_KM[0])
    if step > 2 * own:
        warnings.warn(
            f"NonLinLoc's grids must hold all stations, and so have cells of {step:g} km, where "
            f"the model has {own:.2g} km. For finer ones, drop the far stations' picks from "
            "result.assignments first.",
            stacklevel=5,
        )
    return step


def _places(table: pd.DataFrame) -> Floats:
    return np.column_stack([numbers(table, "latitude"), numbers(table, "longitude")])


def _paths(selection: Selection) -> Floats:
    """For each pick, the latitude and longitude of its event and of its site."""
    sites = _places(selection.context.stations)[selection.sites]
    return np.column_stack([_places(selection.events)[selection.owner], sites])


def _map(selection: Selection, sites: pd.DataFrame, region: Floats) -> Map:
    """The map for the picks' paths. `region` holds places that stand in if there are no events."""
    sources = _places(selection.events) if len(selection.events) else region
    chart, shortfall = choose_map(sources, _places(sites), _paths(selection))
    if shortfall and len(selection.events):
        warnings.warn(shortfall, stacklevel=5)
    return chart


def _room(selection: Selection) -> float:
    """Km by which another locator may move an event."""
    events = selection.events
    north, east, site_north, site_east = _paths(selection).T
    _, _, metres = WGS84.inv(east, north, site_east, site_north)
    ranges = np.hypot(metres / 1000, numbers(events, "depth")[selection.owner])
    errors = np.nan_to_num([numbers(events, f"{way}_error") for way in ("horizontal", "depth")])
    return float(max(np.median(ranges), _SIGMAS * np.quantile(errors.max(axis=0), 0.95)))


def _cropped(low: Floats, high: Floats, sources: Floats, room: float) -> tuple[Floats, Floats]:
    """A region that was not given reaches far beyond its events, and would coarsen the grids."""
    near = np.maximum(low, sources.min(axis=1) - room), np.minimum(high, sources.max(axis=1) + room)
    is_vast = high - low > _VAST * (near[1] - near[0])
    return np.where(is_vast, near[0], low), np.where(is_vast, near[1], high)
