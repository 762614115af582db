"""The public entry points."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .calibration import Calibration
from .errors import InputError
from .inputs.picks import prepare_picks, warn_unusable
from .inputs.stations import as_station_set
from .magnitude_scale import as_distance_term
from .magnitudes.measurer import Measurer, measurer_for, response_sources
from .model3d.model import Model
from .options import Options, Tuning, as_model
from .pipeline.run import Pipeline
from .progress import progress_bar, showing_progress
from .region import Region
from .result import Result
from .tables.crs import checked_crs
from .tables.paths import FilePath
from .tables.protected import recording_inputs

if TYPE_CHECKING:
    from obspy import Catalog


class Associator:
    """Groups the picks of one network into events. Every option may be left out.

    It builds whatever does not depend on the picks, so keep it for several runs. Threads may share
    it, and it pickles.

    :param inventory: An ObsPy Inventory, a station table or a path.
    :param velocity_model: A 1D or 3D model, or the path or name of one. Without it, a 1D one is
        learned.
    :param region: Where events may lie. Without it, the stations and a margin.
    :param n_picks: The fewest picks in an event. Without it, 6, or down to 4 in a tiny network.
    :param n_p_picks: The fewest P picks.
    :param n_s_picks: The fewest S picks.
    :param n_p_and_s_picks: The fewest stations with both.
    :param false_event_rate: The greatest share of the events that may be due to chance.
    :param association_cutoff_distance: Km within which the counts must be met.
    :param min_pick_fraction: The counts must be met within some distance inside which this share
        of the running stations picked.
    :param locator: "likelihood", "edt" or "edt-exponential".
    :param location_model: Another velocity model for the final origins.
    :param p_threshold: The least probability of a P pick, when the input is a Stream of them.
    :param s_threshold: The same for S.
    :param crs: The projected system, such as "EPSG:32633", of stations that have easting and
        northing. The events then have those columns too.
    :param amplitude_type: What the picks' amplitudes are, to get magnitudes from them: "pgv"
        (m/s), "iaspei" (nm, Wood-Anderson of gain 1), "iaspei-m", "wood-anderson" (m on the trace,
        gain 2080 included) or "wood-anderson-mm" (as REAL has them).
    :param distance_term: The region's own, added to log10 of the amplitude in nm: (a, b, c) of
        a log10(R) + b R + c, or rows of R and the term. R is hypocentral, in km.
    :param magnitude_components: The channels to read: "horizontal", the default, "vertical" or
        "all".
    :param n_threads: By default, all the cores.
    :param tuning: The search's internals.
    """

    # Pickles of release 0.1.0 lack these.
    _response_sources: Sequence[Any] = ()
    _input_files: Sequence[str] = ()
    _builds_grids = True

    def __init__(
        self,
        inventory: Any,
        *,
        velocity_model: Model | FilePath | None = None,
        region: Region | None = None,
        n_picks: int | None = None,
        n_p_picks: int | None = None,
        n_s_picks: int | None = None,
        n_p_and_s_picks: int | None = None,
        false_event_rate: float = 0.01,
        association_cutoff_distance: float | None = None,
        min_pick_fraction: float | None = None,
        locator: str = "likelihood",
        location_model: Model | FilePath | None = None,
        p_threshold: float = 0.3,
        s_threshold: float = 0.3,
        crs: Any = None,
        amplitude_type: str | None = None,
        distance_term: Any = None,
        magnitude_components: str | None = None,
        n_threads: int | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        crs = None if crs is None else checked_crs(crs)
        with recording_inputs() as self._input_files:
            velocity_model = as_model("velocity_model", velocity_model)
            location_model = as_model("location_model", location_model)
            station_set = as_station_set(inventory, crs)
        options = Options(
            velocity_model=velocity_model,
            region=region,
            n_picks=n_picks,
            n_p_picks=n_p_picks,
            n_s_picks=n_s_picks,
            n_p_and_s_picks=n_p_and_s_picks,
            false_event_rate=false_event_rate,
            association_cutoff_distance=association_cutoff_distance,
            min_pick_fraction=min_pick_fraction,
            locator=locator,
            location_model=location_model,
            p_threshold=p_threshold,
            s_threshold=s_threshold,
            crs=crs,
            amplitude_type=amplitude_type,
            distance_term=as_distance_term(distance_term),
            magnitude_components=magnitude_components,
            n_threads=n_threads,
            tuning=Tuning() if tuning is None else tuning,
        )
        self._pipeline = Pipeline(station_set, options)
        self._pipeline.prepare(self._builds_grids)
        self._response_sources = response_sources(inventory)

    def run(
        self,
        picks: Any,
        calibration: Calibration | FilePath | None = None,
        progress: bool | None = None,
        *,
        waveforms: Any = None,
    ) -> Result:
        """Associate picks of any kind that `associate` takes.

        :param calibration: An earlier result's, or the path of a saved one, to skip the learning.
        :param progress: Whether to show a bar. By default, long runs on a terminal do.
        :param waveforms: Raw counts, for local magnitudes: a Stream, a client with
            `get_waveforms`, or a file or folder. The inventory must have their responses.
        """
        return self._run(picks, calibration, progress, waveforms)

    def _measurer(self, waveforms: Any) -> Measurer | None:
        options, station_set = self._pipeline.options, self._pipeline.station_set
        return measurer_for(options, station_set, self._response_sources, waveforms)

    def _run(
        self,
        picks: Any,
        calibration: Calibration | FilePath | None,
        progress: bool | None,
        waveforms: Any,
    ) -> Result:
        pipeline, options = self._pipeline, self._pipeline.options
        with recording_inputs(calibration, *self._input_files) as input_files:
            given, measurer = as_calibration(calibration), self._measurer(waveforms)
            prepared = prepare_picks(
                picks, pipeline.station_set, options.p_threshold, options.s_threshold
            )
        with showing_progress(progress), progress_bar("Associating", " slices") as advance:
            solution = pipeline.run(prepared, given, advance)
        if measurer is not None:
            shown = progress if measurer.scale.from_waveforms else False
            with showing_progress(shown), progress_bar("Reading amplitudes", " records") as advance:
                solution = measurer.measure(solution, given is None, advance)
        warn_unusable(solution.context.unusable, stacklevel=3)
        context = replace(solution.context, input_files=tuple(input_files))
        return Result(solution.events, solution.assignments, context)


class SingleUseAssociator(Associator):
    """It leaves 3D grids to its run, which knows the stations with picks and whether to talk."""

    _builds_grids = False


def associate(
    picks: Any,
    inventory: Any,
    *,
    waveforms: Any = None,
    calibration: Calibration | FilePath | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Catalog:
    """Group picks into located earthquakes. The options are those of `Associator`.

    :param picks: ObsPy Picks, an Event or a Catalog; what SeisBench's `classify` or `annotate`
        returns; a table with the columns station, phase and time; or paths.
    :param inventory: An ObsPy Inventory, a station table or a path.
    :param waveforms: Raw counts, for local magnitudes. See `Associator.run`.
    """
    associator = SingleUseAssociator(inventory, **options)
    return associator._run(picks, calibration, progress, waveforms).to_catalog()


def as_calibration(calibration: Any) -> Calibration | None:
    if isinstance(calibration, str | os.PathLike):
        return Calibration.load(calibration)
    if isinstance(calibration, Calibration | None):
        return calibration
    raise InputError(
        f"calibration cannot be a {type(calibration).__name__}. Give result.calibration, or the "
        "path of a saved one."
    )
