"""Building grids: their folder, their limit, progress and Ctrl-C."""

import gc
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import tilted_world as world
from worlds import assert_same, grid, stations_at

from obspy_octo import Associator, InputError, _core, associate

_, PICKS = world.simulate(15)
SPACINGS = iter(np.arange(3, 4, 0.01).tolist())


@pytest.fixture
def model():
    """Unlike any other, so that it finds no grids in memory."""
    return world.model(spacing=next(SPACINGS))


@pytest.fixture
def solved(monkeypatch):
    grids, solve = [], _core.solve_grids
    monkeypatch.setattr(
        _core, "solve_grids", lambda some, **how: grids.extend(map(id, some)) or solve(some, **how)
    )
    return grids


def run_afresh(model, folder, stations=world.STATIONS):
    """Returns the events alone, so that nothing keeps the grids in memory."""
    gc.collect()
    return Associator(stations, velocity_model=model.with_grids(folder=folder)).run(PICKS).events


def test_grids_are_built_once_for_all_that_follows(model, solved):
    associator = Associator(world.STATIONS, velocity_model=model)
    assert len(solved) == 9
    result = associator.run(PICKS)
    repr(result.relocate()), result.to_catalog()
    assert_same(Associator(world.STATIONS, velocity_model=model, n_threads=1).run(PICKS), result)
    assert len(solved) == 9


def test_a_folder_keeps_them_and_damage_is_mended(model, solved, tmp_path):
    first = run_afresh(model, folder := tmp_path / "new" / "grids")
    assert run_afresh(model, folder).equals(first)
    assert len(solved) == 9

    flipped, cut, swapped, gone, sound, *_ = sorted(folder.iterdir())
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[:-4])
    swapped.write_bytes(sound.read_bytes())
    gone.unlink()
    assert run_afresh(model, folder).equals(first)
    assert run_afresh(model, folder).equals(first)
    assert len(solved) == 9 + 4


def test_another_model_or_a_moved_station_gets_new_grids(model, solved, tmp_path):
    run_afresh(model, tmp_path)
    moved = world.STATIONS.assign(elevation=world.STATIONS["elevation"] + 5 * (np.arange(9) == 4))
    run_afresh(model, tmp_path, moved)
    assert len(solved) == 9 + 1
    arrays = world.node_arrays()
    arrays["vs"][1, 4, 4] -= 0.01
    other = type(model).from_grid(**arrays, earth="flat").with_grids(spacing=model._spacing)
    run_afresh(other, tmp_path)
    assert len(solved) == 9 + 1 + 9


def test_grids_in_memory_go_to_a_folder_that_is_named_later(model, solved, tmp_path):
    kept = Associator(world.STATIONS, velocity_model=model)
    run_afresh(model, tmp_path)
    assert (len(solved), len(list(tmp_path.iterdir()))) == (9, 9)
    assert len(kept.run(PICKS).events) == 15


def test_a_folder_that_cannot_be_made_is_refused(model, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Choose another folder"):
        run_afresh(model, tmp_path / "file")


def test_too_much_memory_is_refused_before_any_work(solved):
    stations = grid(40, 50)
    picks = PICKS.assign(station=np.resize(stations["id"], len(PICKS)))
    picks = picks.iloc[np.resize(picks.index, 1600)].assign(station=stations["id"].to_numpy())
    words = r"1,600 stations would take .* GB .* limit is 4 GB.*with_grids\(spacing="
    with pytest.raises(InputError, match=words):
        associate(picks, stations, velocity_model=world.model(spacing=0.5))
    with pytest.raises(InputError, match="Coarsen"):
        associate(PICKS, world.STATIONS, velocity_model=world.model(spacing=1e-4))
    assert solved == []


def test_the_spacing_that_a_refusal_advises_fits():
    model = world.model(spacing=1).with_grids(memory=0.02)
    with pytest.raises(InputError, match=r"limit is 0.02 GB") as refusal:
        associate(PICKS, world.STATIONS, velocity_model=model)
    spacing = float(str(refusal.value).split("spacing=")[1].split(")")[0])
    assert (
        len(associate(PICKS, world.STATIONS, velocity_model=model.with_grids(spacing=spacing)))
        == 15
    )


def test_only_stations_with_picks_get_grids_in_a_single_run(model, solved, capsys):
    silent = stations_at(np.arange(-10, 10), 14.0).assign(id=lambda table: "Z" + table["id"])
    associate(PICKS, [world.STATIONS, silent], velocity_model=model, progress=True)
    assert len(solved) == 9
    assert "Building 3D grids: 100%" in capsys.readouterr().err


@pytest.mark.parametrize("settings", [{"spacing": 0}, {"memory": "4 GB"}, {"folder": 7}])
def test_bad_settings_are_refused(model, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        model.with_grids(**settings)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_ctrl_c_stops_the_solver():
    script = f"""
import signal, sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r})
import tilted_world as world
from obspy_octo import Associator, _core
signal.signal(signal.SIGINT, signal.default_int_handler)
solve = _core.solve_grids
def announced(grids, **how):
    print("solving", flush=True)
    try:
        solve(grids, **how)
    finally:
        print(sum(len(grid.factors()) > 0 for grid in grids), len(grids))
_core.solve_grids = announced
try:
    Associator(world.STATIONS, velocity_model=world.model(spacing=0.35), n_threads=2)
except KeyboardInterrupt:
    print("interrupted")
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            assert child.stdout.readline() == "solving\n"
            time.sleep(0.1)
            child.send_signal(signal.SIGINT)
            finished, begun, outcome = child.stdout.read().split()
        finally:
            child.kill()
    assert outcome == "interrupted"
    assert int(finished) < int(begun)
