"""One run, from prepared picks to a solution: place the stations, calibrate, associate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..calibration import Calibration
from ..calibration.pick_model import from_pick_model, to_pick_model
from ..engine.build import engine_picks, job_of, rules_of
from ..engine.cache import EngineCache
from ..engine.geometry import Geometry
from ..engine.regions import region_around
from ..errors import InputError, name_some
from ..inputs.picks import PickSet
from ..inputs.stations import StationSet
from ..learning.crust import Crust, generic_model
from ..learning.defaults import Start
from ..learning.growth import wider_search
from ..learning.learner import Learner
from ..learning.starts import learn_best
from ..model3d.model import Model, VelocityModel3D
from ..options import Options
from ..progress import Progress
from ..schema import EARLIEST, LATEST, SECOND, Floats, Mask
from ..solution import Context, Solution, with_easting_northing
from ..tables.assemble import arrays_of, frame_of
from .no_events import explain_no_events, explain_too_little
from .result_tables import (
    assignment_table,
    empty_tables,
    event_table,
    rejected_picks,
    rejected_table,
)

_MOST_PREPARED_SITES = 2000
_MOST_GROWTHS = 4
_FINER_CELLS_UP_TO = (200, 40)  # stations, for each further level that is built beforehand
_BLOCK_LAGS, _LONGEST_USUAL_BLOCK_S = 4096, 6 * 3600


@dataclass(frozen=True)
class Stage:
    """What a calibration fixes for every run that uses it."""

    calibration: Calibration
    geometry: Geometry
    engine: _core.Engine
    model: _core.PickModel
    job: _core.Job
    threshold: float  # the least score of an event
    block: int  # ns. Blocks start at the calibration's time origin.
    # ns. A run over some blocks needs the picks from two lags before them, up to one block and
    # two lags after them.
    lag: int


class Pipeline:
    """Threads may share it. It pickles without its tables, which are built again when needed."""

    def __init__(self, station_set: StationSet, options: Options) -> None:
        self.station_set, self.options = station_set, options
        self._sites = station_set.sites
        self._ids: list[str] = self._sites["id"].tolist()
        self._terms = self._sites[["p_residual", "s_residual"]].to_numpy()
        self._site_columns = arrays_of(self._sites)
        self._learns_model = options.velocity_model is None
        self._cache = EngineCache(self._sites, options)
        # A 3D model explains what the search's model takes for errors and station terms, so
        # origins in it need a calibration of their own.
        self._locating, model = None, options.location_model
        if isinstance(model, VelocityModel3D) and model != options.velocity_model:
            own = replace(options, velocity_model=model, location_model=None)
            self._locating = Pipeline(station_set, own)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pipeline, (self.station_set, self.options)

    def prepare(self, with_grids: bool = True) -> None:
        """Build the tables on the guess that most stations will have picks."""
        if self._locating:
            self._locating.prepare(with_grids)
        if model := self.options.velocity_model:
            model._layered(self._sites)  # refuses one that misses the network
        if isinstance(model, VelocityModel3D) and not with_grids:
            return
        if not 3 <= len(self._ids) <= _MOST_PREPARED_SITES:
            return
        try:
            geometry = self._cache.first_geometry(np.ones(len(self._ids), dtype=bool))
            engine = self._cache.engine(geometry, self._first_model(geometry), self._learns_model)
        except InputError:  # it may not arise for the stations that have picks
            return
        geometry.spacing  # noqa: B018, it is cached
        # Finer cells take long to build, and a learned model would outdate them.
        finer = (
            0 if self._learns_model else sum(len(geometry.sites) <= n for n in _FINER_CELLS_UP_TO)
        )
        engine.build_cells(levels=1 + finer, threads=self.options.threads)

    def _first_model(self, geometry: Geometry, slowness_scale: float = 1) -> Model:
        return self.options.velocity_model or Crust(geometry, slowness_scale).model(
            np.zeros(Crust.size)
        )

    def heard(self, picks: PickSet) -> Mask:
        """The sites that have picks."""
        heard = np.zeros(len(self._ids) + 1, dtype=bool)  # the last serves site -1
        heard[picks.site] = True
        return heard[:-1]

    def calibrate(self, picks: PickSet, heard: Mask) -> tuple[Calibration, Geometry, _core.Picks]:
        """Learn from picks at three sites or more."""
        converted: dict[bytes, _core.Picks] = {}

        def attempt(start: Start, sampling: _core.Sampling | None) -> Learner:
            geometry = self._cache.first_geometry(heard, start.margin_scale)
            if (key := geometry.sites.tobytes()) not in converted:
                converted[key] = engine_picks(picks, geometry, self.station_set)
            if len(converted[key]) == 0:
                raise InputError("No station near the region has picks. Check the region.")
            velocity = self._first_model(geometry, start.slowness_scale)
            engine = self._cache.engine(geometry, velocity, self._learns_model)
            terms = self._terms[geometry.sites]
            learner = Learner(
                geometry, velocity, engine, converted[key], terms, self.options, start, sampling
            )
            learner.learn()
            return learner

        learner = learn_best(attempt, self.options)
        for _ in range(_MOST_GROWTHS if self.options.region is None else 0):
            if not (search := wider_search(learner.geometry, learner.hypocentres())):
                break
            wider = self._cache.geometry(heard, search, None)
            learner.move_to(wider.keeping(learner.geometry.sites))
        geometry, sorted_picks = learner.geometry, learner.picks
        chance = learner.finish()
        self._cache.keep(learner.engine, geometry, learner.velocity, self._learns_model)
        # Enough slices for the threads, and enough picks in each to tell the noise rates.
        slice_picks = int(
            np.clip(len(sorted_picks) / 16, 400, 4000) * max(len(geometry.sites) / 200, 1)
        )
        calibration = from_pick_model(
            learner.model, geometry, [self._ids[row] for row in geometry.sites], learner.velocity,
            self._learns_model, chance, sorted_picks.time(0), slice_picks, learner.ensemble(),
        )  # fmt: skip
        if self._locating:
            calibration = replace(calibration, _location=self._locating.calibrate(picks, heard)[0])
        return calibration, geometry, sorted_picks

    def stage(self, calibration: Calibration, heard: Mask) -> Stage:
        options, known = self.options, set(calibration._ids)
        if options.velocity_model not in (None, calibration.velocity_model):
            raise InputError(
                "The calibration was learned with another velocity model, and its station terms "
                "and errors hold for that one alone. Leave out the model or the calibration."
            )
        calibrated = np.array([name in known for name in self._ids])
        if not calibrated.any():
            raise InputError(
                "The calibration knows none of these stations. Give those that it was learned on "
                f"({name_some(calibration._ids)}), or leave it out."
            )
        region = options.region or calibration.region
        search = calibration._search_region if region == calibration.region else None
        geometry = self._cache.geometry(heard | calibrated, search, region)
        ids = [self._ids[row] for row in geometry.sites]
        model = to_pick_model(calibration, geometry, ids, self._terms[geometry.sites])
        threshold = calibration._chance.threshold(options.false_event_rate)
        job = job_of(options, model, rules_of(options, model, threshold))
        velocity = (
            options.velocity_model or calibration.velocity_model
        )  # the first knows its folder
        engine = self._cache.engine(geometry, velocity, calibration._model_was_learned)
        lag = engine.longest_lag(job)
        block = max(min(_BLOCK_LAGS * lag, _LONGEST_USUAL_BLOCK_S), 8 * lag)
        return Stage(
            calibration,
            geometry,
            engine,
            model,
            job,
            threshold,
            math.ceil(block) * SECOND,
            math.ceil(lag * SECOND),
        )

    def run(
        self, picks: PickSet, calibration: Calibration | None, progress: Progress | None = None
    ) -> Solution:
        heard = self.heard(picks)
        if heard.sum() < 3:
            return self._too_little(picks, heard, calibration)
        geometry = sorted_picks = None
        if calibration is None:
            calibration, geometry, sorted_picks = self.calibrate(picks, heard)
        stage = self.stage(calibration, heard)
        return self.associate(
            stage, picks, sorted_picks if geometry is stage.geometry else None, progress
        )

    def associate(
        self,
        stage: Stage,
        picks: PickSet,
        sorted_picks: _core.Picks | None = None,
        progress: Progress | None = None,
        blocks: tuple[int, int] | None = None,
    ) -> Solution:
        """With `blocks`, only the events of the blocks that start between those times (ns)."""
        geometry, calibration, options = stage.geometry, stage.calibration, self.options
        sorted_picks = sorted_picks or engine_picks(picks, geometry, self.station_set)
        locating, pick_model, terms, errors = self._location_model(stage)
        start, end = blocks or (EARLIEST - stage.block, LATEST)
        slicing = _core.Slicing(
            origin=calibration._time_origin, block=stage.block, picks=calibration._slice_picks
        )
        found = stage.engine.associate(
            stage.job, sorted_picks, locating=locating, pick_model=pick_model,
            terms=terms[geometry.sites], errors=errors, slicing=slicing, start=start, end=end,
            progress=progress,
        )  # fmt: skip
        events = event_table(found.events(), geometry, calibration._chance)
        assignments = assignment_table(found.assignments(sorted_picks), picks, geometry.sites)
        reason = ""
        if len(found) == 0 and blocks is None:
            reason = explain_no_events(
                stage.engine, stage.model, sorted_picks, options, stage.threshold
            )
        context = Context(
            self._site_table(terms),
            options.location_model or options.velocity_model or calibration.velocity_model,
            geometry.regions.reported,
            calibration,
            len(picks),
            self._unusable(picks, geometry, sorted_picks),
            picks.table,
            picks.site,
            picks.originals,
            reason,
            rejected=rejected_table(found.rejected(), geometry),
            rejected_picks=rejected_picks(found.assignments(sorted_picks, rejected=True)),
            crs=options.crs,
        )
        return Solution(with_easting_northing(events, options.crs), assignments, context)

    def _site_table(self, terms: Floats) -> pd.DataFrame:
        p, s = terms.T
        columns = self._site_columns | {"p_residual": p, "s_residual": s}
        return frame_of({name: values.copy() for name, values in columns.items()})

    def _location_model(
        self, stage: Stage
    ) -> tuple[_core.Engine, _core.PickModel | None, Floats, _core.EarthErrors]:
        """For the final origins: travel times, pick errors if they are not the search's, every
        site's terms, and the errors of the Earth.
        """
        geometry, calibration, model = (
            stage.geometry,
            stage.calibration,
            self.options.location_model,
        )
        ids, own = [self._ids[row] for row in geometry.sites], calibration._learned_in(model)
        engine, pick_model, terms = stage.engine, None, np.nan_to_num(self._terms)
        if model and own is not calibration:
            engine = self._cache.engine(geometry, model, False)
            if own:
                pick_model = to_pick_model(own, geometry, ids, self._terms[geometry.sites])
        learned = own or calibration
        ensemble = learned._ensemble and learned._ensemble.at(learned._rows(ids))
        if own:
            terms[geometry.sites] = (pick_model or stage.model).term
        elif ensemble:  # learned terms make up for the other model's faults
            ensemble = ensemble.uncorrected()
        errors = ensemble.for_engine(geometry.projection) if ensemble else _core.EarthErrors.none()
        return engine, pick_model, terms, errors

    def _unusable(
        self, picks: PickSet, geometry: Geometry, sorted_picks: _core.Picks
    ) -> dict[str, int]:
        unusable = dict(picks.unusable)
        if far := len(picks) - sum(unusable.values()) - len(sorted_picks) - sorted_picks.duplicates:
            rows = np.setdiff1d(np.flatnonzero(self.heard(picks)), geometry.sites)
            names = name_some(self._ids[row] for row in rows)
            unusable[f"station too far from the region ({names})"] = far
        if sorted_picks.duplicates:
            unusable["duplicate of another pick"] = sorted_picks.duplicates
        return unusable

    def _too_little(self, picks: PickSet, heard: Mask, calibration: Calibration | None) -> Solution:
        """No events, since the picks come from fewer than three sites."""
        first = np.arange(len(heard)) == heard.argmax()
        region = self.options.region or (calibration.region if calibration else None)
        if region is None:
            try:
                region = region_around(self._sites, np.ones_like(heard))
            except InputError:
                region = region_around(self._sites, first)
        context = Context(
            self._sites.fillna({"p_residual": 0.0, "s_residual": 0.0}),
            self.options.location_model or self.options.velocity_model or generic_model(),
            region,
            calibration,
            len(picks),
            picks.unusable,
            picks.table,
            picks.site,
            picks.originals,
            explain_too_little(picks, int(heard.sum())),
            crs=self.options.crs,
        )
        events, assignments = empty_tables(picks)
        return Solution(with_easting_northing(events, context.crs), assignments, context)
