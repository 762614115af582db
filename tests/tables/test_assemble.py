"""Frames that are assembled from finished columns are those of pandas' own constructor."""

import numpy as np
import pandas as pd
import pytest

from obspy_octo.tables.assemble import arrays_of, frame_of, utc_column


def columns(length):
    numbers = np.arange(length)
    return {
        "count": numbers,
        "size": numbers / 4,
        "flag": numbers % 2 == 0,
        "time": utc_column(numbers * 10**9 + 1),
        "name": pd.Series(list(map(str, numbers)), dtype=str).array,
    }


@pytest.mark.parametrize("length", [0, 1, 5])
@pytest.mark.parametrize("kind", [None, "category", "Int64", "datetime64[s]", object])
def test_it_equals_the_constructors(length, kind):
    own = columns(length)
    if kind:
        own |= arrays_of(pd.DataFrame({"other": np.arange(length).astype(np.int64)}).astype(kind))
    pd.testing.assert_frame_equal(frame_of(own), pd.DataFrame(own))


def test_times_are_nanoseconds_in_utc():
    expected = pd.to_datetime(["1970-01-01T00:00:00.000000001Z", "1970-01-01T00:00:01.000000001Z"])
    assert frame_of(columns(2))["time"].tolist() == expected.tolist()


def test_an_edit_to_one_frame_reaches_no_other():
    first = frame_of(columns(3))
    first.columns.name = "mine"
    first.loc[1, ["size", "name", "time"]] = [9.0, "x", pd.Timestamp("2020-01-01", tz="UTC")]
    assert first.loc[1, ["size", "name"]].tolist() == [9.0, "x"]
    second = frame_of(columns(3))
    assert second.columns.name is None
    pd.testing.assert_frame_equal(second, pd.DataFrame(columns(3)))
