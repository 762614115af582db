"""Users' in-memory tables of any kind as DataFrames, and their columns as text or numbers."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core import number_texts
from ..errors import InputError, name_some
from ..schema import Indices


def is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def as_frame(value: Any, what: str) -> pd.DataFrame | None:
    """A table of any kind as a DataFrame with rows 0, 1, ...; None if `value` is no table.

    The frame may share its columns with the user's, so it must not be written to.
    """
    if isinstance(value, pd.DataFrame):
        frame = value.copy(deep=False)
    elif hasattr(value, "to_pandas"):  # Arrow and Polars
        frame = value.to_pandas()
    elif isinstance(value, np.ndarray) and value.dtype.names:
        frame = pd.DataFrame(value)
    elif isinstance(value, Mapping):
        frame = _from_columns(value, what)
    elif isinstance(value, list) and value and all(map(_is_record, value)):
        frame = pd.DataFrame([row if isinstance(row, dict) else row._asdict() for row in value])
    else:
        return None
    if len(set(frame.columns.tolist())) < len(frame.columns) and not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The {what} have two columns named {repeated!r}. Drop or rename one.")
    index = frame.index
    if named := [name for name in index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(level=named)
    if not (isinstance(index, pd.RangeIndex) and index.start == 0 and index.step == 1):
        frame.index = pd.RangeIndex(len(frame))
    return frame


def _is_record(row: object) -> bool:
    return isinstance(row, dict) or (isinstance(row, tuple) and hasattr(row, "_asdict"))


def _from_columns(columns: Mapping[Any, Any], what: str) -> pd.DataFrame:
    # Series are taken by position: aligning their labels would pair the wrong rows.
    plain = {name: c.array if isinstance(c, pd.Series) else c for name, c in columns.items()}
    try:
        return pd.DataFrame(plain, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"The {what} are no table ({error}). Give each column as a list, all of one length."
        ) from error


def require_columns(table: pd.DataFrame, needed: Iterable[str], what: str) -> None:
    if absent := [name for name in needed if name not in table.columns]:
        raise InputError(
            f"The {what} have no column {' or '.join(map(repr, absent))}; their columns are "
            f"{name_some(table.columns, 12) or 'none'}. Add it, or rename the one that holds it."
        )


def encode_text(column: pd.Series) -> tuple[Indices, list[str]]:
    """Codes and labels such that `labels[code]` is a cell's text, and "" if it is missing.

    Labels may repeat or go unused. Missing cells have code -1, so the last label is always "".
    The codes may be the column's own memory.
    """
    values: Any = column.array
    codes: Indices
    if isinstance(values, pd.Categorical):
        codes, distinct = values.codes, values.categories.tolist()
    elif buffers := _arrow_text_buffers(values):
        codes, distinct = number_texts(*buffers)
    else:
        try:
            codes, found = pd.factorize(np.asarray(values) if column.dtype == object else values)
        except (TypeError, NotImplementedError) as error:
            raise InputError(
                f"Column {column.name!r} holds lists or the like ({error}). Give one text a row."
            ) from error
        distinct = found.tolist()
    return codes, [*map(_as_text, distinct), ""]


def _arrow_text_buffers(values: Any) -> tuple[NDArray[np.int64], NDArray[np.uint8]] | None:
    """The offsets and the bytes of pandas' usual column of text, if no cell is missing."""
    if not (isinstance(values, pd.arrays.ArrowStringArray) and len(values)):
        return None
    chunks = values.__arrow_array__()
    if chunks.null_count or str(chunks.type) != "large_string":
        return None
    array = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
    _, offsets, text = array.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
    return bounds, np.frombuffer(text or b"", np.uint8)


def _as_text(label: object) -> str:
    if type(label) is str and label.isascii():
        return label
    if label is None or label is pd.NA:
        return ""
    if isinstance(label, bytes):
        return label.decode(errors="replace")
    # One missing cell turns a column of whole numbers into floats.
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return str(label).encode(errors="replace").decode()  # Arrow refuses half a character


def to_floats(column: pd.Series) -> NDArray[np.float64]:
    """NaN where a cell is no number. The array may be the column's own memory."""
    if column.dtype.kind not in "fiu":
        return np.array([_as_float(cell) for cell in column.tolist()], dtype=float)
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column.array, dtype=float)
    return column.to_numpy(float, na_value=np.nan)


def _as_float(cell: Any) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan
