"""A table with a row for each node. GeoCSV is one whose comments describe its columns."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, shown
from ...model_map import CRS, MERCATOR, ModelMap
from ...schema import DEEPEST_KM, EARTH_RADIUS_KM, LARGEST_RADIUS_KM, Floats
from ...tables.angles import degrees
from ...tables.cells import TableSource, numbers
from ...tables.columns import STATIONS, Found, TableKind
from ...tables.crs import checked_crs, metres_in_unit
from ...tables.input_file import InputFile, read_table
from ...tables.labels import metres_in, split_unit
from ...tables.placeholders import is_placeholder
from ..rock_physics import depths_in_metres
from ..velocity_table import stated_earth
from .fields import SPEED_NAMES, depths_of, velocities
from .lattice import Lattice, lattice_of
from .raw import RawNodes, Told

_PLACES = ("latitude", "longitude", "easting", "northing", "x", "y")
NODES = TableKind(
    "nodes",
    {name: STATIONS.aliases[name] for name in _PLACES}
    | {
        "depth": "depth dep z",
        "elevation": "elevation elev altitude height",
        "velocity": " ".join(SPEED_NAMES),
        "earth": "earth",
    },
    required=("latitude", "longitude", "depth", "velocity"),
    stand_ins=STATIONS.stand_ins | {"elevation": "depth"},
    is_exact=True,  # models are compared by their digests
)
_ATTRIBUTE = re.compile(
    r"^#\s*(\w+?)_(column|units|long_name|standard_name|positive|_FillValue|missing_value)\s*:(.*)",
    re.MULTILINE,
)
_BY_FIELD = re.compile(r"^#\s*field_unit\s*:(.*)", re.MULTILINE)
_COMMENTS = re.compile(rb"(?:#[^\n]*\n|[ \t\r]*\n)*")


def place_columns(found: Found) -> list[Any]:
    pairs = zip(_PLACES[::2], _PLACES[1::2], strict=True)
    return next(([found[a], found[b]] for a, b in pairs if a in found and b in found), [])


def without_comments(content: bytes) -> bytes:
    """A GeoCSV file's are too many to be taken for a title. The lines keep their numbers."""
    comments = _COMMENTS.match(content)
    if not is_geocsv(content) or comments is None:
        return content
    return b"\n" * comments[0].count(b"\n") + content[comments.end() :]


def is_geocsv(head: bytes) -> bool:
    return bool(re.search(rb"(?im)^#\s*dataset\s*:\s*GeoCSV", head[:2000]))


def read_node_table(file: InputFile, told: Told) -> tuple[RawNodes, TableSource]:
    described = is_geocsv(file.head)
    table, source = read_table(file, NODES, False, without_comments)
    if len(table) == 0:
        raise InputError(f"{source.name} has no nodes. Give a row for each.")
    found = NODES.require(table.columns, source.name)
    about = _attributes(file.head.decode(errors="replace") if described else "", table.columns)

    def field(label: str) -> tuple[Floats, str]:
        values, own = numbers(table[label], source), about.get(label, {})
        fills = pd.to_numeric([own.get(k) for k in ("_FillValue", "missing_value")], "coerce")
        is_gap = np.isin(values, fills) | (is_placeholder(values) & (values < 0))
        unit = own.get("units", "%" if "%" in str(label) else split_unit(label)[1])
        return np.where(is_gap, np.nan, values), unit

    speeds = velocities(table.columns, field, source)
    chart, y, x = _places(table, found, told, source)
    label = found.get("depth", found.get("elevation"))
    depth = numbers(table[label], source)
    if "units" in about.get(label, {}):
        depth = depths_of(depth, about[label] | {"name": str(label)}, told.surface, source)
    else:
        depth = _depths(depth, label, "depth" in found, speeds[0], source)
    for values, name in ((depth, label), *zip((y, x), place_columns(found), strict=True)):
        cause = "a node's place is missing or wrong. Fill it in, or remove the row."
        source.refuse(table[name], ~np.isfinite(values), cause)

    lattice: Lattice = lattice_of(chart, depth, y, x, table.index, source)
    parts = told.kept(chart, lattice.axes, source.name)
    vp, vs = (None if values is None else lattice.arranged(values)[parts] for values in speeds)
    z, y, x = (axis[part] for axis, part in zip(lattice.axes, parts, strict=True))
    earth = stated_earth(table[found["earth"]], source) if "earth" in found else None
    return RawNodes(
        chart, (z, y, x), vp, vs, earth or ("flat" if told.origin else "spherical")
    ), source


