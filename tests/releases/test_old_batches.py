"""A copy of a recorded batch goes on under its own release, and is left alone by any other."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from releases.recorded import assert_table_holds, assert_true_events, every_release

import obspy_octo
from obspy_octo import Associator, InputError, associate_files, read_result
from obspy_octo.batch import identity

pytestmark = [every_release, pytest.mark.filterwarnings("ignore::obspy_octo.UnusablePicksWarning")]


@pytest.fixture
def copy(release, tmp_path):
    for name in ("picks", "batch"):
        shutil.copytree(release.folder / name, tmp_path / name)
    return tmp_path


def run(release, copy, output="batch"):
    calibration = copy / "batch" / "calibration.json"
    return associate_files(copy / "picks", release.stations, copy / output, calibration=calibration)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def stop_before_the_last_chunk(batch):
    max(batch.glob("chunks/*[0-9].parquet")).unlink()
    manifest = json.loads((batch / "manifest.json").read_bytes())
    manifest["finished"] = False
    if manifest.pop("checksum", None):
        manifest["checksum"] = identity.digest_of(manifest)
    (batch / "manifest.json").write_text(json.dumps(manifest))


def assert_refused(release, copy):
    before = contents(copy / "batch")
    with pytest.raises(InputError, match=r"other settings \(.*obspy-octo"):
        run(release, copy)
    assert contents(copy / "batch") == before


def test_a_finished_batch_is_not_made_again(release, copy):
    before = contents(copy / "batch")
    if release.expected["release"] == obspy_octo.__version__:
        result = run(release, copy)
    else:
        assert_refused(release, copy)
        result = read_result(copy / "batch")
    assert contents(copy / "batch") == before
    assert_table_holds(result.events, release.expected["results"]["table"]["events"])


def test_a_stopped_batch_goes_on_unless_the_release_has_changed(release, copy):
    stop_before_the_last_chunk(copy / "batch")
    if release.expected["release"] == obspy_octo.__version__:
        result = run(release, copy)
        assert_true_events(result.events, result.assignments, release)
    else:
        assert_refused(release, copy)


def test_a_later_release_mixes_no_new_files_with_its_events(release, copy, monkeypatch):
    if release.expected["release"] == obspy_octo.__version__:
        monkeypatch.setattr(identity, "__version__", "99")
    shutil.copy(copy / "picks" / "1.csv", copy / "picks" / "3.csv")
    before = contents(copy / "batch")
    with pytest.raises(InputError, match=r"would not match.*another output folder"):
        run(release, copy)
    assert contents(copy / "batch") == before
    result = read_result(copy / "batch")
    assert_table_holds(result.events, release.expected["results"]["table"]["events"])
    times = result.events["time"].dt.round("us").dt.strftime("%Y%m%dT%H%M%S.%f")
    ids = [f"smi:obspy-octo/{time}/{number}" for number, time in enumerate(times)]
    assert [str(event.resource_id) for event in result.to_catalog()] == ids


def test_its_calibration_serves_a_new_batch(release, copy):
    result = run(release, copy, "newer")
    assert_true_events(result.events, result.assignments, release)


def test_a_later_release_names_the_one_that_can_go_on(release, copy, monkeypatch):
    stop_before_the_last_chunk(copy / "batch")
    monkeypatch.setattr(identity, "__version__", "99")
    assert_refused(release, copy)
    with pytest.raises(InputError, match=f"release '{release.expected['release']}'.*Go on with"):
        run(release, copy)


def test_chunks_with_and_without_the_later_columns_make_one_table(release, copy):
    """As when a batch goes on under a build that still bears the number of its release."""
    if "relative_depth_error" in release.interface["columns"]["Result.events"]:
        pytest.skip("this release has the later columns")
    old, chunks = read_result(copy / "batch"), copy / "batch" / "chunks"
    manifest = json.loads((copy / "batch" / "manifest.json").read_bytes())
    manifest["chunks"].append([pd.Timestamp(day).value for day in ("2021-01-01", "2021-01-02")])
    picks = release.picks()
    new = Associator(release.stations).run(
        picks.assign(time=picks["time"] + pd.Timedelta(days=335))
    )
    new.write(chunks / "20210101T000000.parquet")
    (copy / "batch" / "manifest.json").write_text(json.dumps(manifest))
    events = read_result(copy / "batch").events
    assert events.dtypes.equals(new.events.dtypes)
    expected = pd.concat([one.events["relative_depth_error"] for one in (old, new)])
    np.testing.assert_array_equal(events["relative_depth_error"], expected)
