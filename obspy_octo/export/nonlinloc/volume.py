"""A 3D model as NonLinLoc's model grids."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model3d.model import VelocityModel3D
from ...model_map import ModelMap
from ...readers.nonlinloc.flattening import stretch, true_depth
from .grids import Grids

ROOT = "model/grid"
FILES = tuple(f"{ROOT}.{phase}.mod.{suffix}" for phase in "PS" for suffix in ("hdr", "buf"))


def model_files(
    model: VelocityModel3D, grids: Grids, flattened: bool
) -> dict[str, Iterator[bytes]]:
    """The content of each of `FILES`."""
    parts = (
        one for phase in "PS" for one in (_header(grids), _cells(model, phase, grids, flattened))
    )
    return dict(zip(FILES, parts, strict=True))


def _header(grids: Grids) -> Iterator[bytes]:
    assert grids.volume is not None
    (west, south), (nx, ny) = grids.volume
    chart, step = grids.map, f"{grids.step:.6f}"
    yield (
        f"{nx} {ny} {grids.n_depths}  {west:.6f} {south:.6f} {grids.top:.6f}  "
        f"{step} {step} {step} SLOW_LEN FLOAT\n"
        f"TRANSFORM  {chart.name} RefEllipsoid WGS-84  LatOrig {chart.latitude:.6f}  "
        f"LongOrig {chart.longitude:.6f}  RotCW 0.000000\n"
    ).encode()


def _cells(model: VelocityModel3D, phase: str, grids: Grids, flattened: bool) -> Iterator[bytes]:
    """The time to cross each cell, by the velocity at its centre, with depth running fastest."""
    assert grids.volume is not None
    (corner, counts), step = grids.volume, grids.step
    east, north, down = (
        start + step * (np.arange(count) + 0.5)
        for start, count in zip([*corner, grids.top], [*counts, grids.n_depths], strict=True)
    )
    depth = true_depth(down, flattened)
    length = step / stretch(depth, flattened)
    chart = ModelMap(grids.map.name, grids.map.latitude, grids.map.longitude)
    for x in east:
        latitude, longitude = chart.to_degrees(np.full_like(north, x), north)
        speeds = model.velocity(phase, latitude[:, None], longitude[:, None], depth)
        yield (length / speeds).astype("<f4").tobytes()
