"""Columns of a bulletin, and their values as Python's own."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..schema import Indices, Mask

Objects = NDArray[np.object_]
Columns = dict[str, NDArray[Any]]  # NaN or None where a value is unknown


class Ids(NamedTuple):
    """Resource ids in parts that many share, so that writing them makes no strings."""

    heads: Objects  # None where there is no id
    tails: Objects
    suffix: str = ""

    def texts(self) -> list[Any]:
        parts = zip(self.heads.tolist(), self.tails.tolist(), strict=True)
        return [None if head is None else f"{head}{tail}{self.suffix}" for head, tail in parts]

    def ending(self, suffix: str) -> Ids:
        return self._replace(suffix=suffix)

    def where(self, known: Mask) -> Ids:
        return self._replace(heads=np.where(known, self.heads, np.array(None)))

    def at(self, rows: Indices) -> Ids:
        """A row of -1 has none."""
        heads, tails = (np.append(part, np.array([None]))[rows] for part in self[:2])
        return Ids(heads, tails, self.suffix)


def objects(values: Any) -> Objects:
    """Tuples and lists among them stay whole."""
    return np.fromiter(values, object, len(values))


def is_known(values: NDArray[Any]) -> Mask:
    return np.not_equal(values, np.array(None)) if values.dtype == object else values == values


def columns_of(arrays: Mapping[str, NDArray[Any]], rows: slice) -> Columns:
    return {name: values[rows] for name, values in arrays.items()}


def listed(columns: Columns) -> dict[str, list[Any]]:
    return {name: plain(values) for name, values in columns.items()}


def plain(values: NDArray[Any]) -> list[Any]:
    """With None for NaN, which ObsPy refuses."""
    if values.dtype.kind == "f" and (unknown := np.isnan(values)).any():
        values = values.astype(object)
        values[unknown] = None
    own: list[Any] = values.tolist()
    return own


def spans_of(bounds: Indices) -> list[slice]:
    return [slice(start, end) for start, end in pairwise(bounds.tolist())]
