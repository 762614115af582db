"""The demo, the scripts in examples/ and the manual's code, run as a reader would run them."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import obspy
import pandas as pd
import pytest
from lxml import etree
from obspy.core.inventory import Inventory, Network, Station

from obspy_octo.cli import main

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text(encoding="utf-8")
PYTHON_BLOCKS = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
# Seconds from 03:00 to the first P of each clear event at Hengill.
HENGILL_ARRIVALS = [40, 78, 103, 137, 180, 198, 235, 269]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", "--output", str(folder), "--quiet"]) == 0
    return folder


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture
def n_demo_events(demo):
    shutil.copytree(demo, "demo")
    return len(pd.read_csv("demo/true-events.csv"))


@pytest.fixture
def hengill_weights(data):
    """Puts waveforms.mseed and stations.xml in the folder, and gives a picker's weights."""
    pytest.importorskip("seisbench")
    shutil.copyfile(data / "hengill/waveforms.mseed", "waveforms.mseed")
    networks = {}
    for name, *position in pd.read_csv(data / "hengill/stations.csv").to_numpy():
        network, station = name.split(".")
        networks.setdefault(network, Network(network)).stations.append(Station(station, *position))
    Inventory(list(networks.values())).write("stations.xml", format="STATIONXML")
    return data / "hengill/weights/volpick"


@pytest.fixture
def run_example(monkeypatch):
    """Runs the command line in an example's docstring."""

    def run(name, *more):
        script = ROOT / "examples" / name
        arguments = re.search(f"python examples/{name} (.*)", script.read_text())[1].split()
        monkeypatch.setattr(sys, "argv", [name, *arguments, *more])
        return runpy.run_path(str(script), run_name="__main__")

    return run


def count(text, path):
    """ObsPy takes many seconds to read a large QuakeML file."""
    return Path(path).read_text(encoding="utf-8").count(text)


def assert_has_the_clear_hengill_events(path):
    firsts = [min(pick.time for pick in event.picks) for event in obspy.read_events(path)]
    seconds = np.array([time - obspy.UTCDateTime(2018, 12, 30, 3) for time in firsts])
    assert [np.sum(abs(seconds - arrival) < 2) for arrival in HENGILL_ARRIVALS] == [1] * 8


def test_the_demo_finds_its_events_and_draws_them(n_demo_events):
    assert count("<event ", "demo/events.xml") == pytest.approx(n_demo_events, rel=0.05)
    assert plt.imread("demo/map.png").std() > 0


def test_the_demo_shows_magnitudes_relocation_and_intruders(capsys):
    assert main(["demo"]) == 0
    text = capsys.readouterr().out
    assert float(re.search(r"Magnitudes  median error (\S+)", text)[1]) < 0.15
    before, after = map(int, re.search(r"(\d+) m before, (\d+) m after", text).groups())
    assert after < before
    assert "2 glitches, 2 teleseisms" in text
    assert count("<magnitude ", "demo/events.xml") == count("<event ", "demo/events.xml")


def test_obspy_picks_example(run_example, n_demo_events):
    tree = etree.parse("demo/events.xml")
    for event in tree.findall(".//{*}event")[40:]:  # ObsPy reads QuakeML slowly
        event.getparent().remove(event)
    tree.write("demo/events.xml")
    names = run_example("obspy_picks_to_quakeml.py")
    assert count("<event ", "regrouped.xml") == pytest.approx(40, rel=0.05)
    given = {pick.resource_id.id for pick in names["picks"]}
    assert {pick.resource_id.id for pick in names["catalog"][0].picks} <= given


def test_nonlinloc_example(run_example, n_demo_events):
    result = run_example("nonlinloc_export.py")["result"]
    written = sum(count("PUBLIC_ID", path) for path in Path("nonlinloc").rglob("*.obs"))
    assert written == len(result.events) > 0.9 * n_demo_events


