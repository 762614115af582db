"""The compiled module, given wrong shapes, lengths, types and objects, answers or raises."""

import numpy as np
import pytest

from obspy_octo import _core

SECOND = 10**9
EVENTS = 5
REFUSALS = (TypeError, ValueError, IndexError)
ODD_VALUES = (
    *(None, "P", b"\0" * 8, object(), {}, [], [[]], [[1], [1, 2]], ["a"], True, 1j),
    *(0, -1, 1, 3, 2**31, 2**63 - 1, -(2**63), 2**64, 1e-12, 1e30, np.nan, np.inf, -np.inf),
)


class World:
    """A few events under a small network, and valid arguments for every call."""

    def __init__(self, stations):
        rng = np.random.default_rng(stations)
        places = np.c_[rng.uniform(-20, 20, (stations, 2)), np.zeros(stations)]
        sources = rng.uniform([-10, -10, 4], [10, 10, 12], (EVENTS, 3))
        ranges = np.linalg.norm(sources[:, None] - places, axis=2)
        times = 40 * np.arange(EVENTS)[:, None, None] + ranges[..., None] / [6, 3.5]
        times = ((times + rng.normal(0, 0.05, times.shape)).ravel() * SECOND).astype(np.int64)
        station, phase = np.divmod(np.arange(times.size) % (2 * stations), 2)
        self.columns = dict(
            station=station, phase=phase, time=times, probability=np.full(times.size, 0.9)
        )
        self.picks = _core.Picks(**self.columns, stations=stations)
        self.layers = dict(
            depth=np.array([0.0, 30]), vp=np.full(2, 6.0), vs=np.full(2, 3.5), spherical=False
        )
        self.earth = _core.Earth(**self.layers)
        east, north = 25.0 * np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])
        self.outline = dict(east=east, north=north, top=0.0, bottom=20.0)
        region = self.volume = _core.Volume(**self.outline)
        outer = _core.Volume(east=1.5 * east, north=1.5 * north, top=0.0, bottom=30.0)
        self.geometry = dict(
            stations=places, outer=outer, search=region, region=region,
            earth=self.earth, refinement=0.2, anchors=6, cutoff=np.inf, vectorised=True,
            search_stations=[],
        )  # fmt: skip
        self.engine = _core.Engine(**self.geometry)
        self.model = _core.PickModel(stations=stations)
        self.model.max_detection_rate = np.full((stations, 2), 0.8)
        self.model.station_shares = np.full(stations, 1 / stations)
        self.job = job_of(self.model)
        self.terms = np.zeros((stations, 2))
        self.sample = self.new_sample()
        self.variants = dict(earths=[self.earth], weights=np.full((1, 2, 2), 0.01), threads=2)
        self.slopes = self.engine.model_slopes(self.sample, **self.variants)
        self.ensemble = dict(
            roughness=0.02, scale=20.0, centre=np.zeros(2),
            terms=rng.normal(0, 0.05, (stations, 2, _core.MEMBERS)), variants=[self.earth],
            weights=rng.normal(0, 0.01, (1, 2, _core.MEMBERS)),
        )  # fmt: skip
        self.errors = _core.EarthErrors(**self.ensemble)

    def calibration_pass(self, count, parts, lag, **arguments):
        sampling = _core.Sampling(picks=count, parts=parts, longest_lag=lag)
        return self.engine.calibration_pass(sampling=sampling, **arguments)

    def new_sample(self):
        """Not scrambled, or it would have no residuals to learn from."""
        return self.calibration_pass(**self.sampling(None) | {"scrambles": 0})

    def associate(self, origin, block, count, **arguments):
        slicing = _core.Slicing(origin=origin, block=block, picks=count)
        return self.engine.associate(slicing=slicing, **arguments)

    def associate_with_errors(self, **ensemble):
        return self.associate(**self.associating() | {"errors": _core.EarthErrors(**ensemble)})

    def associate_with_follower(self, **follower):
        model = self.model.copy()
        model.followers = [_core.Follower(**follower)]
        return self.associate(**self.associating(job_of(model)))

    def associate_with_outage(self, station, start, end):
        outages = [(station, start, end)]
        picks = _core.Picks(**self.columns, stations=len(self.terms), outages=outages)
        return self.associate(**self.associating() | {"picks": picks})

    def associate_with_uncertainty(self, uncertainty):
        picks = _core.Picks(**self.columns, stations=len(self.terms), uncertainty=uncertainty)
        return self.associate(**self.associating() | {"picks": picks})

    def sampling(self, earlier, job=None):
        return dict(
            job=job or self.job, picks=self.picks, count=1000, parts=2, lag=30.0, earlier=earlier,
            search=True, scrambles=1,
        )  # fmt: skip

    def associating(self, job=None):
        return dict(
            job=job or self.job, picks=self.picks, locating=self.engine, terms=self.terms, origin=0,
            block=600 * SECOND, count=4000, start=-(2**63), end=2**63 - 1, progress=None,
            errors=self.errors,
        )  # fmt: skip

    def learning(self, model=None):
        return dict(
            defaults=self.model, model=(model or self.model).copy(),
            fixed=self.terms.astype(np.int8), slopes=self.slopes, sizes=np.zeros(2),
            limits=np.array([[1, -1, 0.1], [0, 1, -3]]), threads=2,
        )  # fmt: skip

    def estimating(self, sample, model=None):
        return dict(
            sample=sample, model=model or self.model, fixed=self.terms.astype(np.int8),
            slopes=self.slopes, sizes=np.zeros(2),
        )  # fmt: skip

    def choosing(self, sample, job=None):
        return dict(
            job=job or self.job, sample=sample, earths=[self.earth, self.earth],
            penalties=np.array([0.0, 1]), error_scale=1.0,
        )  # fmt: skip

    def calls(self):
        fresh = self.new_sample()  # learning changes it
        paths = dict(
            s_wave=False,
            distance=np.array([1.0, 9, 40]),
            source_depth=np.full(3, 5.0),
            receiver_depth=np.zeros(3),
        )
        follower = dict(station=2, leader_label=0, label=1, earliest=1.0, latest=2.0, rate=0.5)
        return {
            "Earth": (_core.Earth, self.layers),
            "first_arrivals": (self.earth.first_arrivals, paths),
            "Picks": (_core.Picks, self.columns | {"stations": len(self.terms)}),
            "time": (self.picks.time, dict(position=3)),
            "busiest": (self.picks.busiest, dict(span=SECOND)),
            "label_changes": (self.picks.label_changes, dict(within=SECOND)),
            "Volume": (_core.Volume, self.outline),
            "Engine": (_core.Engine, self.geometry),
            "longest_lag": (self.engine.longest_lag, dict(job=self.job)),
            "build_cells": (self.engine.build_cells, dict(levels=1, threads=1)),
            "calibration_pass": (self.calibration_pass, self.sampling(self.sample)),
            "associate": (self.associate, self.associating()),
            "EarthErrors": (self.associate_with_errors, self.ensemble),
            "Follower": (self.associate_with_follower, follower),
            "outages": (self.associate_with_outage, dict(station=1, start=0, end=60 * SECOND)),
            "uncertainty": (
                self.associate_with_uncertainty,
                dict(uncertainty=np.full(len(self.picks), 0.05)),
            ),
            "model_slopes": (self.engine.model_slopes, self.variants | {"sample": self.sample}),
            "choose_model": (self.engine.choose_model, self.choosing(fresh)),
            "earth_errors": (self.engine.earth_errors, self.estimating(fresh)),
            "assignments": (self.sample.assignments, dict(picks=self.picks)),
            "learn": (fresh.learn, self.learning()),
        }


