"""NonLinLoc's model grids: a header (.hdr), and a file of bare numbers (.buf)."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, shown
from ...model_map import AZIMUTHAL, LAMBERT, MERCATOR, TRANSFORMS, ModelMap
from ...tables.cells import TableSource
from ...tables.protected import note_inputs
from ...tables.text import read_text
from .raw import RawNodes, Told

_NUMBER = r"\s+([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_GRID_LINE = re.compile(
    rf"\s*(\d{{1,9}})\s+(\d{{1,9}})\s+(\d{{1,9}}){_NUMBER * 6}\s+([A-Z]\w+)(.*)"
)
_PHASE_IN_NAME = re.compile(r"(?<![^.])[PS](?=\.mod$)")
# For each type, the power of the values that is a velocity, and the km/s in one of its units.
_TYPES = {
    "VELOCITY": (1, 1), "VELOCITY_METERS": (1, 1e-3), "SLOWNESS": (-1, 1), "SLOW_LEN": (-1, 1),
    "VEL2": (0.5, 1), "SLOW2": (-0.5, 1), "SLOW2_METERS": (-0.5, 1e-3),
}  # fmt: skip
# The equator's radius (m), and the inverse of the flattening.
_ELLIPSOIDS = {
    "WGS-84": (6378137.0, 298.257223563), "GRS-80": (6378137.0, 298.257222101),
    "WGS-72": (6378135.0, 298.26), "Australian": (6378160.0, 298.25),
    "Krasovsky": (6378245.0, 298.3), "International": (6378388.0, 297.0),
    "Hayford-1909": (6378388.0, 297.0), "Clarke-1880": (6378249.145, 293.465),
    "Clarke-1866": (6378206.4, 294.9786982), "Airy": (6377563.396, 299.3249646),
    "Bessel": (6377397.155, 299.1528128), "Hayford-1830": (6377276.345, 300.8017),
    "Sphere": (6371008.7714, np.inf),
}  # fmt: skip


def is_grid(path: Path, head: bytes) -> bool:
    is_header = _GRID_LINE.match(head[:1000].decode(errors="replace"))
    return bool(is_header) or path.suffix.lower() in (".hdr", ".buf")


def s_grid_beside(path: Path) -> Path | None:
    """Vel2Grid names a pair root.P.mod and root.S.mod."""
    other = _with_phase(path, "S")
    return other if other != path and other.is_file() else None


def p_grid_for(path: Path) -> Path:
    """The P grid of a pair, whichever of the two was named."""
    if (other := _with_phase(path, "P")) != path and not other.is_file():
        raise InputError(f"{path} holds S velocities, and {other.name} is missing. Give both.")
    return other


def _with_phase(path: Path, phase: str) -> Path:
    return path.with_name(_PHASE_IN_NAME.sub(phase, path.stem) + path.suffix)


def read_grid(path: Path, told: Told) -> RawNodes:
    """Its velocities are returned as vp."""
    header, values = (_partner(path, suffix) for suffix in (".hdr", ".buf"))
    source = TableSource(str(header), "line")
    lines = read_text(header, 1 << 16).strip().splitlines() or [""]
    if not (first := _GRID_LINE.match(lines[0])):
        raise source.error_at(1, "this is no grid. It needs nx ny nz x0 y0 z0 dx dy dz and a type.")
    counts, kind = [int(n) for n in first.groups()[:3]], first[10]
    corner, steps = np.array(first.groups()[3:9], dtype=float).reshape(2, 3)
    if kind not in _TYPES:
        raise InputError(
            f"{header} is a grid of {shown(kind)}, not of velocities. Give the model's own, which "
            "is named like layer.P.mod.hdr."
        )
    if not (min(counts) > 0 and steps.min() > 0 and np.isfinite([corner, steps]).all()):
        raise source.error_at(1, "its counts and spacings must be positive. Mend them.")
    chart = _chart(lines, kind, told, source)
    if not values.is_file():
        raise InputError(f"{values} is missing. It has the values of {header.name}: keep both.")
    stored = _mapped(values, counts, 8 if "DOUBLE" in first[11] else 4)
    note_inputs([header, values])

    # Each value is its cell's, and so belongs half a step from its node.
    x, y, z = (c + (np.arange(n) + 0.5) * d for c, n, d in zip(corner, counts, steps, strict=True))
    if counts[0] <= 2 and (stored == stored[:1, :1]).all():  # GRID2D: the same in all directions
        x = y = np.array([-1.0, 1.0]) * counts[1] * steps[1]
        stored = np.broadcast_to(stored[:1, :1], (2, 2, counts[2]))
    parts = told.kept(chart, (z, y, x), source.name)
    speeds = _speeds(stored.T[parts], kind, steps[0])
    if not _is_plausible(speeds):  # it may be from a machine with the other order of bytes
        swapped = _speeds(stored.T[parts].byteswap(), kind, steps[0])
        speeds = swapped if _is_plausible(swapped) else speeds
    earth = "flat" if chart.kind in TRANSFORMS else "spherical"
    return RawNodes(chart, (z[parts[0]], y[parts[1]], x[parts[2]]), speeds, None, earth)


def _partner(path: Path, suffix: str) -> Path:
    if path.suffix.lower() not in (".hdr", ".buf") and suffix == ".hdr":
        return path
    other = path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
    if suffix == ".hdr" and not other.is_file():
        raise InputError(f"{other} is missing. It describes {path.name}: keep both.")
    return other


def _mapped(path: Path, counts: list[int], width: int) -> Any:
    if (size := path.stat().st_size) != (wanted := width * counts[0] * counts[1] * counts[2]):
        raise InputError(
            f"{path} has {size:,} bytes, and its header asks for {wanted:,}. Check that the two "
            "belong together, and that the grid is whole and not a cascading one."
        )
    try:
        return np.memmap(path, f"<f{width}", "r", shape=(counts[0], counts[1], counts[2]))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file.") from None


def _speeds(values: Any, kind: str, step: float) -> Any:
    power, unit = _TYPES[kind]
    with np.errstate(all="ignore"):
        values = np.where(values > 0, values, np.nan).astype(np.float32)
        return values ** np.float32(power) * np.float32(step if kind == "SLOW_LEN" else unit)


def _is_plausible(speeds: Any) -> bool:
    known = speeds[np.isfinite(speeds)]
    return len(known) > 0 and bool(known.min() > 1e-3 and known.max() < 100)


def _chart(lines: list[str], kind: str, told: Told, source: TableSource) -> ModelMap:
    stated = [line.split() for line in lines if line.split()[:1] == ["TRANSFORM"]]
    name, *words = stated[0][1:] if stated and stated[0][1:] else ["NONE"]
    if name == "NONE":
        told.refuse_placing(source, "origin", "rotation", "handedness")
        return told.local_map(MERCATOR, source, "has no TRANSFORM that says where it lies")
    told.refuse_placing(source)
    if name == "GLOBAL" and kind != "SLOW_LEN":
        return ModelMap()
    if name not in TRANSFORMS:
        raise InputError(
            f"{source.name} has the TRANSFORM {shown(name)}, which cannot be read with {kind}. "
            f"Give a grid in one of {', '.join(TRANSFORMS)}."
        )
    fields = dict(zip(words[::2], words[1::2], strict=False))

    def number(key: str, default: float | None = None) -> float:
        try:
            return float(fields[key] if default is None else fields.get(key, default))
        except (KeyError, ValueError):
            raise InputError(f"{source.name}: its TRANSFORM lacks a sound {key}. Add it.") from None

    extras: dict[str, Any] = {}
    if name in (MERCATOR, LAMBERT, AZIMUTHAL):
        if (figure := _ELLIPSOIDS.get(fields.get("RefEllipsoid", ""))) is None:
            raise InputError(
                f"{source.name}: its RefEllipsoid is missing or unknown. Use one of "
                f"{', '.join(_ELLIPSOIDS)}."
            )
        extras["ellipsoid"] = figure[0], 1 / figure[1]
    if name == LAMBERT:
        extras["parallels"] = number("FirstStdParal"), number("SecondStdParal")
    if name == MERCATOR:
        extras["scale"] = number("ScaleFactor", 1)
        if number("UseFalseEasting", 0):
            extras["false_easting"] = number("FalseEasting", 500_000) / 1000
    # RotCW is the angle of north, clockwise from the y axis.
    return ModelMap(name, number("LatOrig"), number("LongOrig"), 0 - number("RotCW"), **extras)