def test_seisbench_example(run_example, hengill_weights):
    run_example("seisbench_to_catalog.py", "--weights", str(hengill_weights))
    assert_has_the_clear_hengill_events("events.xml")
    assert plt.imread("events.png").std() > 0


def test_daily_batch_example(run_example, hengill_weights):
    """The record is moved so that midnight falls among the picks of its fourth event."""
    midnight = obspy.UTCDateTime(2018, 12, 30)
    shift = -3 * 3600 - 139
    stream = obspy.read("waveforms.mseed")
    for trace in stream:
        trace.stats.starttime += shift
        for part in (trace.slice(None, midnight - trace.stats.delta), trace.slice(midnight)):
            stats = part.stats
            folder = Path("archive/2018", stats.network, stats.station, f"{stats.channel}.D")
            folder.mkdir(parents=True, exist_ok=True)
            part.write(folder / f"{part.id}.D.2018.{stats.endtime.julday}", format="MSEED")
    for _ in range(2):  # the second run finds its work done
        result = run_example("daily_batch.py", "--weights", str(hengill_weights))["result"]
        shutil.rmtree("archive")
        Path("archive").mkdir()
    assert (
        result.assignments.groupby("event_idx")["time"].agg(lambda t: t.dt.day.nunique()).max() == 2
    )
    catalog = obspy.read_events("survey/2018-12-*.xml")
    for pick in (pick for event in catalog for pick in event.picks):
        pick.time -= shift
    catalog.write("events.xml", format="QUAKEML")
    assert_has_the_clear_hengill_events("events.xml")


def test_readme_waveforms_without_responses(hengill_weights, monkeypatch):
    from seisbench.models import PhaseNet

    monkeypatch.setattr(PhaseNet, "from_pretrained", lambda name: PhaseNet.load(hengill_weights))
    with pytest.warns(UserWarning, match="no instrument responses"):
        exec(PYTHON_BLOCKS[0], {})
    assert_has_the_clear_hengill_events("events.xml")


@pytest.mark.parametrize("script", ["README", "waveforms_to_magnitudes.py"])
def test_from_waveforms_to_magnitudes(script, run_example, hengill_weights, data, monkeypatch):
    from seisbench.models import PhaseNet

    monkeypatch.setattr(PhaseNet, "from_pretrained", lambda name: PhaseNet.load(hengill_weights))
    for name in ("waveforms.mseed", "stations.xml"):
        shutil.copyfile(data / "magnitudes/italy" / name, name)
    exec(PYTHON_BLOCKS[0], {}) if script == "README" else run_example(script)
    sized = [event for event in obspy.read_events("events.xml") if event.magnitudes]
    largest = max(sized, key=lambda event: event.preferred_magnitude().mag)
    assert abs(largest.preferred_origin().time - obspy.UTCDateTime("2016-10-18T00:02:50.75")) < 2
    plain = pd.read_csv(data / "magnitudes/italy/amplitudes.csv").query("event == 7")["ml"]
    assert largest.preferred_magnitude().mag == pytest.approx(plain.median(), abs=0.15)
    assert len(sized) >= 15


def test_readme_tables(n_demo_events):
    exec("\n".join(PYTHON_BLOCKS[1:]), {})
    assert count("PUBLIC_ID", "events.obs") == pytest.approx(n_demo_events, rel=0.05)
    assert Path("map.pdf").read_bytes().startswith(b"%PDF")


def test_readme_commands(n_demo_events):
    for line in re.findall(r"^obspy-octo (.*)", README, re.MULTILINE):
        assert main(shlex.split(line, comments=True)) == 0
    assert len(pd.read_csv("events.csv")) == pytest.approx(n_demo_events, rel=0.05)
    assert plt.imread("map.png").std() > 0


def test_api_page(n_demo_events):
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert len(names["catalog"]) == pytest.approx(n_demo_events, rel=0.05)
    assert len(names["again"].events) >= count("<event ", "good.xml") > 0.9 * n_demo_events
