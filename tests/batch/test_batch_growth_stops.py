"""A growing batch that is stopped, refused or read meanwhile loses nothing."""

import errno
import itertools
import os
import shutil
import warnings

import batch_world as world
import pandas as pd
import pytest
from batch_world import (
    add_file,
    assert_as_one_run,
    assert_same,
    between,
    ids_by_picks,
    run,
    stamps,
)

from obspy_octo import InputError, read_result
from obspy_octo.batch import steps, stored

pytest.importorskip("pyarrow")
pytestmark = pytest.mark.usefixtures("a_chunk_a_block")


def test_a_run_stopped_at_any_step_loses_nothing(with_a_gap, tmp_path, monkeypatch):
    """Each attempt gets one rename further. At every rename, a reader sees one whole edition."""
    monkeypatch.setattr(steps, "CHUNK_PICKS", 2 * world.BLOCK_PICKS)
    calm, folder = (shutil.copytree(with_a_gap, tmp_path / name) for name in ("calm", "stopped"))
    for one in (calm, folder):
        add_file(one, "a", between(0, 6))
    editions, replace = [read_result(with_a_gap / "out"), run(calm)], os.replace
    renamed, seen = set(), set()

    def fail_once_at_each(source, target):
        if target not in renamed:
            renamed.add(target)
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", fail_once_at_each)
    for _ in range(60):
        try:
            grown = run(folder)
            break
        except OSError:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                result = read_result(folder / "out")
            seen.add(edition := result._context.n_input > editions[0]._context.n_input)
            assert_same(result, editions[edition])
    assert seen == {False, True}
    assert_same(grown, editions[1])
    assert ids_by_picks(grown) == ids_by_picks(editions[1])
    assert {*os.listdir(folder / "out/chunks")} == {*os.listdir(calm / "out/chunks")}


@pytest.mark.parametrize("was_begun", [False, True])
def test_more_files_arrive_after_a_stop(begun, monkeypatch, was_begun):
    add_file(begun, "z", between(42, 48))
    if not was_begun:
        shutil.rmtree(begun / "out")
    write, calls = steps.write_tables, itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(
            steps, "write_tables", lambda *job, **how: 1 / 0 if next(calls) else write(*job, **how)
        )
        with pytest.raises(ZeroDivisionError):
            run(begun)
    add_file(begun, "a", between(18, 24))
    assert_as_one_run(run(begun), begun)


def test_an_open_result_stays_as_it_was(begun, with_a_gap):
    opened, forgotten = read_result(begun / "out"), read_result(begun / "out")
    for hour in range(4):
        add_file(begun, f"a{hour}", between(42 + hour, 43 + hour))
        run(begun)
        if hour == 2:
            assert_same(opened, read_result(with_a_gap / "out"))
    with pytest.raises(InputError, match="has grown since this result was opened"):
        _ = forgotten.events


def test_a_run_ends_while_a_reader_opens_the_folder(begun, monkeypatch):
    add_file(begun, "a", between(0, 6))
    check = stored.damaged_file

    def overtaken(*arguments):
        monkeypatch.setattr(stored, "damaged_file", check)
        run(begun)
        return check(*arguments)

    monkeypatch.setattr(stored, "damaged_file", overtaken)
    assert_as_one_run(read_result(begun / "out"), begun)


def test_what_is_refused_leaves_the_catalogue_as_it_was(begun):
    add_file(begun, "h42", between(42, 48))
    before, old = stamps(begun, "out/**/[!.]*.parquet*"), begun / "picks" / "h06.csv"
    more = pd.concat([world.stations(), world.stations()[:1].assign(id="XX.NEW", latitude=42.1)])
    with pytest.raises(InputError, match=r"\(stations\).*one more station.*out.calibration\.json"):
        run(begun, more)
    with pytest.raises(InputError, match=r"other settings \(n_picks\)"):
        run(begun, n_picks=9)
    old.rename(begun / "aside")
    with pytest.raises(InputError, match=r"missing: picks.h06\.csv.*must all be given"):
        run(begun)
    (begun / "aside").rename(old)
    (begun / "picks" / "bad.csv").write_text("station,phase,time\nXX.S1,P,never\n")
    with pytest.raises(InputError, match=r"bad\.csv, line 2"):
        run(begun)
    (begun / "picks" / "bad.csv").unlink()
    assert stamps(begun, "out/**/[!.]*.parquet*") == before
    assert_as_one_run(run(begun), begun)


def test_a_change_that_keeps_size_and_date_is_found_when_the_file_is_needed(tmp_path):
    add_file(tmp_path, "a", between(0, 6))
    run(tmp_path)
    path = tmp_path / "picks" / "a.csv"
    status = path.stat()
    path.write_bytes(path.read_bytes().replace(b",P,", b",S,", 1))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    add_file(tmp_path, "b", between(6, 7))
    with pytest.raises(InputError, match=r"changed or damaged: picks.a\.csv"):
        run(tmp_path)
