"""Models of SIMUL2000 and its kin, such as tomoDD and hypoDD's 3D option."""

from __future__ import annotations

import re

import numpy as np

from ...errors import InputError, shown
from ...model_map import SDC
from ...schema import Floats
from ...tables.cells import TableSource
from .raw import RawNodes, Told, check_node_count

_FIRST_LINE = re.compile(rb"\s*\d*\.\d+[ \t]+(\d+)[ \t]+(\d+)[ \t]+(\d+)(?![\d.,])[^\n]*\n")
_FIRST_NODES = re.compile(rb"\s*-?\d*\.\d+[ \t]*-?\d*\.\d+[ \t]*-?\d*\.\d+")
_WHOLE = re.compile(r"[\s\d]*")
_RATIOS = 1.3, 2.3  # between which the median vp/vs of any model lies


def is_simul(head: bytes) -> bool:
    first = _FIRST_LINE.match(head)
    if not first or min(len(count) < 5 and int(count) for count in first.groups()) < 3:
        return False
    return bool(_FIRST_NODES.match(head, first.end()))


def read_simul(content: bytes, told: Told, source: TableSource) -> RawNodes:
    told.refuse_placing(source, "origin", "rotation", "handedness")
    chart = told.local_map(SDC, source, "is a SIMUL model, which does not say where it lies")
    first = _FIRST_LINE.match(content)
    assert first is not None
    nx, ny, nz = map(int, first.groups())
    check_node_count((nz, ny, nx), source.name)
    lines = content[first.end() :].decode(errors="replace").split("\n")
    above = content.count(b"\n", 0, first.end())
    nodes: list[float] = []
    speeds: list[float] = []
    for number, line in enumerate(lines, above + 1):
        if len(nodes) < nx + ny + nz:
            nodes += _numbers(line, number, source)
        elif speeds or not _WHOLE.fullmatch(line):  # whole numbers list the fixed and linked nodes
            speeds += _numbers(line, number, source)
    count = nx * ny * nz
    if len(nodes) != nx + ny + nz or len(speeds) not in (count, 2 * count):
        raise InputError(
            f"{source.name} has {len(nodes):,} coordinates and {len(speeds):,} values, and its "
            f"first line asks for {nx + ny + nz:,} and {count:,} or {2 * count:,}. Check that it "
            "is whole."
        )
    x, y, z = np.split(np.array(nodes), [nx, nx + ny])
    # The outermost nodes only pad the model, far away and with any values.
    axes = tuple(_inner(axis) for axis in (z, y, x))
    blocks = np.reshape(speeds, (-1, nz, ny, nx))[:, 1:-1, 1:-1, 1:-1]
    blocks = np.broadcast_to(blocks, (len(blocks), *map(len, axes)))
    parts = told.kept(chart, axes, source.name)
    vp, *ratio = blocks[(slice(None), *parts)]
    z, y, x = (axis[part] for axis, part in zip(axes, parts, strict=True))
    return RawNodes(chart, (z, y, x), vp, _shear(vp, ratio[0], source) if ratio else None, "flat")


def _inner(axis: Floats) -> Floats:
    """A single node inside stands for the whole axis."""
    return axis[1:-1] if len(axis) > 3 else np.clip(axis[[0, -1]], axis[1] - 50, axis[1] + 50)


def _shear(vp: Floats, ratio: Floats, source: TableSource) -> Floats:
    if not _RATIOS[0] < (usual := np.median(ratio)) < _RATIOS[1]:
        raise InputError(
            f"{source.name}: its second block should hold vp/vs, and its median is {usual:g}. If "
            "it holds vs or Q, remove it, and give the S velocities as a second file with vs=."
        )
    return vp / np.where(ratio > 1, ratio, np.nan)


def _numbers(line: str, number: int, source: TableSource) -> list[float]:
    """In Fortran's fixed columns numbers may touch, and then have equally many decimals."""
    try:
        values = []
        for word in re.findall(r"-?[^\s,-]+(?:(?<=[eE])-\d+)?|-", line.replace("\x1a", "")):
            if word.count(".") < 2:
                values.append(float(word))
                continue
            parts = re.findall(rf"-?\d*\.\d{{{len(word.rpartition('.')[2])}}}", word)
            values += map(float, parts if "".join(parts) == word else [word])
        return values
    except ValueError:
        raise source.error_at(
            number, f"{shown(line.strip())} is not all numbers. Mend it."
        ) from None
