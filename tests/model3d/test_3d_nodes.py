"""Making a model from arrays: axes, gaps, refusals, slices and the table that it writes."""

import pickle

import numpy as np
import pytest
import tilted_world as world
from worlds import CENTRE, grid

from obspy_octo import Associator, InputError, VelocityModel, VelocityModel3D

ARRAYS = world.node_arrays()
PLAIN = VelocityModel3D.from_grid(**ARRAYS)


def made(**changes):
    return VelocityModel3D.from_grid(**ARRAYS | changes)


def at_nodes(model, phase="P"):
    depth, latitude, longitude = np.ix_(ARRAYS["depth"], ARRAYS["latitude"], ARRAYS["longitude"])
    return model.velocity(phase, latitude, longitude, depth)


@pytest.mark.parametrize("axis", range(3))
def test_an_axis_may_descend(axis):
    name = ("depth", "latitude", "longitude")[axis]
    flipped = {wave: np.flip(ARRAYS[wave], axis) for wave in ("vp", "vs")}
    assert made(**flipped, **{name: ARRAYS[name][::-1]}) == PLAIN


@pytest.mark.parametrize("longitude", [[179, 180, -179], [179, 180, 181], [-181, -180, -179]])
def test_longitudes_may_cross_the_antimeridian(longitude):
    vp = np.array([5.0, 6, 7]) * np.ones((2, 2, 1))
    model = VelocityModel3D.from_grid([0, 10], [-17, -16], longitude, vp, vp / 2)
    assert model.velocity("P", -16.5, [179.5, -179.5, 180.5], 5) == pytest.approx([5.5, 6.5, 6.5])
    assert "longitude 179 to -179" in repr(model)


def test_the_faces_continue_outward():
    assert np.allclose(at_nodes(PLAIN), ARRAYS["vp"])
    assert PLAIN.velocity("S", 50, 20, 99) == pytest.approx(ARRAYS["vs"][-1, -1, -1])
    assert PLAIN.velocity("S", 30, 0, -9) == pytest.approx(ARRAYS["vs"][0, 0, 0])


def test_gaps_air_and_water_take_the_rock_next_to_them():
    vp, vs = ARRAYS["vp"].copy(), ARRAYS["vs"].copy()
    vp[0, 1, 1], vs[0, 1, 1] = 0.33, 0.19  # air
    vp[:2, 2, 2], vs[:2, 2, 2] = 1.5, 0  # water
    vp[1, 3, 3] = vs[2, 4, 4] = np.nan
    vp[:, 0, 4] = -999
    model = made(vp=np.ma.masked_equal(vp, -999), vs=vs)
    filled = at_nodes(model)
    assert filled[0, 1, 1] == pytest.approx(ARRAYS["vp"][1, 1, 1])
    assert filled[:2, 2, 2] == pytest.approx(ARRAYS["vp"][2, 2, 2])
    assert filled[1:3, 3, 3] == pytest.approx(ARRAYS["vp"][1:3, 3, 3])  # the Earth is linear
    assert any(np.allclose(filled[:, 0, 4], ARRAYS["vp"][:, 0, next_to]) for next_to in (3, 5))
    assert np.allclose(filled / at_nodes(model, "S"), world.RATIO)


def test_without_vs_the_usual_ratio_is_used_with_a_warning():
    with pytest.warns(UserWarning, match="vp/vs = 1.73"):
        model = made(vs=None)
    assert np.allclose(at_nodes(model, "S"), ARRAYS["vp"] / 1.73)


