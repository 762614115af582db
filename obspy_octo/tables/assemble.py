"""DataFrames of finished columns. pandas' constructors infer and check again what is known here,
which is a fifth of a run on a quiet day.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..schema import Indices, Nanoseconds

try:
    from pandas.api.internals import create_dataframe_from_blocks as _from_blocks
except ImportError:  # before pandas 3
    _from_blocks = None  # type: ignore[assignment]

_MOST_COPIED_ROWS = 5000
_ONE_TIME = pd.DatetimeIndex(np.zeros(1, "datetime64[ns]"), tz="UTC").array


def utc_column(nanoseconds: Nanoseconds) -> Any:
    times: Any = _ONE_TIME.repeat(len(nanoseconds))
    times.view(np.int64)[:] = nanoseconds
    return times


def take_rows(array: Any, rows: Indices) -> Any:
    """`array.take(rows)`, for rows from 0 up."""
    if not isinstance(array, pd.arrays.ArrowStringArray):
        return array.take(rows)
    import pyarrow as pa
    import pyarrow.compute as pc

    # Arrow's own pool asks for huge pages, and a new one can take a virtual machine 10 ms.
    taken = pc.take(array.__arrow_array__(), rows, memory_pool=pa.system_memory_pool())
    return array.dtype.__from_arrow__(taken)  # type: ignore[attr-defined]


def frame_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Of NumPy or pandas arrays of one length, which become the frame's own."""
    arrays = list(columns.values())
    if _from_blocks is None or not all(map(_needs_no_inference, arrays)):
        return pd.DataFrame(columns, copy=False)
    return _from_blocks(
        _blocks(arrays), pd.RangeIndex(len(arrays[0])), _labels(tuple(columns)).view()
    )


def arrays_of(frame: pd.DataFrame) -> dict[str, Any]:
    """Its columns, as `frame_of` takes them. They may be the frame's own memory."""
    return {
        str(name): column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
        for name, column in frame.items()
    }


def _blocks(arrays: list[Any]) -> list[tuple[Any, Any]]:
    """Short columns of one type share a block, since copying them costs less than making one."""
    is_short = len(arrays[0]) <= _MOST_COPIED_ROWS
    groups: dict[Any, list[int]] = {}
    for place, array in enumerate(arrays):
        is_shared = is_short and isinstance(array, np.ndarray)
        groups.setdefault(array.dtype.str if is_shared else place, []).append(place)
    blocks = []
    for places in groups.values():
        values = np.array([arrays[i] for i in places]) if len(places) > 1 else arrays[places[0]]
        blocks.append(
            (np.atleast_2d(values) if isinstance(values, np.ndarray) else values, np.array(places))
        )
    return blocks


def _needs_no_inference(array: Any) -> bool:
    if isinstance(array, np.ndarray):
        return array.dtype.kind in "biuf"
    return isinstance(array.dtype, pd.StringDtype | pd.DatetimeTZDtype)


@lru_cache(maxsize=32)
def _labels(names: tuple[str, ...]) -> Any:
    return pd.Index(names)
