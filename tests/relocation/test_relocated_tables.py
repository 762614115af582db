"""What `relocate` takes, what it leaves alone, and how its result is stored."""

import copy
import os
import pickle
import signal
import sys
import threading
import time

import numpy as np
import obspy
import pandas as pd
import pytest
from fault_world import MODEL, REGION, associate, fault
from pandas.testing import assert_frame_equal
from worlds import has_finite_origins

from obspy_octo import InputError, associate_files, read_result
from obspy_octo.cli import main

SMALL = 0, 60  # the seed, and the number of events


@pytest.fixture(scope="module")
def first():
    return associate(*fault(*SMALL)[:2])


@pytest.fixture(scope="module")
def second(first):
    return first.relocate()


def with_tables(result, events=None, assignments=None):
    other = copy.copy(result)
    other.events = result.events if events is None else events
    other.assignments = result.assignments if assignments is None else assignments
    return other


def assert_same(result, expected):
    assert_frame_equal(result.events, expected.events, check_exact=True)
    assert_frame_equal(result.assignments, expected.assignments, check_exact=True)


def test_the_original_is_untouched_and_the_rest_is_kept(first):
    own = with_tables(first, first.events.assign(label="swarm"))
    before = copy.deepcopy(own)
    result = own.relocate()
    assert_same(own, before)
    assert result.events.dtypes.equals(own.events.dtypes)
    kept = ["event_idx", "n_picks", "score", "probability", "label"]
    assert_frame_equal(result.events[kept], own.events[kept])
    new = ["residual", "time_weight", "time_sigma"]
    assert list(result.assignments) == [*own.assignments, "correction"]
    assert_frame_equal(
        result.assignments.drop(columns=[*new, "correction"]), own.assignments.drop(columns=new)
    )
    assert result.calibration is first.calibration
    assert "Relocated" in repr(result)
    assert "Relocated" not in repr(own)


def test_neither_threads_nor_row_order_matter():
    result = associate(*fault()[:2])
    events, picks = (t.sample(frac=1, random_state=0) for t in (result.events, result.assignments))
    expected = result.relocate(n_threads=1)
    expected = with_tables(
        expected, expected.events.loc[events.index], expected.assignments.loc[picks.index]
    )
    assert_same(with_tables(result, events, picks).relocate(n_threads=3), expected)


def test_events_that_were_filtered_out_have_no_say(first):
    events = first.events[first.events["depth"] > 6]
    own = first.assignments["event_idx"].isin(events["event_idx"])
    result = with_tables(first, events).relocate()
    assert_frame_equal(
        result.events, with_tables(first, events, first.assignments[own]).relocate().events
    )
    assert_frame_equal(result.assignments[~own].iloc[:, :-1], first.assignments[~own])


@pytest.mark.parametrize("rows", [[], [3], [3, -1]])
def test_events_without_neighbours_are_given_back(first, rows):
    events = first.events.iloc[rows]
    assert_frame_equal(with_tables(first, events).relocate().events, events, check_exact=True)


def test_an_event_with_too_few_picks_left_stays(first):
    picks = first.assignments
    picks = picks[(picks["event_idx"] > 1) | (picks.index < 3)]
    result = with_tables(first, assignments=picks).relocate()
    assert_frame_equal(result.events[:2], first.events[:2], check_exact=True)


def test_a_run_without_events(tmp_path):
    stations, picks, _ = fault(*SMALL)
    result = associate(stations, picks[:2]).relocate()
    assert result.events.empty
    assert result.assignments["correction"].dtype == float
    result.write(tmp_path / "none.csv")
    assert read_result(tmp_path / "none.csv").relocate().assignments.empty


def arrivals_of(catalog):
    return [arrival for event in catalog for arrival in event.origins[0].arrivals]


def test_a_users_own_correction_is_kept_apart(first, second):
    own = with_tables(first, assignments=first.assignments.assign(correction=9.0))
    assert all(arrival.time_correction != 9 for arrival in arrivals_of(own.to_catalog()))
    picks = own.relocate().assignments
    assert (picks["input_correction"] == 9).all()
    assert picks["correction"].equals(second.assignments["correction"])


