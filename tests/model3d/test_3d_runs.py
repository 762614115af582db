"""Everything that follows from a run, in a 3D model whose times have a closed form."""

import json
import pickle

import numpy as np
import obspy
import pandas as pd
import pytest
import tilted_world as world
from worlds import assert_same, assert_sound, groups, square, true_events

from obspy_octo import (
    Associator,
    Calibration,
    InputError,
    Tuning,
    VelocityModel3D,
    associate_files,
    read_result,
)
from obspy_octo.cli import main
from obspy_octo.synthetic import score, simulate

MODEL = world.model()
EVENTS, PICKS = world.simulate(150)
OPTIONS = ("velocity_model", "location_model")


@pytest.fixture(scope="module", params=OPTIONS)
def option(request):
    return {request.param: MODEL}


@pytest.fixture(scope="module")
def result(option):
    return Associator(world.STATIONS, **option).run(PICKS)


def errors_of(result, picks=PICKS):
    truth = true_events(result, picks)
    assert sorted(truth) == list(range(len(EVENTS)))
    return world.places_of(result.events) - world.places_of(EVENTS)[truth]


def test_origins_are_right_and_their_errors_honest(result):
    assert_sound(result)
    errors = errors_of(result)
    assert np.median(np.linalg.norm(errors, axis=1)) < 0.15
    assert 0.5 < np.sqrt(np.mean((errors[:, 2] / result.events["depth_error"]) ** 2)) < 1.5
    assert result.assignments["time_sigma"].median() == pytest.approx(0.02, rel=0.25)
    assert "3D structure" in repr(result)


def test_a_1d_model_would_not_do():
    errors = errors_of(Associator(world.STATIONS).run(PICKS))
    assert np.median(np.linalg.norm(errors, axis=1)) > 0.5


def test_as_the_location_model_it_leaves_the_search_alone():
    plain = Associator(world.STATIONS).run(PICKS)
    assert groups(Associator(world.STATIONS, location_model=MODEL).run(PICKS)) == groups(plain)
    # That calibration knows nothing of this model, which is then used without terms.
    later = Associator(world.STATIONS, location_model=MODEL).run(PICKS, plain.calibration)
    assert np.median(np.linalg.norm(errors_of(later), axis=1)) < 0.2


def test_a_late_station_gets_its_term(option):
    late = PICKS["station"] == "XX.S004"
    picks = PICKS.assign(time=PICKS["time"] + pd.to_timedelta(0.15 * late, unit="s"))
    terms = Associator(world.STATIONS, **option).run(picks).stations.set_index("id")["p_residual"]
    assert terms["XX.S004"] - terms.drop("XX.S004").mean() == pytest.approx(0.15, abs=0.04)


def test_a_glitch_is_rejected():
    columns = {"station": world.STATIONS["id"], "phase": "P", "event": -1}
    glitch = pd.DataFrame(columns | {"time": PICKS["time"].max() + pd.Timedelta(60, "s")})
    picks = pd.concat([PICKS, glitch], ignore_index=True)
    result = Associator(world.STATIONS, velocity_model=MODEL).run(picks)
    assert (len(result.events), list(result.rejected["kind"])) == (150, ["glitch"])


@pytest.mark.parametrize(
    "options", [{"locator": "edt"}, {"region": square(26, (0, 15))}, {"n_threads": 1}]
)
def test_other_options_work_with_it(options):
    result = Associator(world.STATIONS, velocity_model=MODEL, **options).run(PICKS)
    assert np.median(np.linalg.norm(errors_of(result), axis=1)) < 0.2


def test_the_portable_kernels_give_the_same_events(result, option):
    portable = Associator(world.STATIONS, **option, tuning=Tuning(vectorised=False))
    assert_same(pickle.loads(pickle.dumps(portable)).run(PICKS), result)


def test_relocation_keeps_them_right(result):
    assert np.median(np.linalg.norm(errors_of(result.relocate()), axis=1)) < 0.15


def test_take_off_angles_follow_the_bent_rays(result):
    stations = world.STATIONS
    sensors = world.on_map(
        stations["latitude"], stations["longitude"], stations["elevation"] / -1e3
    )
    event = result.to_catalog()[0]
    codes = {pick.resource_id: pick.waveform_id.station_code for pick in event.picks}
    source = world.places_of(result.events)[0]
    for arrival in event.origins[0].arrivals:
        sensor = sensors[int(codes[arrival.pick_id][1:])]
        ahead = world.p_time(source, sensor) - world.p_time(source + 1e-4 * np.eye(3), sensor)
        exact = np.degrees(np.arccos(ahead[2] / np.linalg.norm(ahead)))
        assert arrival.takeoff_angle == pytest.approx(exact, abs=1.5)


def test_figures_and_magnitudes(option):
    picks = PICKS.assign(amplitude=1e-6)
    result = Associator(world.STATIONS, **option, amplitude_type="pgv").run(picks)
    assert result.events["magnitude"].notna().all()
    assert len(result.plot_event(3).axes[0].lines) >= 2
    assert result.plot().axes and result.plot_residuals().axes


