import io
import warnings

import numpy as np
import pytest
from handmade import AWKWARD_IDS, fill_every_field, full_result, make_result, with_obspy_picks
from obspy import read_events
from obspy.io.quakeml.core import _validate

from obspy_octo import InputError


def extras(catalog):
    """ObsPy's equality overlooks them."""
    return [item.get("extra") for event in catalog for item in (event, *event.picks)]


def assert_same_as_obspys(result, path):
    result.write(path)
    assert _validate(str(path), verbose=True)
    catalog, theirs = result.to_catalog(), io.BytesIO()
    catalog.events = list(catalog)  # so that ObsPy's own writer has them all
    catalog.write(theirs, format="QUAKEML")
    theirs.seek(0)
    streamed, reference = read_events(path), read_events(theirs)
    assert streamed == reference
    assert extras(streamed) == extras(reference)
    assert (streamed.resource_id, streamed.creation_info) == (
        catalog.resource_id,
        catalog.creation_info,
    )
    return streamed


@pytest.mark.parametrize(
    "make",
    [
        make_result,
        full_result,
        lambda: make_result(0),
        lambda: full_result(start="1969-12-31T23:59"),
        lambda: full_result(n_events=1, ids=AWKWARD_IDS),
        lambda: full_result(n_events=152),  # two pages
    ],
)
def test_it_validates_and_reads_back_equal(make, tmp_path):
    result = make()
    assert assert_same_as_obspys(result, tmp_path / "events.xml") == result.to_catalog()


def test_unknown_values_and_filtered_tables(tmp_path):
    result = full_result(n_events=4, residual=[np.nan, 0.0], time_sigma=[np.nan, 0.2])
    result.events.loc[0, ["cov_en", "time_error", "rms", "probability", "score"]] = np.nan
    result.events = result.events.iloc[[3, 0, 1]]
    result.assignments = result.assignments.query("event_idx != 1")
    streamed = assert_same_as_obspys(result, tmp_path / "events.xml")
    assert streamed == result.to_catalog()
    assert [len(event.picks) for event in streamed] == [10, 10, 0]


def test_own_picks_keep_every_field(tmp_path):
    result = with_obspy_picks(full_result())
    originals = result._context.originals
    fill_every_field(originals[0])
    fill_every_field(originals[7])
    originals[7].comments.pop(0)
    originals[8].creation_info = {"author": "only"}
    originals[9].backazimuth, originals[9].backazimuth_errors = 10.0, None
    streamed = assert_same_as_obspys(result, tmp_path / "events.xml")
    assert streamed == result.to_catalog()
    picks = [pick for event in streamed for pick in event.picks]
    assert picks == [originals[row] for row in result.assignments["pick_idx"]]


def test_a_bare_id_is_completed_as_obspy_completes_it(tmp_path):
    result = with_obspy_picks(make_result(1))
    result._context.originals[result.assignments["pick_idx"][0]].resource_id = "mine"
    event = assert_same_as_obspys(result, tmp_path / "events.xml")[0]
    assert event.picks[0].resource_id == event.origins[0].arrivals[0].pick_id == "smi:local/mine"


def test_what_the_schema_forbids_is_kept_with_a_warning(tmp_path):
    path = tmp_path / "events.xml"
    with pytest.warns(UserWarning, match="BOREHOLE_12"):
        make_result(1, ids=["BOREHOLE_12"]).write(path)
    assert read_events(path)[0].picks[0].waveform_id.station_code == "BOREHOLE_12"

    result = with_obspy_picks(make_result(1))
    result._context.originals[0].resource_id = 'pick "1"'
    with pytest.warns(UserWarning, match="not valid in QuakeML"):
        result.write(path)
    assert 'pick "1"' in [str(pick.resource_id) for pick in read_events(path)[0].picks]


def test_a_pick_with_no_network_still_validates(tmp_path):
    result, path = with_obspy_picks(make_result(1)), tmp_path / "events.xml"
    result._context.originals[0].waveform_id.network_code = None
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result.write(path)
    assert _validate(str(path))


@pytest.mark.parametrize("extra", [{"snr": 3}, {"a b": {"value": 1, "namespace": "urn:x"}}])
def test_a_failure_part_way_leaves_the_old_file(extra, tmp_path):
    result, path = with_obspy_picks(make_result()), tmp_path / "events.xml"
    result._context.originals[0].extra = extra
    path.write_text("old")
    with pytest.raises(InputError, match="extra"):
        result.write(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