def test_quakeml_has_the_corrections(second, tmp_path):
    second.write(tmp_path / "events.xml")
    second.write(tmp_path / "events.csv")
    stored = read_result(tmp_path / "events.csv").to_catalog()
    for catalog in (second.to_catalog(), obspy.read_events(tmp_path / "events.xml"), stored):
        corrections = [arrival.time_correction or 0 for arrival in arrivals_of(catalog)]
        np.testing.assert_allclose(corrections, second.assignments["correction"], atol=1e-6)


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_stored_result_gives_the_same(first, second, tmp_path, suffix):
    first.write(tmp_path / f"first{suffix}")
    stored = read_result(tmp_path / f"first{suffix}")
    assert stored.calibration is None
    assert_same(stored.relocate(), second)
    second.write(tmp_path / f"second{suffix}")
    assert_same(read_result(tmp_path / f"second{suffix}").relocate(), second.relocate())
    assert_same(pickle.loads(pickle.dumps(second)).relocate(), second.relocate())


def test_a_batch_and_the_command_line(first, second, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stations, picks, _ = fault(*SMALL)
    picks.to_parquet("picks.parquet")
    stations.to_csv("stations.csv", index=False)
    first.calibration.save("calibration.json")
    options = {"velocity_model": MODEL, "region": REGION, "calibration": first.calibration}
    batch = associate_files(["picks.parquet"], stations, "batch", **options)
    assert_frame_equal(batch.relocate().events, second.events)

    inputs = "picks.parquet --stations stations.csv --calibration calibration.json"
    for line in (f"associate {inputs} --relocate", "relocate batch"):
        assert main([*line.split(), "-o", "sharp.csv"]) == 0
        assert "Relocated" in capsys.readouterr().out
        np.testing.assert_allclose(
            read_result("sharp.csv").events["depth"], second.events["depth"], atol=0.02
        )
    assert main(["relocate", "sharp.csv", "-o", "sharp.csv"]) == 1
    assert "is an input" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("table", "spoil", "words"),
    [
        ("events", lambda t: t.drop(columns="depth"), "lost its columns depth"),
        ("events", lambda t: pd.concat([t, t]), "event_idx more than once"),
        ("events", lambda t: t.assign(latitude=np.nan), "without a time or a place"),
        ("assignments", lambda t: t.assign(site_idx=99), "without a site_idx"),
        ("assignments", lambda t: t.assign(time=pd.NaT), "without a time near"),
        ("assignments", lambda t: t.assign(time_sigma=0.0), "without a time_sigma"),
        ("assignments", lambda t: pd.concat([t, t]), "two picks of one site"),
    ],
)
def test_spoiled_tables_are_refused(first, table, spoil, words):
    with pytest.raises(InputError, match=words):
        with_tables(first, **{table: spoil(getattr(first, table))}).relocate()


def repeated(result, times):
    """Each event that many times, at the very same place."""
    tables = result.events, result.assignments
    step = len(result.events)
    copies = ([t.assign(event_idx=t["event_idx"] + n * step) for n in range(times)] for t in tables)
    return with_tables(result, *(pd.concat(parts, ignore_index=True) for parts in copies))


def test_identical_events_get_finite_answers(first):
    result = repeated(first, 20).relocate()
    assert has_finite_origins(result.events)
    assert np.isfinite(result.assignments.select_dtypes("number")).all(axis=None)


@pytest.mark.skipif(sys.platform == "win32", reason="SIGINT cannot be sent to one process")
def test_ctrl_c_stops_it(first, monkeypatch, request):
    from obspy_octo import _core

    # A background job inherits "ignore".
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def interrupted(*arguments, relocate=_core.relocate, **keywords):
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        spent.append(time.process_time())
        return relocate(*arguments, **keywords)

    large, spent = repeated(first, 600), []
    monkeypatch.setattr(_core, "relocate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        large.relocate()
    assert time.process_time() - spent[0] < 2  # the whole takes several times as long