def test_a_saved_calibration_gives_the_same_result(result, option, tmp_path):
    result.calibration.save(path := tmp_path / "calibration.json")
    assert Calibration.load(path) == result.calibration
    assert_same(Associator(world.STATIONS, **option).run(PICKS, path), result)
    if "velocity_model" in option:
        assert_same(Associator(world.STATIONS).run(PICKS, path), result)
        assert "as given, in 3D" in repr(result.calibration)
    text = path.read_text()
    start = text.index('"vp": "') + 100
    path.write_text(text[:start] + "AB"[text[start] == "A"] + text[start + 1 :])
    with pytest.raises(InputError, match="is damaged"):
        Calibration.load(path)


def test_a_stored_result_opens_with_its_model(result, tmp_path):
    result.write(tmp_path / "events.csv")
    again = read_result(tmp_path / "events.csv", grid_folder=tmp_path / "grids")
    assert again._context.velocity_model == MODEL
    assert_same(again.relocate(), pickle.loads(pickle.dumps(result)).relocate())
    assert len(list((tmp_path / "grids").iterdir())) == 9


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_batch_stores_the_model_once(option, tmp_path, on_dask):
    pytest.importorskip("pyarrow")
    PICKS.to_csv(path := tmp_path / "picks.csv", index=False)
    arguments = path, world.STATIONS, tmp_path / "out"
    if on_dask:
        distributed = pytest.importorskip("distributed")
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster,
            distributed.Client(cluster, set_as_default=False) as client,
        ):
            associate_files(*arguments, client=client, **option)
    else:
        associate_files(*arguments, **option)
    batch = read_result(tmp_path / "out")
    assert np.median(np.linalg.norm(errors_of(batch.relocate()), axis=1)) < 0.15
    description = next((tmp_path / "out" / "chunks").glob("*.json"))
    assert "grid" not in json.loads(description.read_text())["velocity_model"]
    assert read_result(description.with_suffix(""))._context.velocity_model == MODEL
    with pytest.raises(InputError, match=f"other settings .{next(iter(option))}"):
        associate_files(*arguments, **dict.fromkeys(option, world.model(spacing=2.5)))


@pytest.mark.parametrize("earth", ["flat", "spherical"])
def test_a_nonlinloc_project_holds_the_model_and_all_stations(tmp_path, earth):
    model = VelocityModel3D.from_grid(**world.node_arrays(), earth=earth).with_grids(spacing=2)
    Associator(world.STATIONS, velocity_model=model).run(PICKS).to_nonlinloc(tmp_path)
    written = VelocityModel3D.read(tmp_path / "model" / "grid.P.mod.hdr")
    places = EVENTS["latitude"], EVENTS["longitude"], EVENTS["depth"].to_numpy()
    stretch = 1 / (1 - places[2] / 6371) if earth == "spherical" else 1
    for phase in "PS":
        expected = stretch * model.velocity(phase, *places)
        assert written.velocity(phase, *places) == pytest.approx(expected, rel=3e-4)

    control = (tmp_path / "nonlinloc.in").read_text()
    assert "GTFILES model/grid time/layers P\nGTMODE GRID3D" in control
    assert "Vel2Grid" not in (tmp_path / "run.sh").read_text()
    volume, search = (
        np.array(text.split()[:9], float).reshape(3, 3)
        for text in ((tmp_path / "model/grid.S.mod.hdr").read_text(), control.split("LOCGRID")[1])
    )
    last = [corner + (counts - 1) * steps for counts, corner, steps in (volume, search)]
    assert (volume[1] < search[1]).all() and (last[1] < last[0]).all()
    sensors = world.STATIONS["latitude"].to_numpy(), world.STATIONS["longitude"].to_numpy()
    x, y = written._nodes.chart.to_model(*sensors)
    inside = np.column_stack([x, y, world.STATIONS["elevation"] / -1e3])
    assert ((volume[1] < inside) & (inside < last[0])).all()


def test_simulated_picks_are_found_again():
    simulation = simulate(world.STATIONS, square(24, (2, 12)), MODEL, events=60)
    result = Associator(simulation.stations, velocity_model=MODEL).run(simulation.picks)
    assert score(result, simulation).f1 > 0.95


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PICKS.to_csv("picks.csv", index=False)
    world.STATIONS.to_csv("stations.csv", index=False)
    MODEL.write("model.csv")
    start = "associate picks.csv --stations stations.csv --grid-folder grids --grid-spacing 2"
    line = f"{start} --velocity-model model.csv -o events.csv --save-velocity-model saved.csv -q"
    assert main(line.split()) == 0
    assert main(["relocate", "events.csv", "-o", "sharp.xml", "--grid-folder", "grids"]) == 0
    assert len(obspy.read_events("sharp.xml")) == 150
    assert len(list((tmp_path / "grids").iterdir())) == 9
    assert VelocityModel3D.read("saved.csv").with_grids(spacing=2) == MODEL
    assert main(f"{start} -o other.csv".split()) != 0
    assert "are for a 3D model" in capsys.readouterr().err
    assert main(f"{start} --location-model model.csv -o model.csv".split()) != 0
    assert "it is an input" in capsys.readouterr().err
