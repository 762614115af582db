"""A 3D model as a file gives it, and what the user tells about that file."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, shown
from ...model_map import DEGREES, ModelMap
from ...schema import MOST_3D_NODES, Floats
from ...tables.cells import TableSource
from ..rock_physics import USUAL_RATIO

_HANDS = {"right": False, "left": True}
_EDGE_POINTS = 9


class RawNodes(NamedTuple):
    """Nothing is checked yet. The velocities are km/s, by depth, y and x, or None if not given."""

    chart: ModelMap
    axes: tuple[Any, Any, Any]  # depth (km), y and x
    vp: Any
    vs: Any
    earth: str


@dataclass(frozen=True)
class Told:
    """The keywords of `VelocityModel3D.read`."""

    origin: Any = None
    rotation: Any = None
    handedness: Any = None
    crs: Any = None
    vs: Any = None
    vp_vs: Any = None
    surface: Any = None
    region: Any = None

    def local_map(self, kind: str, source: TableSource, lack: str) -> ModelMap:
        """For a file of x and y alone. `lack` says so."""
        names = ("origin", "rotation", "handedness")
        if missing := [name for name in names if getattr(self, name) is None]:
            raise InputError(
                f"{source.name} {lack}, and lacks its {' and '.join(missing)}. Read it with "
                "VelocityModel3D.read(path, origin=(latitude, longitude), rotation=the azimuth of "
                "its y axis, handedness='right' if x points east when y points north, or 'left'). "
                "The flags are --model-origin, --model-rotation and --model-handedness."
            )
        if not (isinstance(self.handedness, str) and self.handedness in _HANDS):
            raise InputError(f"handedness={self.handedness!r} is unknown. Use 'right' or 'left'.")
        try:
            latitude, longitude = map(float, self.origin)
            rotation = float(self.rotation)
        except (TypeError, ValueError):
            raise InputError(
                f"origin={shown(self.origin)} and rotation={shown(self.rotation)} cannot be used. "
                "Give (latitude, longitude), and one angle in degrees."
            ) from None
        return ModelMap(kind, latitude, longitude, rotation, _HANDS[self.handedness])

    def refuse_placing(self, source: TableSource, *allowed: str) -> None:
        """For a file that says where it lies."""
        names = ("origin", "rotation", "handedness", "crs")
        if given := [n for n in names if getattr(self, n) is not None and n not in allowed]:
            raise InputError(
                f"{source.name} takes no {' or '.join(given)}, since its place is given otherwise. "
                "Leave that out."
            )

    def number(self, name: str, least: float, most: float) -> float | None:
        if (value := getattr(self, name)) is None:
            return None
        try:
            if least <= float(value) <= most:
                return float(value)
        except (TypeError, ValueError):
            pass
        raise InputError(f"{name}={value!r} is out of range. Give {least:g} to {most:g}.")

    def kept(self, chart: ModelMap, axes: tuple[Floats, ...], name: str) -> tuple[slice, ...]:
        """The nodes around the region along each axis, once their number is known to be allowed."""
        parts = [slice(None)] * 3
        if self.region is not None:
            wanted = _span_of(self.region, chart, axes[2], (self.number("surface", -2e4, 1e4) or 0))
            parts = [_around(axis, *span) for axis, span in zip(axes, wanted, strict=True)]
            if slice(0) in parts:
                raise InputError(f"{name} has no nodes in {self.region}. Check the region.")
        check_node_count([len(axis[part]) for axis, part in zip(axes, parts, strict=True)], name)
        return tuple(parts)


def _span_of(region: Any, chart: ModelMap, x: Floats, surface: float) -> list[tuple[float, float]]:
    try:
        (south, north), (west, _), (top, bottom) = region.latitude, region.longitude, region.depth
        width = region._width
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"region={shown(region)} is no Region. Give one, or none.") from None
    ticks = np.linspace(0, 1, _EDGE_POINTS)
    latitude, longitude = np.meshgrid(south + ticks * (north - south), west + ticks * width)
    across, along = chart.to_model(latitude.ravel(), longitude.ravel())
    if chart.kind == DEGREES:
        turned = np.unwrap(x, period=360)
        across = across - 360 * round((west + width / 2 - turned[[0, -1]].mean()) / 360)
        if (turned != x).any() or (np.ptp(x) > 350 and np.ptp([*across, *x]) > np.ptp(x)):
            across = x  # the region lies across the axis's seam
    depths = top + surface / 1000, bottom + surface / 1000
    return [depths, (along.min(), along.max()), (across.min(), across.max())]


def _around(axis: Floats, low: float, high: float) -> slice:
    """With one node beyond each end."""
    starts, ends = np.minimum(axis[:-1], axis[1:]), np.maximum(axis[:-1], axis[1:])
    cells = np.flatnonzero((starts <= high) & (ends >= low))
    return slice(int(cells[0]), int(cells[-1]) + 2) if len(cells) else slice(0)


def check_node_count(shape: Any, name: str) -> None:
    if (count := math.prod(shape)) > MOST_3D_NODES:
        raise InputError(
            f"{name} has {count:,} nodes ({' by '.join(map(str, shape))}), and the limit is "
            f"{MOST_3D_NODES:,}. Coarsen it, as by keeping one node in "
            f"{math.ceil(math.sqrt(count / MOST_3D_NODES))} along both horizontal axes, or read "
            "the part around the network with region=."
        )


def vs_by_ratio(vp: Any, ratio: float | None, source: TableSource) -> Any:
    if ratio is None:
        source.warn(
            f"it gives no vs, so vp/vs = {USUAL_RATIO} is used. For another, give vs, or read it "
            "with vp_vs."
        )
    try:
        return np.ma.asarray(vp, dtype=np.float32) / np.float32(ratio or USUAL_RATIO)
    except (TypeError, ValueError):
        return vp  # which is refused under its own name
