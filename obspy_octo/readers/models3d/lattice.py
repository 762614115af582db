"""The grid that a table's rows lie on. Columns of nodes that form none are resampled."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...model_map import DEGREES, ModelMap
from ...schema import Floats, Indices
from ...tables.cells import TableSource
from .raw import check_node_count

_LEAST_FILLED = 0.2  # of a grid's places, for the rest to be its gaps
_MOST_RESAMPLED_NODES = 4_000_000


@dataclass(frozen=True)
class Lattice:
    axes: tuple[Floats, Floats, Floats]  # depth, y and x
    level: Indices  # by row of the table
    column: Indices
    n_columns: int
    # If it is resampled: for each place of the grid, three columns and their weights.
    corners: Indices | None = None
    weights: Floats | None = None

    def arranged(self, values: Floats) -> Any:
        """By depth, y and x, with NaN where the table has no row."""
        grid = np.full((len(self.axes[0]), self.n_columns), np.nan, np.float32)
        grid[self.level, self.column] = values
        if self.corners is not None and self.weights is not None:
            grid = np.array([(plane[self.corners] * self.weights).sum(axis=1) for plane in grid])
        return grid.reshape([len(axis) for axis in self.axes])


def lattice_of(
    chart: ModelMap, depth: Floats, y: Floats, x: Floats, lines: pd.Index, source: TableSource
) -> Lattice:
    if chart.kind == DEGREES:
        x = _unbroken(x)
    (north, row), (east, place) = (np.unique(one.round(9), return_inverse=True) for one in (y, x))
    north[row], east[place] = y, x  # with all their digits
    taken, column = np.unique(row * len(east) + place, return_inverse=True)
    depths, level = _levels(depth, column, lines, source)
    if len(level) < _LEAST_FILLED * len(depths) * len(taken):
        raise InputError(
            f"{source.name}: its columns of nodes do not share their depths. Resample the model at "
            "common depths below sea level."
        )
    if min(len(north), len(east)) < 2 or len(taken) >= _LEAST_FILLED * len(north) * len(east):
        check_node_count((len(depths), len(north), len(east)), source.name)
        return Lattice((depths, north, east), level, taken[column], len(north) * len(east))
    places = np.column_stack([north[taken // len(east)], east[taken % len(east)]])
    squeeze = np.cos(np.radians(north[[0, -1]].mean())) if chart.kind == DEGREES else 1
    (north, east), corners, weights = _triangles(places * [1, squeeze], len(depths), source)
    return Lattice((depths, north, east / squeeze), level, column, len(taken), corners, weights)


def _unbroken(longitude: Floats) -> Floats:
    """Counted on past 180 or 360, if the widest gap between them does not lie at their ends."""
    distinct = np.unique(longitude)
    gaps = np.diff(distinct, append=distinct[0] + 360)
    if gaps[-1] < 0 or gaps.max() < 2 * max(gaps[-1], np.median(gaps) * (len(gaps) > 4)):
        return longitude
    return np.where(longitude <= distinct[gaps.argmax()], longitude + 360, longitude)


def _levels(
    depth: Floats, column: Indices, lines: pd.Index, source: TableSource
) -> tuple[Floats, Indices]:
    """A depth that every column has twice is a step, with the upper side first."""
    depths, level = np.unique(depth, return_inverse=True)
    nodes = pd.Series(level * (int(column.max()) + 1) + column)
    if nodes.is_unique:
        return depths, level
    repeat = nodes.groupby(nodes).cumcount().to_numpy()
    firsts, seconds = (np.bincount(level[repeat == n], minlength=len(depths)) for n in (0, 1))
    is_step = firsts == seconds
    if (wrong := repeat > is_step[level]).any():
        raise source.error_at(
            lines[wrong.argmax()],
            "this node is given again. Remove it; a step needs the depth twice in every column.",
        )
    if depth[column == column[0]][0] > depth[column == column[0]][-1]:  # from the bottom up
        repeat = is_step[level] - repeat
    return np.repeat(depths, 1 + is_step), level + (np.cumsum(is_step) - is_step)[level] + repeat


def _triangles(
    places: Floats, n_depths: int, source: TableSource
) -> tuple[list[Floats], Indices, Floats]:
    """A grid at half the spacing of the places, linear in their Delaunay triangles."""
    from scipy.spatial import Delaunay, QhullError, cKDTree

    low, spans = places.min(axis=0), np.ptp(places, axis=0)
    try:
        triangles = Delaunay(places - low)
    except QhullError:
        raise InputError(
            f"{source.name}: its nodes lie along one line. Give a model that covers an area."
        ) from None
    spacing = np.median(cKDTree(places).query(places, [2])[0]) / 2
    spacing = max(spacing, np.sqrt(spans.prod() * n_depths / _MOST_RESAMPLED_NODES))
    counts = np.clip(spans / spacing + 2, 2, 4000).astype(int)
    axes = [np.linspace(0, span, count) for span, count in zip(spans, counts, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
    inside = triangles.find_simplex(points)
    affine = triangles.transform[inside]
    shares = np.einsum("pij,pj->pi", affine[:, :2], points - affine[:, 2])
    weights = np.column_stack([shares, 1 - shares.sum(axis=1)])
    weights[inside < 0] = np.nan
    return [axes[0] + low[0], axes[1] + low[1]], triangles.simplices[inside], weights
