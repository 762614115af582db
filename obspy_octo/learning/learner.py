"""Calibration from one start: associate a sample, learn from its events, and repeat."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..engine.build import build_engine, job_of, rules_of
from ..engine.geometry import Geometry
from ..model3d.model import Model
from ..options import Options
from ..schema import Floats
from .chance import LOWEST_SCORE, Chance, logistic
from .crust import Crust, earth_of
from .defaults import Start, default_model
from .ensemble import Ensemble
from .places import usual_places
from .sampling import SAMPLE_PICKS, choose_samplings

_FEWEST_EVENTS, _FEWEST_FOR_MODEL = 2.5, 4.5  # to learn from, as sums of probabilities
# Sure events are quick to find, and enough to learn from where they are many and typical.
_SURE, _ENOUGH_SURE, _LEAST_SURE_SHARE = 5.0, 40, 0.6
_ENOUGH_FOR_PILOT, _LEAST_PILOT_SHARE = 20, 0.9  # the same for a part of the sample
_SLIGHT_TERM = 0.5  # pick errors. Such a term lengthens its station's rms residual by an eighth
_CAUTION = 4.0  # nats by which the search for sure events is less thorough
_MOST_ROUNDS = 10
# A learned model creeps toward its optimum, and where it stops depends on the first events. With
# fewer picks than this, rounds are cheap enough to search fully and to halve the limit on
# unsearched change.
_SHORT_RECORD_PICKS = SAMPLE_PICKS // 2
# Changes in the logarithm of the pick errors: that end the rounds, and that call for a new search.
_SETTLED, _UNSETTLED = 0.12, 0.7
# Pick errors by which a change of the model shifts the times: that call for another round, and for
# a check of the step. The first is small, since depths and the model trade off at little cost.
_BENT, _MUCH_BENT = 0.15, 0.7
_WORSE = 0.92  # share of the events' scores below which a change of the model is taken back
# Events that are found are the larger ones, so all detection ranges are lower and more varied.
_UNSEEN_SHIFT, _UNSEEN_WIDENING = 0.5, 1.3
_NEAR_KM = 15.0
# The default errors allow for a wrong model. Between models, the picks are sharper.
_FIRST_ERROR_SHARE = 0.3
_SCRAMBLED_PICKS = 8000
# A learned model is known only along the paths that the sample had.
_LEAST_GROWTH_WITHOUT_MODEL = 0.006
_USUAL_INTRUDER_INTERVAL_S = 10_000.0


class Learner:
    """`terms` are those given, by station and phase, with NaN for the ones to learn."""

    def __init__(
        self,
        geometry: Geometry,
        velocity: Model,
        engine: _core.Engine,
        picks: _core.Picks,
        terms: Floats,
        options: Options,
        start: Start,
        sampling: _core.Sampling | None,
    ) -> None:
        self.geometry, self.velocity, self.engine, self.picks = geometry, velocity, engine, picks
        self._options = options
        self._crust = None if options.velocity_model else Crust(geometry, start.slowness_scale)
        self._is_patient = self._crust is not None and len(picks) < _SHORT_RECORD_PICKS
        self._changes = np.zeros(Crust.size)
        self._linearised: tuple[_core.PassResult, list[Floats], NDArray[np.floating]] | None = None
        counts = picks.counts().astype(float)
        self._defaults = default_model(geometry, counts, terms, start, self._crust is None)
        self._fixed = np.isfinite(terms) | (not options.tuning.learn_station_terms)
        self.model = self._defaults  # until `_begin` copies it
        # Where the model and the region are given, a part of the sample may tell all.
        is_told = self._crust is None and options.region is not None and not self._fixed.any()
        lag, stations = engine.longest_lag(self._job(_SURE)), len(geometry.sites)
        self._begin(
            [sampling] if sampling else choose_samplings(picks, stations, lag, options, is_told)
        )

    def _begin(self, samplings: list[_core.Sampling]) -> None:
        """From the defaults, with the first of these samples that has enough events."""
        self.sampling, *self._larger = samplings
        self.model = self._defaults.copy()
        self._threshold, self._is_first = _SURE, True
        self.model.event_rate = 0.1 / self.sampling.longest_lag
        self.model.intruder_rate = 0.1 * self.model.event_rate
        self.found = self._run_pass(None)
        while self._larger and len(self.found) < _ENOUGH_FOR_PILOT:
            self.sampling = self._larger.pop(0)
            self.found = self._run_pass(self.found if self._larger else None)
        if not self._larger and len(self.found) < _ENOUGH_SURE:
            self._threshold = LOWEST_SCORE
            self.found = self._run_pass(self.found)
            self._count_events()
            self.found = self._run_pass(self.found, search=False)
        self._count_events()

    def read_whole_sample(self) -> None:
        """After a pilot, it starts anew: errors that have narrowed would hide the large terms of
        stations that the pilot hardly heard.
        """
        if self._larger:
            self._begin(self._larger[-1:])
            self.learn()

    def probabilities(self) -> Floats:
        """That each of the sample's events is real."""
        return logistic(self.found.events()["score"].astype(float))

    def hypocentres(self) -> Floats:
        """Of the sample's events that are likely real: km east, north and down."""
        events = self.found.events()
        depth = np.clip(events["depth"], *self.geometry.regions.outer.depth)
        places = np.column_stack([events["east"], events["north"], depth])
        return places[events["score"] > 0]

    def learn(self) -> None:
        """Rounds of learning and refitting, with a new search after each large change."""
        if self._crust and self.probabilities().sum() >= _FEWEST_FOR_MODEL:
            self._scan_mohos(self._crust)
        unsearched = 0.0
        for number in range(_MOST_ROUNDS):
            if (real := self.probabilities().sum()) < _FEWEST_EVENTS:
                return
            former = self._changes
            change, bend = self._learn_once(real)
            if self._larger and self._needs_many_picks():
                return self.read_whole_sample()
            if number > 0 and change < _SETTLED and bend < _BENT:
                break
            earlier, unsearched = self.found, unsearched + change
            search = unsearched > (
                _UNSETTLED if self._is_hasty(self._threshold) else _UNSETTLED / 2
            )
            self.found = self._run_pass(earlier, search=search)
            if self._crust and bend >= _MUCH_BENT:
                self._step_back(self._crust, former, earlier)
            if search:
                unsearched = 0
            elif len(self.found) < 0.9 * len(earlier):
                self.found = self._run_pass(self.found)

    def _needs_many_picks(self) -> bool:
        """At each station: for followers, and for terms that are not lost in the pick errors."""
        is_large = np.abs(self.model.term) > _SLIGHT_TERM * self._typical_errors()
        return bool(is_large.any() or self.model.followers)

    def _step_back(self, crust: Crust, former: Floats, earlier: _core.PassResult) -> None:
        """First arrivals change their paths, so a step of least squares may overshoot."""
        before = earlier.events()["score"].sum()
        for changes in ((former + self._changes) / 2, former):
            if self.found.events()["score"].sum() >= _WORSE * before:
                return
            self._use(crust, changes)
            self.found = self._run_pass(earlier)

    def move_to(self, geometry: Geometry) -> None:
        """Go on in another geometry of the same stations."""
        self.geometry = geometry
        self.engine = build_engine(geometry, self.velocity, self._options, self._crust is not None)
        self.found = self._run_pass(None)
        self.learn()

    def finish(self) -> Chance:
        """Search for weak events too, and for those that scrambled picks give."""
        learned, sure = self.model.copy(), self.probabilities().sum()
        weak = self._seek_weak_events()
        likely = logistic(weak.events()["score"]).sum()
        if self._larger and sure < _LEAST_PILOT_SHARE * likely - 1:
            self.read_whole_sample()
            return self.finish()
        if sure < _LEAST_SURE_SHARE * likely - 1:
            self.model, self._threshold = learned, LOWEST_SCORE
            self.found = self._run_pass(weak, search=False)
            self.learn()
            weak = self._seek_weak_events()
        exposure = weak.chance_duration / weak.duration
        return Chance.fit(weak.events()["score"], weak.chance_scores(), exposure)

    def _seek_weak_events(self) -> _core.PassResult:
        if self.probabilities().sum() >= _FEWEST_EVENTS:
            self.model.log_detection_range -= _UNSEEN_SHIFT * self.model.detection_range_spread
            self.model.detection_range_spread *= _UNSEEN_WIDENING
            top = self.geometry.regions.search.depth[0]
            self.model.hypocentres = usual_places(self.found.events(), self.hypocentres(), top)
        leftovers = max(self.found.picks - 15 * len(self.found), self.found.picks / 4, 1)
        # A pilot is kept only if its events are sure, and then the threshold decides little.
        scrambles = 1 if self._larger else min(max(int(_SCRAMBLED_PICKS / leftovers), 1), 4)
        return self.engine.calibration_pass(
            self._job(LOWEST_SCORE),
            self.picks,
            sampling=self.sampling,
            earlier=self.found,
            scrambles=scrambles,
        )

    def _is_hasty(self, threshold: float) -> bool:
        return threshold >= _SURE and not self._is_patient

    def _job(self, threshold: float) -> _core.Job:
        rules = rules_of(self._options, self.model, threshold)
        caution = _CAUTION if self._is_hasty(threshold) else 0
        return job_of(self._options, self.model, rules, caution)

    def _run_pass(self, earlier: _core.PassResult | None, search: bool = True) -> _core.PassResult:
        job = self._job(self._threshold)
        return self.engine.calibration_pass(
            job, self.picks, sampling=self.sampling, earlier=earlier, search=search
        )

    def _count_events(self) -> None:
        """The rate that the candidates' probabilities add up to, once they allow for that rate."""
        scores, duration = self.found.events()["score"].astype(float), self.found.duration
        rate = assumed = self.model.event_rate
        for _ in range(8):
            rate, last = (logistic(scores + math.log(rate / assumed)).sum() + 1) / duration, rate
            if abs(rate / last - 1) < 0.01:
                break
        self.model.event_rate = min(max(rate, 1e-11), 1e5)
        intruders = len(self.found.rejected()["time"]) + 1
        self.model.intruder_rate = max(intruders / (duration + _USUAL_INTRUDER_INTERVAL_S), 1e-12)

    def _typical_errors(self) -> Floats:
        km = math.exp(self.model.log_detection_range) * 2 / 3
        travel = km / np.array([6.0, 10 / 3])
        return np.hypot(self.model.sigma, np.multiply(self.model.error_growth, travel))

    def _scan_mohos(self, crust: Crust) -> None:
        """With no station near the events, least squares would pay for a wrong Moho with their
        depths, and stay there.
        """
        if np.median(self.found.events()["nearest"]) < _NEAR_KM:
            return
        if not crust.meets_mantle(self._changes, self.found.usual_farthest() / 1.5, 0):
            return
        scan = crust.scan(self._changes)
        best = self.engine.choose_model(
            self._job(self._threshold),
            self.found,
            earths=[earth_of(crust.nodes(changes)) for changes in scan],
            penalties=[float(changes @ changes) / 2 for changes in scan],
            error_scale=_FIRST_ERROR_SHARE if self._is_first else 1,
        )
        self._use(crust, crust.in_range(scan[best]))
        self.found = self._run_pass(self.found, search=False)

    def _use(self, crust: Crust, changes: Floats) -> None:
        self._changes = changes
        self.velocity = crust.model(self._changes)
        self.engine = build_engine(self.geometry, self.velocity, self._options, learned=True)

    def ensemble(self) -> Ensemble:
        """The errors that the terms and the model are left with."""
        crust, variants = self._crust, list[Floats]()
        slopes: NDArray[np.floating] = np.empty(0)
        sizes = np.empty(0)
        if crust:
            (variants, slopes), sizes = self._linearise(crust), self._changes
        roughness, scale, unstated, terms, changes, slowness = self.engine.earth_errors(
            self.found, model=self.model, fixed=self._fixed, slopes=slopes, sizes=sizes
        )
        weights = np.empty((0, 2, _core.MEMBERS))
        if crust:
            weights = crust.weights(len(variants)) @ changes
            weights[0] -= weights[1:].sum(axis=0)
        (latitude,), (longitude,) = self.geometry.projection.to_degrees(0, 0)
        errors = terms.astype(float).reshape(-1, 2, _core.MEMBERS)
        resolved = crust.resolved(changes.astype(float)) if crust else ()
        return Ensemble(
            roughness,
            scale,
            (latitude, longitude),
            errors,
            tuple(variants),
            weights,
            resolved,
            unstated,
            np.array(slowness),
        )

    def _linearise(self, crust: Crust) -> tuple[list[Floats], NDArray[np.floating]]:
        """Models near the present one, and how each residual's travel time follows the changes."""
        if self._linearised is None or self._linearised[0] is not self.found:
            *_, depths = self.hypocentres().T
            models = crust.nudged(self._changes, self.found.usual_farthest(), depths.max(initial=0))
            slopes = self.engine.model_slopes(
                self.found,
                earths=list(map(earth_of, models)),
                weights=crust.weights(len(models)),
                threads=self._options.threads,
            )
            self._linearised = self.found, models, slopes
        return self._linearised[1:]

    def _learn_once(self, real: float) -> tuple[float, float]:
        """Returns how much the pick errors changed, and the times by the model, in errors."""
        self._is_first = False
        before, bend = self._typical_errors(), 0.0
        crust = self._crust if real >= _FEWEST_FOR_MODEL else None
        slopes, changes = (
            (self._linearise(crust)[1], self._changes) if crust else (np.empty(0),) * 2
        )
        changes = self.found.learn(
            defaults=self._defaults,
            model=self.model,
            fixed=self._fixed,
            slopes=slopes,
            sizes=changes,
            limits=crust.limits() if crust else np.empty(0),
            threads=self._options.threads,
        )
        if crust:
            earlier = self._changes
            self._use(crust, crust.in_range(changes))
            # A matrix product would wake BLAS's threads, which then spin on the engine's cores.
            delays = np.einsum("rc,c->r", slopes, self._changes - earlier)
            bend = float(delays.std() / before.min())
        if self._crust:
            growth = np.maximum(self.model.error_growth, _LEAST_GROWTH_WITHOUT_MODEL)
            self.model.error_growth = growth.tolist()
        self._count_events()
        return float(np.abs(np.log(self._typical_errors() / before)).max()), bend
