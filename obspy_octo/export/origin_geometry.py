"""Rays, azimuthal gaps and error ellipsoids, for all events at once."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..projection import WGS84
from ..schema import KM_PER_DEGREE, Floats, Integers
from ..velocity import Sources
from .selection import Selection, numbers

CONFIDENCE_PERCENT = 68.3
# One-sigma axes hold 68.3 % in one dimension. In two and three, they grow by the root of the
# 68.3 % quantile of χ² with that many degrees of freedom.
_ELLIPSE_SCALE = 1.5158
_ELLIPSOID_SCALE = 1.8786


class Rays(NamedTuple):
    """From each pick's origin to its site."""

    distance: Floats  # km, epicentral
    azimuth: Floats  # degrees clockwise from north, at the epicentre
    takeoff_angle: Floats  # degrees from straight down


def trace_rays(selection: Selection) -> Rays:
    events, stations = selection.events, selection.context.stations
    # A site's P and S share a path.
    path, pairs = pd.factorize(selection.owner * len(stations) + selection.sites)
    owners, sites = np.divmod(pairs, max(len(stations), 1))
    west, south = (numbers(events, name)[owners] for name in ("longitude", "latitude"))
    east, north = (numbers(stations, name)[sites] for name in ("longitude", "latitude"))
    azimuth, _, metres = (np.asarray(part)[path] for part in WGS84.inv(west, south, east, north))
    distance, depth = metres / 1000, numbers(events, "depth")[selection.owner]
    sources = south[path], west[path], depth, distance
    takeoff_angle = np.empty(len(distance))

    def aim(phase: str, rows: NDArray[np.bool_]) -> None:
        if rows.any():
            model = selection.context.velocity_model
            own = Sources(*(values[rows] for values in sources))
            _, takeoff_angle[rows] = model._trace(phase, stations, selection.sites[rows], own)

    with ThreadPoolExecutor(2) as pool:  # the solver works without the GIL
        list(pool.map(aim, "PS", (~selection.is_s, selection.is_s)))
    return Rays(distance, azimuth % 360, takeoff_angle)


def station_coverage(selection: Selection, rays: Rays) -> dict[str, Floats | Integers]:
    """How the sites surround each event, under OriginQuality's names. Angles are degrees."""
    count, owner = len(selection.events), selection.owner
    pair = owner * len(selection.context.stations) + selection.sites
    used = np.flatnonzero(numbers(selection.picks, "time_weight") != 0)
    associated_sites = np.unique(pair, return_index=True)[1]
    used_sites = used[np.unique(pair[used], return_index=True)[1]]
    group = owner[used_sites]
    sizes = np.bincount(group, minlength=count)
    starts = np.cumsum(sizes) - sizes

    def ascending(values: Floats) -> Floats:
        return values[used_sites][np.lexsort((values[used_sites], group))]

    distances = np.append(ascending(rays.distance) / KM_PER_DEGREE, np.nan)

    def ranked(rank: Integers | int) -> Floats:
        return distances[np.where(sizes > 0, starts + rank, -1)]

    # Without one site, the gap runs from a site to the next but one.
    azimuths = ascending(rays.azimuth)
    turns, place = np.divmod(np.arange(len(group)) - starts[group] + 2, sizes[group])
    gaps = np.minimum(azimuths[starts[group] + place] + 360 * turns - azimuths, 360)
    secondary_gap = np.full(count, np.nan)
    np.fmax.at(secondary_gap, group, gaps)
    return {
        "associated_phase_count": np.diff(selection.bounds),
        "used_phase_count": np.bincount(owner[used], minlength=count),
        "associated_station_count": np.bincount(owner[associated_sites], minlength=count),
        "used_station_count": sizes,
        "secondary_azimuthal_gap": secondary_gap.round(2),
        "minimum_distance": ranked(0).round(8),
        "maximum_distance": ranked(sizes - 1).round(8),
        "median_distance": ((ranked((sizes - 1) // 2) + ranked(sizes // 2)) / 2).round(8),
    }


def error_shapes(selection: Selection) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The 68.3 % ellipse and ellipsoid in m and degrees, under ObsPy's names; NaN if unknown.

    The ellipsoid's angles are QuakeML's: start with the major axis north and the minor axis east,
    turn by the azimuth, dip by the plunge, and roll about the major axis by the rotation.
    """
    cells = ("nn", "en", "nd", "en", "ee", "ed", "nd", "ed", "dd")  # north, east, down
    covariance = np.column_stack([numbers(selection.events, f"cov_{cell}") for cell in cells])
    unknown = np.isnan(covariance).any(axis=1)
    covariance = np.nan_to_num(covariance).reshape(-1, 3, 3)

    (shortest, longest), (_, long_axis) = _principal_axes(covariance[:, :2, :2], _ELLIPSE_SCALE)
    north, east = long_axis.T
    ellipse = {
        "horizontal_uncertainty": longest,
        "min_horizontal_uncertainty": shortest,
        "max_horizontal_uncertainty": longest,
        "azimuth_max_horizontal_uncertainty": _angle(east, north) % 180,
    }

    (shortest, middle, longest), (minor, _, major) = _principal_axes(covariance, _ELLIPSOID_SCALE)
    _, _, down = major.T
    major = major * np.where(down < 0, -1, 1)[:, None]  # so that it plunges downward
    north, east, down = major.T
    azimuth = np.arctan2(east, north)
    level = np.column_stack([-np.sin(azimuth), np.cos(azimuth), np.zeros_like(azimuth)])
    rotation = _angle((minor * np.cross(major, level)).sum(axis=1), (minor * level).sum(axis=1))
    ellipsoid = {
        "semi_major_axis_length": longest,
        "semi_minor_axis_length": shortest,
        "semi_intermediate_axis_length": middle,
        "major_axis_plunge": _angle(down, np.hypot(north, east)),
        "major_axis_azimuth": np.degrees(azimuth) % 360,
        "major_axis_rotation": rotation % 180,
    }

    def tidy(shape: dict[str, Floats]) -> dict[str, Floats]:
        return {name: np.where(unknown, np.nan, value.round(3)) for name, value in shape.items()}

    return tidy(ellipse), tidy(ellipsoid)


def _principal_axes(covariance: Floats, scale: float) -> tuple[Floats, Floats]:
    """Semi-axes (m) and their unit vectors, from covariances in km².

    Both are indexed by axis, shortest first, and then by event.
    """
    variances, directions = np.linalg.eigh(covariance)
    return 1000 * scale * np.sqrt(np.maximum(variances, 0)).T, directions.transpose(2, 0, 1)


def _angle(sine: Floats, cosine: Floats) -> Floats:
    return np.degrees(np.arctan2(sine, cosine))
