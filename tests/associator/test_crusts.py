"""With no model given, the learned one must suit the Earth wherever the network stands."""

from functools import cache

import numpy as np
import pytest
from worlds import World, grid, square

from obspy_octo import Associator, VelocityModel
from obspy_octo.learning.crust import generic_model
from obspy_octo.synthetic import score


def layered(tops, vp, ratio=1.75):
    return VelocityModel.from_layers(tops, vp, np.divide(vp, ratio))


# The world, its Moho's depth, and the most km by which the median depth may be off.
CRUSTS = {
    "ocean floor": (
        World(grid(5, 200, -4500.0), square(160, (6, 16)), layered([4.5, 6.5, 11], [5, 6.8, 8.1])),
        11,
        2,
    ),
    "rift": (
        World(grid(6, 400), square(300, (3, 14)), layered([0, 3, 22], [4.5, 6.2, 7.7])),
        22,
        3,
    ),
    "shield": (
        World(grid(6, 600), square(450, (3, 20)), layered([0, 20, 44], [6.2, 6.9, 8.25], 1.71)),
        44,
        3,
    ),
    "plateau": (
        World(grid(6, 800, 4500.0), square(600, (0, 18)), layered([-5, 30, 68], [5.8, 6.5, 8.1])),
        68,
        3,
    ),
}


@cache
def outcome(name, seed=0):
    world, *_ = CRUSTS[name]
    simulation = world.simulate(
        events=150, duration=40_000, pick_error=0.08, min_stations=14, noise_ratio=0.3, seed=seed
    )
    return simulation, Associator(world.stations).run(simulation.picks)


@pytest.mark.parametrize("name", CRUSTS)
def test_depths_are_found(name):
    simulation, result = outcome(name)
    figures = score(result, simulation)
    assert figures.f1 >= 0.98
    assert figures.depth_error < CRUSTS[name][2]


@pytest.mark.parametrize("name", CRUSTS)
def test_the_moho_is_found(name):
    model = outcome(name)[1].calibration.velocity_model
    (moho,) = model.depth[1:][np.diff(model.depth) == 0]
    assert moho == pytest.approx(CRUSTS[name][1], rel=0.25)
    assert "Moho" in outcome(name)[1].calibration._ensemble.resolved


@pytest.mark.parametrize("name", CRUSTS)
def test_learning_is_no_worse_than_the_generic_model(name):
    simulation, result = outcome(name)
    generic = Associator(CRUSTS[name][0].stations, velocity_model=generic_model())
    learned, unlearned = score(result, simulation), score(generic.run(simulation.picks), simulation)
    assert learned.depth_error <= unlearned.depth_error
    assert learned.horizontal_error <= unlearned.horizontal_error


@pytest.mark.parametrize(
    "tops, vp", [([0, 18, 45], [5.8, 6.8, 8.0]), ([0, 16, 30], [5.8, 6.7, 7.9])]
)
def test_depth_errors_hold_in_a_crust_that_steps(tops, vp):
    """Uniform layers lie at the limit against slow zones, and trade off with every depth."""
    world = World(grid(6, 550), square(400, (3, 15)), layered(tops, vp))
    ratios = []
    for seed in range(6):
        simulation = world.simulate(
            events=150,
            duration=40_000,
            pick_error=0.08,
            min_stations=14,
            noise_ratio=0.3,
            seed=seed,
        )
        result = Associator(world.stations).run(simulation.picks)
        ratios.append(score(result, simulation).depth_error / result.events["depth_error"].median())
    assert np.mean(ratios) < 2 * 0.674  # honest errors give the median size of a Gaussian draw


def test_a_small_network_does_not_claim_to_know_the_moho():
    world = World(grid(4, 30), square(24, (2, 10)))
    calibration = Associator(world.stations).run(world.simulate().picks).calibration
    assert "vp/vs" in calibration._ensemble.resolved
    assert not {"Moho", "mantle"} & set(calibration._ensemble.resolved)
