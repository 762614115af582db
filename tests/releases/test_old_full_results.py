"""A stored result keeps its 3D model, its magnitudes, its corrections and what it rejected."""

import json

import numpy as np
import pytest
from releases.recorded import RELEASES, assert_document_holds, assert_table_holds

from obspy_octo import Calibration, VelocityModel3D, read_result

pytestmark = pytest.mark.parametrize(
    "release",
    [one for one in RELEASES if one.expected.get("full_result")],
    ids=lambda one: one.folder.name,
)


@pytest.fixture(params=["result.csv", "result.parquet", "pickle"])
def result(release, request):
    if request.param == "pickle":
        return release.unpickle("result-full")
    return read_result(release.folder / "full" / request.param)


def test_it_holds_every_value(release, result):
    for name, columns in release.expected["full_result"].items():
        table = getattr(result, name)
        # JSON has one kind of missing value, where text columns have several.
        texts = table.select_dtypes(exclude=["number", "bool", "datetimetz"])
        table = table.astype(dict.fromkeys(texts, object)).fillna(dict.fromkeys(texts, np.nan))
        assert_table_holds(table, columns)


def test_it_becomes_a_catalog_with_its_magnitudes(release, result):
    magnitudes = [event.preferred_magnitude().mag for event in result.to_catalog()]
    expected = release.expected["full_result"]["events"]["magnitude"]
    np.testing.assert_allclose(magnitudes, expected, atol=0.005)


def test_its_calibration_opens_whole(release, tmp_path):
    path = release.folder / "full" / "calibration.json"
    calibration = Calibration.load(path)
    assert isinstance(calibration.velocity_model, VelocityModel3D)
    assert calibration == release.unpickle("result-full").calibration
    calibration.save(tmp_path / "saved.json")
    saved, recorded = (json.loads(one.read_bytes()) for one in (tmp_path / "saved.json", path))
    if saved["version"] == recorded["version"]:
        assert_document_holds(saved, recorded)
