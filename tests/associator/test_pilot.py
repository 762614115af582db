"""Calibration stops at a part of its sample only where that part tells all."""

import re

import numpy as np
import pandas as pd
import pytest
from worlds import LOCAL, assert_same

from obspy_octo import Tuning
from obspy_octo.synthetic import score

EVENTS = 200


def simulated(seed=0, **options):
    return LOCAL.simulate(events=EVENTS, duration=40_000, pick_error=0.05, seed=seed, **options)


def with_whole_sample(picks):
    return LOCAL.associator(tuning=Tuning(sample_picks=12_000)).run(picks)


def sample_events(result):
    return int(re.search(r"sample of (\d+) events", str(result))[1])


@pytest.mark.parametrize("seed", range(3))
def test_a_part_serves_where_the_model_fits(seed):
    simulation = simulated(seed)
    result, whole = LOCAL.associator().run(simulation.picks), with_whole_sample(simulation.picks)
    assert sample_events(result) < EVENTS / 2 < sample_events(whole)
    ours, best = score(result, simulation), score(whole, simulation)
    assert ours.f1 >= 0.99
    assert ours.horizontal_error < 1.1 * best.horizontal_error


def test_a_part_serves_for_terms_far_below_the_pick_error():
    simulation = simulated(6, station_delay=0.01)
    result, whole = LOCAL.associator().run(simulation.picks), with_whole_sample(simulation.picks)
    assert result.stations["s_residual"].any() and sample_events(result) < EVENTS / 2
    ours, best = score(result, simulation), score(whole, simulation)
    assert ours.horizontal_error < 1.1 * best.horizontal_error


def test_station_terms_get_the_whole_sample():
    picks = simulated(station_delay=0.05).picks
    assert_same(LOCAL.associator().run(picks), with_whole_sample(picks))


@pytest.mark.parametrize("seed", range(3))
def test_so_does_one_wrong_clock(seed):
    picks, rng = simulated(seed).picks, np.random.default_rng(seed)
    is_late = picks["station"] == rng.choice(LOCAL.stations["id"].to_numpy())
    picks = picks.assign(time=picks["time"] + pd.to_timedelta(0.8 * is_late, unit="s"))
    assert_same(LOCAL.associator().run(picks), with_whole_sample(picks))
