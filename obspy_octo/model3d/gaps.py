"""Rock for the nodes that have none: gaps, air and water. docs/3d.md, "Gaps, air and water"."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..schema import Floats, Mask

Singles = NDArray[np.float32]

_AIR_KM_S = 0.35  # and below, in a model that is mostly rock
_ROCK_KM_S = 1.0
_FLUID_KM_S = 0.005  # vs, up to which models mean a fluid


def is_rock(vp: Singles, vs: Singles) -> Mask:
    """A vs that is missing says nothing; one of zero is water's or air's."""
    known = vp[vp > 0]
    has_air = len(known) > 0 and known[:: 1 + len(known) // 10_000].mean() > _ROCK_KM_S
    return (vp > (_AIR_KM_S if has_air else 0)) & ~((vs >= 0) & (vs <= _FLUID_KM_S))


def filled(values: Singles, known: Mask, depth: Floats, y: Floats, x: Floats) -> Singles:
    """Linear in depth between the known nodes of a column, and constant beyond them. An empty
    column takes the nearest that is not. `y` and `x` are in one unit of length.
    """
    if known.all():
        return values
    values = np.where(known, values, np.float32(np.nan))
    levels = np.arange(len(depth), dtype=np.int16)[:, None, None]
    above = np.maximum.accumulate(np.where(known, levels, -1), axis=0)
    below = np.minimum.accumulate(np.where(known, levels, len(depth))[::-1], axis=0)[::-1]
    has_any = known.any(axis=0)
    for level in range(len(depth)):
        gap = np.nonzero(~known[level] & has_any)
        upper, lower = above[level][gap], below[level][gap]
        upper, lower = (
            np.where(upper < 0, lower, upper),
            np.where(lower == len(depth), upper, lower),
        )
        share = (depth[level] - depth[upper]) / np.maximum(depth[lower] - depth[upper], 1e-9)
        start, end = values[(upper, *gap)], values[(lower, *gap)]
        values[level][gap] = start + (end - start) * np.clip(share, 0, 1)
    if not has_any.all():
        from scipy.spatial import cKDTree

        (rows, columns), (empty_rows, empty_columns) = np.nonzero(has_any), np.nonzero(~has_any)
        tree = cKDTree(np.column_stack([y[rows], x[columns]]))
        nearest = tree.query(np.column_stack([y[empty_rows], x[empty_columns]]))[1]
        values[:, empty_rows, empty_columns] = values[:, rows[nearest], columns[nearest]]
    return values
