"""A result that an earlier release stored opens whole, and does all that a new one does."""

import io
import json
import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pandas as pd
import pytest
from releases.recorded import (
    assert_calibration_is_whole,
    assert_document_holds,
    assert_table_holds,
    every_release,
    type_name,
)

from obspy_octo import Result, read_result
from obspy_octo.schema import EVENT_COLUMNS, REJECTED_COLUMNS
from obspy_octo.solution import empty_table

pytestmark = every_release

# Each file or pickle, and the run that it came from.
STORED = {
    "tables/result.csv": "table",
    "tables/result.parquet": "table",
    "batch": "table",
    "result-table": "table",
    "result-batch": "table",
    "result-obspy": "obspy",
}
every_store = pytest.mark.parametrize("store", STORED)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def result(release, store):
    is_pickle = store in release.expected["pickles"]
    return release.unpickle(store) if is_pickle else read_result(release.folder / store)


@pytest.fixture
def expected(release, store):
    return release.expected["results"][STORED[store]]


def assert_result_holds(result, expected):
    for name, columns in expected.items():
        assert_table_holds(getattr(result, name), columns)


def assert_picks(catalog, expected):
    counts = [len(event.picks) for event in catalog]
    assert counts == expected["events"]["n_picks"]


def numbers_in(text):
    return {int(word.replace(",", "")) for word in re.findall(r"(?<![\w.])\d[\d,]*\b", text)}


@every_store
def test_it_holds_every_value_with_its_type(release, result, expected):
    assert isinstance(result, Result)
    assert_result_holds(result, expected)
    for name, columns in expected.items():
        types = {key: type_name(getattr(result, name)[key].dtype) for key in columns}
        assert types.items() <= release.interface["columns"][f"Result.{name}"].items()


@pytest.mark.parametrize("store", [name for name in STORED if not name.startswith("tables")])
def test_it_holds_its_calibration(release, result, tmp_path):
    assert_calibration_is_whole(result.calibration, release, tmp_path)


@every_store
def test_it_prints(result, expected):
    counts = {len(expected[name]["event_idx"]) for name in ("events", "assignments")}
    assert counts <= numbers_in(str(result))
    assert counts <= numbers_in(result._repr_html_())  # what a notebook shows


@pytest.mark.parametrize("store", ["tables/result.csv", "tables/result.parquet", "batch"])
def test_it_has_todays_columns_with_nan_in_those_that_it_lacked(release, result, expected):
    assert result.events.dtypes.equals(empty_table(EVENT_COLUMNS).dtypes)
    assert list(result.events)[: len(expected["events"])] == list(expected["events"])
    added = result.events.drop(columns=list(expected["events"]))
    assert not np.any(added.pop("n_magnitude_stations") if "n_magnitude_stations" in added else 0)
    assert added.isna().all(axis=None)


@every_store
def test_it_says_if_its_errors_rest_on_the_picks_alone(result, expected, tmp_path):
    is_old = "relative_depth_error" not in expected["events"]
    result.write(tmp_path / "again.csv")
    for one in (result, read_result(tmp_path / "again.csv")):
        assert ("rest on the picks alone" in " ".join(str(one).split())) == is_old


@every_store
def test_it_claims_no_test_for_intruders_that_was_not_made(release, result, tmp_path):
    was_made = "obspy_octo.Result.rejected" in release.interface["names"]
    result.write(tmp_path / "again.csv")
    for one in (result, read_result(tmp_path / "again.csv", start="2000-01-01")):
        assert one.rejected.empty
        assert one.rejected.dtypes.equals(empty_table(REJECTED_COLUMNS).dtypes)
        assert bool(re.search("Rejected|glitch|teleseism", str(one))) == was_made


@pytest.mark.parametrize("store", [name for name, run in STORED.items() if run == "table"])
def test_it_remembers_the_picks_that_went_in_and_the_one_left_out(release, result):
    assert len(release.picks()) + 1 in numbers_in(str(result))
    assert re.search("unknown|not in the", str(result))


@every_store
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_it_is_written_as_tables_with_its_region_and_model(
    release, result, expected, suffix, tmp_path
):
    result.write(tmp_path / f"again.{suffix}")
    assert_result_holds(read_result(tmp_path / f"again.{suffix}"), expected)
    paths = tmp_path / f"again.{suffix}.json", release.folder / f"tables/result.{suffix}.json"
    written, recorded = (json.loads(path.read_bytes()) for path in paths)
    assert_document_holds(written, {key: recorded[key] for key in ("region", "velocity_model")})


