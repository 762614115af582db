"""Where a run takes place: its stations and its regions, on one map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from ..projection import Projection, direction_of, distances_from, outline, unit_vectors
from ..region import Region
from ..schema import LARGEST_RADIUS_KM, Floats, Mask
from .regions import SMALLEST_KM, Regions, centre_of, coordinates, radius_of

_NEIGHBOURS = 32  # that the search consults
_USUAL_RANGE_KM = 20.0  # of crustal events from their nearest station


@dataclass(frozen=True, eq=False)
class Geometry:
    regions: Regions
    projection: Projection
    sites: NDArray[np.intp]  # the rows of the site table that take part: the engine's stations
    places: Floats  # of those: km east, north and down
    site_table: pd.DataFrame

    def outline(self, region: Region) -> tuple[Floats, Floats]:
        """Km east and north."""
        return self.projection.to_map(*outline(region))

    def inside(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """The engine's outline has straight sides, which stray from the region's by some metres."""
        region = self.regions.reported
        half = region._width / 2
        off = (longitude - region.longitude[0] - half + 180) % 360 - 180
        west, east = (
            (edge + 180) % 360 - 180 if abs(edge) > 180 else edge for edge in region.longitude
        )
        longitude = np.where(off < -half, west, np.where(off > half, east, longitude))
        return np.clip(latitude, *region.latitude), longitude

    def keeping(self, sites: NDArray[np.intp]) -> Geometry:
        """With only some of its sites."""
        kept = np.isin(self.sites, sites)
        return self if kept.all() else replace(self, sites=sites, places=self.places[kept])

    @cached_property
    def aperture(self) -> float:
        """Km across the stations."""
        return max(
            2 * np.linalg.norm(self.places - self.places.mean(axis=0), axis=1).max(),
            10 * SMALLEST_KM,
        )

    @cached_property
    def search_stations(self) -> Mask:
        """The stations that the search consults. Those of a fibre or a nodal array are thinned,
        since the nearest few would show no moveout. Fits use all.
        """
        search_stations = np.ones(len(self.places), dtype=bool)
        scale = min(np.ptp(self.regions.search.depth) or np.inf, self.aperture, _USUAL_RANGE_KM)
        if len(search_stations) > 2 * _NEIGHBOURS:
            from scipy.spatial import cKDTree

            tree = cKDTree(self.places)
            crowded = tree.query(self.places, [_NEIGHBOURS])[0][:, 0] < scale / 4
            for station in np.flatnonzero(crowded).tolist():
                if search_stations[station]:
                    near = np.array(tree.query_ball_point(self.places[station], scale / 25))
                    search_stations[near[crowded[near] & (near > station)]] = False
        return search_stations

    @cached_property
    def spacing(self) -> tuple[float, float]:
        """The typical km from a station to its nearest, and to its sixth nearest."""
        places = self.places[self.search_stations]
        some = places[:: 1 + len(places) // 100]
        ranges = np.sqrt(((some[:, None] - places) ** 2).sum(axis=2))
        ranks = np.minimum([1, 6], len(places) - 1)
        nearest, sixth = np.median(np.partition(ranges, ranks, axis=1)[:, ranks], axis=0)
        return max(nearest, sixth / 4, SMALLEST_KM), max(sixth, SMALLEST_KM)


def build_geometry(sites: pd.DataFrame, wanted: Mask, regions: Regions) -> Geometry:
    """The wanted sites that are near enough to the search to take part."""
    centre, radius = centre_of(regions.search), radius_of(regions.search)
    if not radius <= LARGEST_RADIUS_KM:
        raise InputError(
            f"The region reaches {radius:,.0f} km from its centre, and the limit is "
            f"{LARGEST_RADIUS_KM:,.0f}. Check the order of its longitudes, or associate one part "
            "at a time."
        )
    latitude, longitude, _ = coordinates(sites)
    distance = distances_from(centre, unit_vectors(latitude, longitude))
    usual = np.quantile(distance[wanted], 0.75, method="lower")
    rows = np.flatnonzero(
        wanted & (distance <= np.clip(8 * max(usual, radius), 500, LARGEST_RADIUS_KM))
    )
    if len(rows) == 0:
        raise InputError(
            f"The nearest station is {distance[wanted].min():,.0f} km from the region's centre. "
            "Check the signs, and whether latitude and longitude are swapped."
        )
    return _on_map(sites, rows, regions)


def geometry_of_sources(
    sites: pd.DataFrame, rows: NDArray[np.intp], region: Region, deepest: float
) -> Geometry:
    """For events that are found already. Travel times are finest down to the `deepest` (km)."""
    top, bottom = region.depth
    usual = replace(region, depth=(top, min(max(deepest, top + (bottom - top) / 100), bottom)))
    return _on_map(sites, rows, Regions(region, usual, region))


def _on_map(sites: pd.DataFrame, rows: NDArray[np.intp], regions: Regions) -> Geometry:
    latitude, longitude, elevation = coordinates(sites)
    projection = Projection(*direction_of(centre_of(regions.search)))
    places = np.column_stack(
        [*projection.to_map(latitude[rows], longitude[rows]), -elevation[rows] / 1e3]
    )
    geometry = Geometry(regions, projection, rows, places, sites)
    if min(map(np.ptp, geometry.outline(regions.reported))) < SMALLEST_KM:
        raise InputError("The region is under 5 m wide. Widen it, or leave it out.")
    return geometry