def job_of(model):
    return _core.Job(model=model, rules=_core.Rules(), settings=_core.SearchSettings(), threads=2)


@pytest.fixture(scope="module")
def world():
    return World(9)


@pytest.fixture(scope="module")
def strangers(world):
    """Objects of every class, from a smaller and a larger network, and from other picks."""
    objects = [_core.Picks(**{name: rows[::3] for name, rows in world.columns.items()}, stations=9)]
    for other in (World(5), World(12)):
        objects += [other.picks, other.earth, other.engine, other.model, other.job, other.sample]
        objects += [other.volume, other.errors]
    return [*objects, _core.PickModel(stations=0), job_of(_core.PickModel(stations=0))]


def choose(rng, options):
    return options[rng.integers(len(options))]


def spoil(rng, value, strangers):
    if isinstance(value, np.ndarray) and value.size and rng.random() < 0.8:
        holed = value.astype(float)
        holed.flat[rng.integers(value.size)] = choose(rng, (np.nan, np.inf, -1, 1e30))
        shapes = (value[:0], value[1:], value.ravel()[1:], value[None], value.T, value.flat[0])
        layouts = (value[::-1], np.repeat(value, 2, axis=0), value.astype(">f8"))
        return choose(rng, (holed, holed, value.astype(object), *shapes, *layouts))
    kin = [other for other in strangers if type(other) is type(value)]
    if kin and rng.random() < 0.7:
        return choose(rng, kin)
    return choose(rng, strangers if rng.random() < 0.2 else ODD_VALUES)


