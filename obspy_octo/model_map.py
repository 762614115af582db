"""The horizontal coordinates that a 3D model's nodes are given in."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyproj import Proj
from pyproj.exceptions import ProjError

from .errors import InputError, in_brief, shown
from .schema import KM_PER_DEGREE, Floats
from .tables.crs import checked_crs, from_easting_northing, metres_in_unit, to_easting_northing

DEGREES, CRS = "degrees", "crs"
# As NonLinLoc names them. SDC is SIMUL's short distance conversion.
SIMPLE, SDC, MERCATOR, LAMBERT, AZIMUTHAL = TRANSFORMS = (
    "SIMPLE", "SDC", "TRANS_MERC", "LAMBERT", "AZIMUTHAL_EQUIDIST",
)  # fmt: skip
WGS84_AXES = (6_378_137.0, 1 / 298.257223563)
# The constants of SDC: km, and the tangent of the geocentric latitude over that of the geographic.
_SDC_RADIUS, _SDC_FLATTENING, _GEOCENTRIC = 6378.135, 1 / 298.26, 0.99330647


@dataclass(frozen=True)
class ModelMap:
    """In `DEGREES`, x and y are longitude and latitude. In all other kinds they are km."""

    kind: str = DEGREES
    latitude: float = 0.0  # of the origin
    longitude: float = 0.0
    rotation: float = 0.0  # the azimuth of the y axis
    left_handed: bool = False  # x points west if y points north
    ellipsoid: tuple[float, float] = WGS84_AXES  # the equator's radius (m), and the flattening
    parallels: tuple[float, float] = (0.0, 0.0)  # of LAMBERT
    scale: float = 1.0  # of MERCATOR, like the false easting (km)
    false_easting: float = 0.0
    crs: str = ""

    def __post_init__(self) -> None:
        if self.kind not in (DEGREES, CRS, *TRANSFORMS):
            raise InputError(
                f"The map {shown(self.kind)} is unknown. Use one of {', '.join(TRANSFORMS)}."
            )
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 360):
            raise InputError(
                f"The model's origin ({self.latitude:g}, {self.longitude:g}) lies off the Earth. "
                "Give its latitude and then its longitude."
            )
        if not abs(self.rotation) <= 360:
            raise InputError(f"The model's rotation is {self.rotation:g}. Give it in degrees.")
        if self.kind == CRS:
            checked_crs(self.crs)
        elif self.kind in (MERCATOR, LAMBERT, AZIMUTHAL):
            _projection(self)

    def to_model(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Not finite where the map does not reach."""
        if self.kind == DEGREES:
            return longitude, latitude
        with np.errstate(invalid="ignore"):
            east, north = self._forward(latitude, longitude)
            cosine, sine = self._turn
            x, y = east * cosine - north * sine, east * sine + north * cosine
        return -x if self.left_handed else x, y

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Latitudes and longitudes."""
        if self.kind == DEGREES:
            return y, x
        x, (cosine, sine) = -x if self.left_handed else x, self._turn
        east, north = x * cosine + y * sine, y * cosine - x * sine
        if self.kind == CRS:
            per_km = 1000 / metres_in_unit(self.crs)
            return from_easting_northing(self.crs, east * per_km, north * per_km)
        if self.kind in (SIMPLE, SDC):
            latitude = self.latitude + north / self._km_per_degree(np.zeros(1))[1]
            return latitude, self.longitude + east / self._km_per_degree(latitude)[0]
        east = east - self.false_easting
        longitude, latitude = _projection(self)(east.tolist(), north.tolist(), inverse=True)
        return np.array(latitude), np.array(longitude)

    @property
    def _turn(self) -> tuple[float, float]:
        return math.cos(math.radians(self.rotation)), math.sin(math.radians(self.rotation))

    def _forward(self, latitude: Floats, longitude: Floats) -> tuple[Floats, Floats]:
        """Km east and north."""
        if self.kind == CRS:
            east, north = to_easting_northing(self.crs, latitude, longitude)
            km = metres_in_unit(self.crs) / 1000
            return east * km, north * km
        if self.kind in (SIMPLE, SDC):
            eastward, northward = self._km_per_degree(latitude)
            degrees = (longitude - self.longitude + 180) % 360 - 180
            return degrees * eastward, (latitude - self.latitude) * northward
        east, north = map(np.array, _projection(self)(longitude.tolist(), latitude.tolist()))
        return east + self.false_easting, north

    def _km_per_degree(self, latitude: Floats) -> tuple[Floats, float]:
        """Of longitude at these latitudes, and of latitude."""
        if self.kind == SIMPLE:
            return KM_PER_DEGREE * np.cos(np.radians(latitude)), KM_PER_DEGREE
        own, above = _geocentric(np.array([self.latitude, self.latitude + 1]))
        radius = _SDC_RADIUS * (1 - _SDC_FLATTENING * math.sin(own) ** 2)
        midway = _geocentric((latitude + self.latitude) / 2)
        return radius * math.radians(1) * np.cos(midway), radius * (above - own)


def _geocentric(latitude: Floats) -> Floats:
    """In radians."""
    angle = np.radians(latitude)
    return np.arctan2(_GEOCENTRIC * np.sin(angle), np.cos(angle))


@lru_cache(maxsize=8)
def _projection(chart: ModelMap) -> Proj:
    radius, flattening = map(float, chart.ellipsoid)
    figure = f"+a={radius} +f={flattening}"
    kind = {
        MERCATOR: f"tmerc {figure} +k_0={float(chart.scale)}",
        LAMBERT: f"lcc {figure} +lat_1={float(chart.parallels[0])} "
        f"+lat_2={float(chart.parallels[1])}",
        AZIMUTHAL: f"aeqd +R={radius}",  # NonLinLoc takes the Earth for a sphere here
    }[chart.kind]
    origin = f"+lat_0={float(chart.latitude)} +lon_0={float(chart.longitude)}"
    try:
        return Proj(f"+proj={kind} {origin} +units=km")
    except ProjError as error:
        raise InputError(
            f"The model's map {chart.kind} is unsound ({in_brief(error)}). Check its parameters."
        ) from None