@every_store
def test_it_becomes_a_catalog_and_quakeml(result, expected, tmp_path):
    result.write(tmp_path / "events.xml")
    for catalog in (result.to_catalog(), obspy.read_events(tmp_path / "events.xml")):
        assert_picks(catalog, expected)
        origins = [event.preferred_origin() for event in catalog]
        for name, unit in [("latitude", 1), ("longitude", 1), ("depth", 1000)]:
            values = [origin[name] / unit for origin in origins]
            np.testing.assert_allclose(values, expected["events"][name], rtol=0, atol=1e-5)
        residuals = [arrival.time_residual for origin in origins for arrival in origin.arrivals]
        np.testing.assert_allclose(residuals, expected["assignments"]["residual"], atol=1e-5)


@pytest.mark.parametrize("store", ["result-obspy"])
def test_it_keeps_the_users_obspy_picks(result, expected):
    picks = [pick for event in result.to_catalog() for pick in event.picks]
    ids = [f"smi:local/pick/{number}" for number in expected["assignments"]["pick_idx"]]
    assert [str(pick.resource_id) for pick in picks] == ids
    assert {pick.onset for pick in picks} == {"impulsive"}


@pytest.mark.parametrize("store", ["result-table"])
def test_it_keeps_the_picks_of_no_event(release, result, expected):
    drawn = sum(len(line.get_xdata()) for line in result.plot_picks().axes[0].lines)
    assert drawn == len(release.picks()) > len(expected["assignments"]["time"])


@every_store
def test_it_is_written_for_hypodd_and_nonlinloc(result, expected, tmp_path):
    result.write(tmp_path / "events.pha")
    assert_picks(obspy.read_events(tmp_path / "events.pha", "HYPODDPHA"), expected)
    result.write(tmp_path / "events.obs")
    assert_picks(obspy.read_events(tmp_path / "events.obs", "NLLOC_OBS_MULTI"), expected)
    result.to_nonlinloc(tmp_path / "project")
    assert_picks(obspy.read_events(tmp_path / "project/picks.obs", "NLLOC_OBS_MULTI"), expected)


@every_store
def test_it_is_drawn(result):
    figures = result.plot(), result.plot_picks(), result.plot_event(0), result.plot_residuals()
    for figure in figures:
        figure.savefig(io.BytesIO(), format="png", dpi=30)
        assert any(axes.has_data() for axes in figure.axes)


@every_store
def test_its_events_can_be_filtered(result, expected):
    result.events = result.events[1:]
    assert [len(event.picks) for event in result.to_catalog()] == expected["events"]["n_picks"][1:]


@every_store
def test_it_pickles_again(result, expected):
    assert_result_holds(pickle.loads(pickle.dumps(result)), expected)


@pytest.mark.parametrize("store", ["tables/result.csv", "tables/result.parquet", "batch"])
def test_a_span_of_it_opens(release, store, expected):
    start, end = pd.to_datetime(expected["events"]["time"], utc=True)[[2, 5]]
    part = read_result(release.folder / store, start=start, end=end)
    assert_table_holds(part.events, {name: all_[2:5] for name, all_ in expected["events"].items()})


def test_an_empty_result_still_says_why(release):
    result = release.unpickle("result-empty")
    assert_result_holds(result, release.expected["results"]["empty"])
    assert len(result.to_catalog()) == 0
    assert "n_picks asks for 40" in " ".join(str(result).split())


@every_store
def test_it_can_be_relocated(result):
    sharper = result.relocate()
    assert sharper.events["event_idx"].equals(result.events["event_idx"])
    assert len(result.events) < 5 or (sharper.events["depth"] != result.events["depth"]).any()
    # Only the picks' part of an error may shrink, and release 0.1.0 did not tell it apart.
    own = result.events.get("relative_depth_error", 0 * result.events["depth"]).fillna(0)
    kept = np.sqrt(result.events["depth_error"] ** 2 - own**2)
    assert (sharper.events["depth_error"] > 0.999 * kept).all()
    assert np.isfinite(sharper.assignments["correction"]).all()
    assert len(sharper.to_catalog()) == len(result.events)
