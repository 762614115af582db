"""Eastings and northings in a user's projected coordinate reference system."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..errors import InputError, in_brief, shown
from ..schema import KM_PER_DEGREE, Floats
from .cells import TableSource

_EXAMPLE = 'such as crs="EPSG:32633"'
_NEAR_KM = 100.0  # of a system's area of use
_FAR_KM = 1500.0  # whole countries use one UTM zone, several zones away from its own


def checked_crs(crs: Any) -> str:
    """Anything that pyproj takes for a projected system, as text that can be stored."""
    try:
        system = CRS.from_user_input(crs)
    except (ProjError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"crs={shown(crs)} is unknown ({in_brief(error)}). Give the projected system of the "
            f"stations' easting and northing, {_EXAMPLE}."
        ) from None
    if not system.is_projected:
        raise InputError(
            f"crs={shown(crs)} is a {system.type_name}, not a projected one. Give that of the "
            f"easting and northing, {_EXAMPLE}; latitude and longitude need none."
        )
    authority = system.to_authority(min_confidence=100)
    text = ":".join(authority) if authority else system.srs
    try:
        _transformer(text)
    except ProjError as error:
        raise InputError(
            f"crs={shown(crs)} cannot be turned into latitude and longitude ({in_brief(error)}). "
            f"Give another, {_EXAMPLE}."
        ) from None
    return text


def to_easting_northing(
    crs: str, latitude: ArrayLike, longitude: ArrayLike
) -> tuple[Floats, Floats]:
    """WGS 84 degrees in the system's own unit, such as m or feet. `crs` is from `checked_crs`."""
    return _transformed(crs, longitude, latitude, "INVERSE")


def from_easting_northing(crs: str, easting: Floats, northing: Floats) -> tuple[Floats, Floats]:
    """Latitudes and longitudes, unchecked."""
    longitude, latitude = _transformed(crs, easting, northing, "FORWARD")
    return latitude, longitude


def metres_in_unit(crs: str) -> float:
    return float(CRS(crs).axis_info[0].unit_conversion_factor)


def to_degrees(
    crs: str, easting: Floats, northing: Floats, source: TableSource, are_x_and_y: bool
) -> tuple[Floats, Floats]:
    """Latitudes and longitudes, NaN where a value is missing. Refuses places that do not fit.

    :param are_x_and_y: The columns are named so. In some systems x is the northing.
    """
    known = np.isfinite(easting) & np.isfinite(northing)
    latitude, longitude, outside = _placed(crs, easting, northing)
    if not known.any() or (outside[known] <= _NEAR_KM).all():
        return latitude, longitude
    system = CRS(crs)
    if np.median(outside[known]) > _NEAR_KM:
        *swapped, off = _placed(crs, northing, easting)
        is_x_north = are_x_and_y and system.axis_info[0].direction == "north"
        reach = _FAR_KM if np.median(outside[known]) > _FAR_KM else _NEAR_KM
        if is_x_north and (off[known] <= reach).all():
            return swapped[0], swapped[1]
        if (off[known] <= _NEAR_KM).all():
            raise InputError(
                f"{source.name}: the stations lie outside the area of {system.name}, but inside "
                "it if easting and northing are swapped. Swap those columns, or check crs=."
            )
        if (_placed(crs, 1000 * easting, 1000 * northing)[2][known] <= _NEAR_KM).all():
            raise InputError(
                f"{source.name}: the stations lie outside the area of {system.name}, but inside "
                "it if they are in km. Name the columns as 'easting (km)', or check crs=."
            )
    if (far := known & (outside > _FAR_KM)).any():
        row = int(far.argmax())
        raise InputError(
            f"{source.name}: easting {easting[row]:.10g} and northing {northing[row]:.10g} lie far "
            f"outside the area of {system.name}. Check crs=, the unit "
            f"({system.axis_info[0].unit_name}), and whether the columns are swapped."
        )
    return latitude, longitude


def _placed(crs: str, easting: Floats, northing: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitudes, longitudes, and how far each lies outside the system's area of use (km)."""
    latitude, longitude = from_easting_northing(crs, easting, northing)
    # Far from its centre a projection wraps around, or gives up.
    again = to_easting_northing(crs, latitude, longitude)
    with np.errstate(invalid="ignore", over="ignore"):
        is_sound = np.hypot(again[0] - easting, again[1] - northing) * metres_in_unit(crs) < 100
    latitude, longitude = (np.where(is_sound, angle, np.nan) for angle in (latitude, longitude))
    return latitude, longitude, km_outside(crs, latitude, longitude)


def km_outside(crs: str, latitude: Floats, longitude: Floats) -> Floats:
    """Roughly, of the system's area of use: 0 if it states none, and infinite for no place."""
    area = CRS(crs).area_of_use
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    width = east - west if east > west else east - west + 360
    off_centre = abs((longitude - west - width / 2 + 180) % 360 - 180)
    across = np.maximum(off_centre - width / 2, 0) * np.cos(np.radians(latitude))
    along = latitude - np.clip(latitude, south, north)
    return np.nan_to_num(KM_PER_DEGREE * np.hypot(across, along), nan=np.inf)


def _transformed(crs: str, x: ArrayLike, y: ArrayLike, direction: str) -> tuple[Floats, Floats]:
    # As lists, since pyproj takes an array of one value for a number.
    points = (np.array(values, dtype=float, ndmin=1).tolist() for values in (x, y))
    first, second = _transformer(crs).transform(*points, direction=direction)[:2]  # type: ignore[call-overload]
    return np.array(first, dtype=float), np.array(second, dtype=float)


@functools.lru_cache(maxsize=8)
def _transformer(crs: str) -> Transformer:
    return Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
