"""The 3D solver against closed forms and against the 1D solver."""

import numpy as np
import pytest
import tilted_world as world
from worlds import CENTRE, degrees, km_between

from obspy_octo import InputError, VelocityModel, VelocityModel3D, _core


def scattered(count, half, depths, seed=0, centre=CENTRE):
    rng = np.random.default_rng(seed)
    places = degrees(*rng.uniform(-half, half, (2, count)), centre)
    return places["latitude"], places["longitude"], rng.uniform(*depths, count)


def in_3d(layered, half):
    axes = degrees(0, np.linspace(-half, half, 41)), degrees(np.linspace(-half, half, 41), 0)
    vp, vs = (v[:, None, None] * np.ones((41, 41)) for v in (layered.vp, layered.vs))
    return VelocityModel3D.from_grid(
        layered.depth, axes[0]["latitude"], axes[1]["longitude"], vp, vs
    )


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def gradient_error(step):
    """On even axes, in s."""
    across, down = np.arange(-12, 12.01, step), np.arange(0, 12.01, step)
    grid = _core.StationGrid(
        sensor=(0, 0, 0), east=across, north=across, down=down, spherical=False
    )
    flat = np.zeros(len(across) ** 2)
    indices = _core.ModelIndices(levels=down / 12, rows=flat, columns=flat)
    vp = np.array([3.0, 4.2]).reshape(2, 1, 1)
    _core.solve_grids([grid], indices=[indices], vp=vp, vs=vp / 2, threads=1)
    x, y, z = np.meshgrid(across, across, down, indexing="ij")
    ranges = np.sqrt(x * x + y * y + z * z)
    exact = np.arccosh(1 + 0.01 * ranges**2 / (6 * (3 + 0.1 * z))) / 0.1
    return rms(grid.factors()[::2].reshape(z.shape) * ranges - exact)


def test_a_constant_gradient_is_solved_to_second_order():
    assert gradient_error(0.5) < 1e-3
    assert gradient_error(1) > 3 * gradient_error(0.5)


@pytest.mark.parametrize("centre", [CENTRE, (-17.0, 179.95), (78.0, -20.0)])
@pytest.mark.parametrize("depth", [-0.7, 0.0, 6.123])
def test_a_tilted_gradient_has_its_closed_form_wherever_the_sensor_is(centre, depth):
    sensor = degrees(4.321, -7.77, centre)
    sensor = sensor["latitude"][0], sensor["longitude"][0], depth
    sources = scattered(400, 18, (0, 15), centre=centre)
    exact = world.p_time(world.on_map(*sources, centre), world.on_map(*sensor, centre))
    model = world.model(centre, spacing=0.5 if centre == CENTRE else 1.5)
    assert rms(model.travel_time("P", sources, sensor) - exact) < (
        1e-3 if centre == CENTRE else 4e-3
    )
    assert rms(model.travel_time("S", sources, sensor) - world.RATIO * exact) < 7e-3


@pytest.mark.parametrize(
    ("half", "spread", "most"), [(50, 45, 0.025), (300, 280, 0.08), (25, 150, 0.08)]
)
def test_layers_agree_with_the_1d_solver_also_beyond_the_model(half, spread, most):
    """With head waves, a slow layer, a vp/vs that varies, and the Earth's curvature."""
    layered = VelocityModel.from_layers(
        [-1, 3, 12, 17, 32], [4.2, 5.9, 5.5, 6.6, 8.0], [2.2, 3.4, 3.2, 3.8, 4.5]
    )
    model, sources = in_3d(layered, half), scattered(500, spread, (0, 28))
    sensor = degrees(0.3 * spread, 0.2 * spread)
    km = km_between(sensor, dict(zip(("latitude", "longitude"), sources, strict=False)))
    for phase, factor in zip("PS", (1, 1.8), strict=True):
        times = model.travel_time(phase, sources, (sensor["latitude"], sensor["longitude"], -0.4))
        assert rms(times - layered.travel_time(phase, km, sources[2], -0.4)) < factor * most


@pytest.mark.parametrize("depth", [3.0, 3.001, 2.999, -1.0, -3.0, 45.0])
def test_a_sensor_may_lie_on_a_step_or_off_the_grid(depth):
    layered = VelocityModel.from_layers([-1, 3, 20], [4.5, 6, 6.8], [2.6, 3.5, 3.9])
    sources = scattered(300, 20, (0, 15))
    km = km_between(degrees(0, 0), dict(zip(("latitude", "longitude"), sources, strict=False)))
    times = in_3d(layered, 30).travel_time("P", sources, (*CENTRE, depth))
    assert rms(times - layered.travel_time("P", km, sources[2], depth)) < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_times_in_a_rough_model_are_reciprocal_and_bounded(seed):
    arrays = world.node_arrays(side=13)
    vp = np.random.default_rng(seed).uniform(4, 6.5, arrays["vp"].shape)
    model = VelocityModel3D.from_grid(**arrays | {"vp": vp, "vs": vp / 1.7}).with_grids(spacing=1)
    places = np.array(scattered(4, 20, (0, 15), seed))
    times = model.travel_time("P", places[:, :, None], places[:, None, :])
    km = np.linalg.norm(world.on_map(*places)[:, None] - world.on_map(*places), axis=-1)
    assert np.allclose(times, times.T, rtol=0.01, atol=1e-5)
    assert ((km / 6.52 <= times) & (times <= km / 4 + 1e-5)).all()


def test_travel_times_broadcast_and_refuse_what_is_no_place():
    model, here = world.model(), (*CENTRE, 0)
    assert isinstance(model.travel_time("p", (*CENTRE, 5), here), float)
    assert model.travel_time("S", (CENTRE[0], CENTRE[1], np.ones((2, 3))), here).shape == (2, 3)
    assert model.travel_time("S", ([], [], []), here).shape == (0,)
    for source, words in [((1, 2), "Give .latitude"), ((100, 13, 5), "off the Earth")]:
        with pytest.raises(InputError, match=words):
            model.travel_time("P", source, here)
    with pytest.raises(InputError, match="Use 'P' or 'S'"):
        model.travel_time("Pn", here, here)