def test_a_model_that_is_upside_down_is_doubted():
    with pytest.warns(UserWarning, match="elevation"):
        made(depth=-ARRAYS["depth"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"vp": ARRAYS["vp"].T}, r"Give it as \[depth, latitude, longitude\]"),
        ({"vp": 1000 * ARRAYS["vp"]}, "km/s"),
        ({"vp": ARRAYS["vs"], "vs": ARRAYS["vp"]}, "swapped"),
        ({"vp": np.nan * ARRAYS["vp"]}, "no node of rock"),
        ({"vp": "fast"}, "numbers only"),
        ({"depth": 1000 * ARRAYS["depth"]}, "in km"),
        ({"depth": [0, 5, 2, 10]}, "turns back"),
        ({"depth": [0, 5, 5, 5]}, "repeats"),
        ({"depth": [0, 1, np.nan, 3]}, "finite"),
        ({"latitude": ARRAYS["latitude"] + 80}, "not swapped"),
        ({"latitude": np.ones((9, 9))}, "one row"),
        ({"latitude": np.linspace(0, 1, 3000), "longitude": np.linspace(0, 1, 3000)}, "Coarsen"),
        ({"earth": "round"}, "'spherical' or 'flat'"),
    ],
)
def test_bad_arrays_are_refused_with_a_cure(changes, words):
    with pytest.raises(InputError, match=words):
        made(**changes)


@pytest.mark.parametrize("option", ["velocity_model", "location_model"])
@pytest.mark.parametrize("centre", [(42.0, -13.0), (-42.0, -167.0), (43.5, 13.0)])
def test_a_model_that_misses_the_network_is_refused_with_both_extents(option, centre):
    stations = grid(3, 30, centre=centre)
    south = f"{stations['latitude'].min():.5g}"
    with pytest.raises(InputError, match=f"misses.* latitude 41.73 to 42.27.*latitude {south}"):
        Associator(stations, **{option: PLAIN})


def test_a_model_of_the_mantle_misses_it_too():
    with pytest.raises(InputError, match="depth 49 to 80 km"):
        Associator(world.STATIONS, velocity_model=made(depth=ARRAYS["depth"] + 50))


def test_a_global_model_serves_a_local_network():
    vp = np.array([5.0, 7]).reshape(2, 1, 1) * np.ones((19, 36))
    axes = [0, 40], np.arange(-90, 91, 10), np.arange(-180, 180, 10)
    model = VelocityModel3D.from_grid(*axes, vp, vp / 1.7)
    layered = VelocityModel.from_nodes([0, 40], [5, 7], [3, 4])
    for east in (13, 175):
        time = model.travel_time("P", (0, east, 10), (0, east + 0.2, 0))
        assert time == pytest.approx(layered.travel_time("P", 22.264, 10), abs=0.01)


def test_it_keeps_no_hold_on_the_arrays_and_pickles_without_its_grids():
    vp = ARRAYS["vp"].astype(np.float32)
    model = made(vp=vp)
    vp[:] = 9
    model.with_grids(spacing=3).travel_time("P", (*CENTRE, 5), (*CENTRE, 0))
    assert pickle.loads(stored := pickle.dumps(model)) == PLAIN
    assert len(stored) < 10_000


def test_what_it_writes_reads_back_equal_steps_included(tmp_path):
    model = made(depth=[-1, 5, 5, 30], longitude=ARRAYS["longitude"] + 167, earth="flat")
    model.write(tmp_path / "model.csv")
    assert VelocityModel3D.read(tmp_path / "model.csv") == model


def test_slices_show_the_velocities_and_the_stations():
    axes = PLAIN.plot_slice(depth=2, stations=world.STATIONS).axes[0]
    stations, image = axes.collections
    assert np.allclose(stations.get_offsets(), world.STATIONS[["longitude", "latitude"]])
    assert image.get_array().max() == pytest.approx(ARRAYS["vp"][1].max(), abs=0.02)

    ends = {"start": (42, 12.7), "end": (42, 13.3)}
    axes = PLAIN.plot_slice(**ends, phase="vp/vs", stations=world.STATIONS).axes[0]
    assert len(axes.collections[0].get_offsets()) == 3
    assert np.allclose(axes.collections[1].get_array(), world.RATIO)
    assert axes.yaxis_inverted()
    for wrong in ({}, {"depth": 2, **ends}, {"start": (42, 13)}):
        with pytest.raises(InputError, match="Give either"):
            PLAIN.plot_slice(**wrong)
