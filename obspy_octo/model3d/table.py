"""A 3D model as a CSV table of nodes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..model_map import DEGREES
from ..projection import wrap_longitude
from ..schema import KM_PER_DEGREE, MOST_3D_NODES, Floats
from ..tables.atomic import write_texts
from ..tables.paths import FilePath
from .nodes import Nodes


def write_nodes(nodes: Nodes, path: FilePath) -> None:
    write_texts({path: _lines(nodes)})


def _lines(nodes: Nodes) -> Iterator[str]:
    from scipy.ndimage import map_coordinates

    yield "latitude,longitude,depth (km),vp (km/s),vs (km/s),earth\n"
    is_own = nodes.chart.kind == DEGREES
    axes = (nodes.y, nodes.x) if is_own else _in_degrees(nodes)
    latitude, longitude = (values.ravel() for values in np.meshgrid(*axes, indexing="ij"))
    places = [f"{y!r},{x!r}" for y, x in zip(latitude.tolist(), longitude.tolist(), strict=True)]
    indices = nodes.indices(latitude, longitude)
    for depth, *planes in zip(nodes.depth.tolist(), nodes.vp, nodes.vs, strict=True):
        vp, vs = (
            (plane.ravel() if is_own else map_coordinates(plane, indices, order=1, mode="nearest"))
            .astype(str)
            .tolist()
            for plane in planes
        )
        for place, p, s in zip(places, vp, vs, strict=True):
            yield f"{place},{depth!r},{p},{s},{nodes.earth}\n"


def _in_degrees(nodes: Nodes) -> tuple[Floats, Floats]:
    latitude, longitude = nodes.outline
    longitude = nodes.centre[1] + wrap_longitude(longitude - nodes.centre[1])
    km = KM_PER_DEGREE * np.array([1, np.cos(np.radians(nodes.centre[0]))])
    counts = 2 * km * [np.ptp(latitude), np.ptp(longitude)] / nodes.spacing + 2
    counts *= min(np.sqrt(MOST_3D_NODES / len(nodes.depth) / counts.prod()), 1)
    north, east = (
        np.linspace(angles.min(), angles.max(), max(int(count), 2)).round(8)
        for angles, count in zip((latitude, longitude), counts, strict=True)
    )
    return north, east