def check_finite(answer):
    if isinstance(answer, _core.PassResult):
        check_finite((answer.events(), answer.rejected()))
    elif isinstance(answer, dict | tuple):
        for part in answer.values() if isinstance(answer, dict) else answer:
            check_finite(part)
    elif isinstance(answer, np.ndarray | float):
        assert np.isfinite(answer).all()


def refuses(function, arguments):
    try:
        answer = function(**arguments)
    except REFUSALS:
        return True
    check_finite(answer)
    return False


def test_the_unspoilt_calls_work(world):
    for function, arguments in world.calls().values():
        check_finite(function(**arguments))
    assert len(world.slopes) == len(world.picks)
    found = world.associate(**world.associating())
    assert len(found) == EVENTS
    assert sorted(found.assignments(world.picks)["row"]) == list(range(len(world.picks)))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # NumPy's, on casting NaN to integers
@pytest.mark.parametrize(
    "name",
    [
        "Earth",
        "first_arrivals",
        "Picks",
        "time",
        "busiest",
        "label_changes",
        "Volume",
        "Engine",
        "longest_lag",
        "build_cells",
        "calibration_pass",
        "associate",
        "EarthErrors",
        "Follower",
        "outages",
        "uncertainty",
        "model_slopes",
        "choose_model",
        "earth_errors",
        "assignments",
        "learn",
    ],
)
def test_a_spoilt_argument_is_refused_or_gives_finite_numbers(world, strangers, name):
    refused = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        function, arguments = world.calls()[name]
        key = choose(rng, list(arguments))
        refused += refuses(function, arguments | {key: spoil(rng, arguments[key], strangers)})
    assert refused > 0


@pytest.mark.parametrize(
    "name",
    ["longest_lag", "calibration_pass", "associate", "learn", "choose_model", "earth_errors"],
)
def test_a_spoilt_pick_model_is_refused_or_gives_finite_numbers(world, strangers, name):
    fields = [
        "sigma",
        "error_growth",
        "outlier_share",
        "log_detection_range",
        "confidences",
        "intruder_rate",
        "term",
        "mislabelled",
        "max_detection_rate",
        "station_shares",
        "hypocentres",
    ]
    refused = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        model, field = world.model.copy(), choose(rng, fields)
        try:
            setattr(model, field, spoil(rng, np.asarray(getattr(model, field)), strangers))
        except REFUSALS:
            continue
        function, usual = world.calls()[name]
        arguments = {
            "longest_lag": dict(job=job_of(model)),
            "calibration_pass": world.sampling(None, job_of(model)),
            "associate": world.associating(job_of(model)),
            "learn": world.learning(model),
            "choose_model": world.choosing(usual.get("sample"), job_of(model)),
            "earth_errors": world.estimating(usual.get("sample"), model),
        }
        refused += refuses(function, arguments[name])
    assert refused > 0


def test_columns_of_different_lengths_are_refused(world):
    for name, rows in world.columns.items():
        with pytest.raises(ValueError, match="length"):
            _core.Picks(**world.columns | {name: rows[:-1]}, stations=9)


def test_an_engine_outlives_what_it_was_made_from():
    world = World(9)
    expected = world.associate(**world.associating()).events()
    places = world.geometry["stations"].copy()
    world.engine = _core.Engine(
        **world.geometry | {"stations": places, "earth": _core.Earth(**world.layers)}
    )
    places[:] = np.nan
    np.testing.assert_equal(world.associate(**world.associating()).events(), expected)