def _attributes(head: str, labels: Any) -> dict[Any, dict[str, str]]:
    """By column. EMC names a variable's column, and then gives that variable's attributes."""
    variables: dict[str, dict[str, str]] = {}
    for name, key, value in _ATTRIBUTE.findall(head):
        variables.setdefault(name, {})[key] = value.strip()
    about = {own.get("column", name): own for name, own in variables.items()}
    if listed := _BY_FIELD.search(head):
        for label, unit in zip(labels, re.split(r"[|,;\t]", listed[1]), strict=False):
            about.setdefault(label, {}).setdefault("units", unit.strip())
    return about


def _places(
    table: pd.DataFrame, found: Found, told: Told, source: TableSource
) -> tuple[ModelMap, Floats, Floats]:
    """The map, and each row's y and x on it."""
    has_degrees = "latitude" in found and "longitude" in found
    lengths = place_columns({n: found[n] for n in _PLACES[2:] if n in found})
    if has_degrees and not (lengths and (told.origin is not None or told.crs is not None)):
        told.refuse_placing(source)
        latitude, longitude = (degrees(table, axis, found, source) for axis in _PLACES[:2])
        return ModelMap(), latitude, longitude
    if told.crs is not None:
        told.refuse_placing(source, "crs")
        chart = ModelMap(CRS, crs=checked_crs(told.crs))
        usual = metres_in_unit(chart.crs)
    else:
        lack = f"has {shown(lengths[0])} and {shown(lengths[1])} with no crs= for their projection"
        chart, usual = told.local_map(MERCATOR, source, lack), 1000
    x, y = (
        numbers(table[label], source)
        * (metres_in(label, "", source) if split_unit(label)[1] else usual)
        / 1000
        for label in lengths
    )
    if chart.kind != CRS and np.nanmax(abs(np.append(x, y)), initial=0) > LARGEST_RADIUS_KM:
        raise InputError(
            f"{source.name}: x and y are read in km, and reach beyond {LARGEST_RADIUS_KM:,.0f}. If "
            "they are in m, name the columns 'x (m)' and 'y (m)'."
        )
    return chart, y, x


def _depths(values: Floats, label: Any, is_down: bool, vp: Any, source: TableSource) -> Floats:
    """Km down. Elevations are m unless they say otherwise, and depths km."""
    if not is_down and not split_unit(label)[1] and np.nanmax(abs(values), initial=0) < 100:
        raise InputError(
            f"{source.name}: {shown(label)} may be in m or in km. Name the column "
            "'elevation (m)' or 'elevation (km)'."
        )
    depth = values / (1000 / metres_in(label, "km" if is_down else "m", source))
    if not is_down:
        return 0 - depth
    if split_unit(label)[1] or not np.isfinite(depth).all():
        return depth
    in_metres: bool | None = bool(depth.max() > EARTH_RADIUS_KM or depth.min() < -DEEPEST_KM / 8)
    if vp is not None and not in_metres:
        profile = pd.Series(vp).groupby(depth).median().dropna()
        in_metres = depths_in_metres(profile.index.to_numpy(), profile.to_numpy())
    if in_metres is not False:
        source.warn(
            f"depths are read in {'m' if in_metres else 'km'}, down to {depth.max():g}. If that is "
            f"wrong, name the column 'depth ({'km' if in_metres else 'm'})'."
        )
    return depth / 1000 if in_metres else depth
