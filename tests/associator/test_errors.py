"""Stated errors must hold the truth, also where the Earth is not the model's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from worlds import (
    CRUST,
    LOCAL,
    World,
    arrivals,
    grid,
    km_between,
    sources,
    square,
    stations_at,
    true_events,
)

from obspy_octo import Associator, VelocityModel


def against_truth(result, picks, events):
    """The real events, with how far off their epicentres are and how much too deep."""
    truth = true_events(result, picks)
    found, true = result.events[truth >= 0], events.iloc[truth[truth >= 0]]
    too_deep = found["depth"].to_numpy() - true["depth"].to_numpy()
    return found.assign(off=km_between(found, true), too_deep=too_deep, source=truth[truth >= 0])


def test_a_cluster_under_few_stations_does_not_claim_to_know_its_place():
    """Station delays move the whole cluster, and leave no residuals."""
    sizes, sharpness = [], []
    for seed in range(8):
        world = World(grid(3, 60, seed=seed), square(3, (6, 9)))
        simulation = world.simulate(pick_error=0.02, station_delay=0.2, noise_ratio=0.2, seed=seed)
        result = Associator(world.stations).run(simulation.picks)
        found = against_truth(result, simulation.picks, simulation.events)
        sizes.append((found["too_deep"] / found["depth_error"]).median())
        sizes.append((found["off"] / found["horizontal_error"]).median() / np.sqrt(2))
        sharpness.append((found["relative_depth_error"] / found["depth_error"]).median())
    assert 0.5 < np.sqrt(np.mean(np.square(sizes))) < 1.7
    assert np.median(sharpness) < 0.5


def cluster_in_a_smooth_earth(seed):
    """Plane waves of slowness, 20 to 60 km long and 4 % rms, summed along straight rays."""
    rng = np.random.default_rng(seed)
    sensors = np.c_[rng.uniform(-30, 30, (10, 2)), np.zeros(10)]
    places = rng.uniform([-1.5, -1.5, 6], [1.5, 1.5, 9], (120, 3))
    stations, events = stations_at(*sensors.T[:2]), sources(60.0 * np.arange(120), *places.T)
    picks = arrivals(events, stations, error=0.02, seed=seed)
    waves = rng.normal(size=(3, 8))
    waves *= 2 * np.pi / rng.uniform(20, 60, 8) / np.linalg.norm(waves, axis=0)
    start, end = (
        places[picks["event"]],
        sensors[pd.Index(stations["id"]).get_indexer(picks["station"])],
    )
    phases = np.linspace(start, end, 20) @ waves + rng.uniform(0, 2 * np.pi, 8)
    slower = 0.02 * np.cos(phases).sum(axis=2).mean(axis=0)
    travel = picks["time"] - events["time"][picks["event"]].array
    return stations, picks.assign(time=picks["time"] + travel * slower), events


def test_small_residuals_within_a_cluster_do_not_prove_a_uniform_earth():
    """Structure that is wider than the cluster moves it, and is lost in the station terms."""
    sizes = []
    for seed in range(12):
        stations, picks, events = cluster_in_a_smooth_earth(seed)
        found = against_truth(Associator(stations).run(picks), picks, events)
        sizes.append((found["off"] / found["horizontal_error"]).median() / np.sqrt(2))
    assert 0.7 < np.sqrt(np.mean(np.square(sizes))) < 1.35


def test_the_errors_of_a_wrong_given_model_are_stated():
    simulation = LOCAL.simulate(events=200, duration=8000, pick_error=0.02)
    wrong = VelocityModel.from_nodes(CRUST.depth, 1.04 * CRUST.vp, 1.06 * CRUST.vs)
    result = LOCAL.associator(velocity_model=wrong).run(simulation.picks)
    found = against_truth(result, simulation.picks, simulation.events)
    assert (found["too_deep"].abs() < 3 * found["depth_error"]).mean() > 0.8
    assert (found["off"] < 3 * found["horizontal_error"]).mean() > 0.9


def test_an_exact_model_adds_little_to_the_errors_of_the_picks():
    events = LOCAL.associator().run(LOCAL.simulate(events=200, duration=8000).picks).events
    assert (events["depth_error"] >= 0.999 * events["relative_depth_error"]).all()
    assert (events["depth_error"] / events["relative_depth_error"]).median() < 1.2


def test_blasts_at_the_surface_lie_within_their_errors_and_before_their_picks():
    rng = np.random.default_rng(0)
    blasts = sources(100.0 * np.arange(60), *rng.uniform(-20, 20, (2, 60)), 0)
    picks = arrivals(blasts, LOCAL.stations, error=0.08)
    result = Associator(LOCAL.stations, velocity_model=CRUST).run(picks)
    found = against_truth(result, picks, blasts)
    assert len(found) == 60
    assert (found["too_deep"].abs() > 2 * found["depth_error"]).mean() <= 0.15
    first = result.assignments.groupby("event_idx")["time"].min()
    assert (result.events["time"] <= first).all()


@pytest.fixture(scope="module")
def uneven():
    """Events, and picks of which half are sharp and say so."""
    simulation = replace(LOCAL, stations=grid(4, 80)).simulate(pick_error=0, noise_ratio=0)
    rng = np.random.default_rng(0)
    sigma = rng.choice([0.01, 0.15], len(simulation.picks))
    time = simulation.picks["time"] + pd.to_timedelta(rng.normal(0, sigma), unit="s")
    return simulation.events, simulation.picks.assign(time=time, uncertainty=sigma)


def located(picks):
    return replace(LOCAL, stations=grid(4, 80)).associator().run(picks)


def test_stated_uncertainties_weigh_the_picks(uneven):
    events, picks = uneven
    told, untold = located(picks), located(picks.drop(columns="uncertainty"))
    errors = [against_truth(result, picks, events)["off"].median() for result in (told, untold)]
    assert errors[0] < 0.5 * errors[1]
    assert (told.assignments["time_sigma"] >= 0.999 * told.assignments["uncertainty"]).all()


@pytest.mark.parametrize("unknown", [0.0, -1.0, np.nan])
def test_an_unknown_uncertainty_is_as_none(uneven, unknown):
    _, picks = uneven
    expected = located(picks.drop(columns="uncertainty")).events
    pd.testing.assert_frame_equal(located(picks.assign(uncertainty=unknown)).events, expected)


def test_a_station_that_is_seldom_heard_gets_its_term():
    picks = LOCAL.simulate(events=2500, duration=200_000, pick_error=0.08, noise_ratio=0.5).picks
    rare = picks["station"].isin(["XX.S006", "XX.S012"])
    picks = picks[~rare | ((picks["event"] % 40 == 0) & (picks["event"] >= 0))].copy()
    picks.loc[(picks["station"] == "XX.S012") & (picks["phase"] == "S"), "time"] += pd.Timedelta(
        "1s"
    )
    terms = LOCAL.associator().run(picks).calibration.station_terms.set_index("id")
    assert terms.loc["XX.S012", "s_residual"] == pytest.approx(1, abs=0.25)
    assert abs(terms.loc["XX.S006", "s_residual"]) < 0.25
