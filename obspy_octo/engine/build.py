"""Hands a geometry, a velocity model and the options to the compiled engine."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
from ..errors import InputError
from ..inputs.picks import PickSet
from ..inputs.stations import StationSet
from ..model3d.model import Model
from ..options import Options
from ..region import Region
from ..schema import MOST_PICKS_A_MINUTE, SECOND
from .geometry import Geometry

_ANCHORS = 6  # an event is sought from the P picks of this many of its nearest stations
_USUAL_PICKS = 6
_FEWEST_PICKS = 4  # an origin has four unknowns


def build_engine(
    geometry: Geometry, model: Model, options: Options, learned: bool = False
) -> _core.Engine:
    """A `learned` model is smooth and inexact, so a coarser table serves it."""
    regions = geometry.regions
    searched = geometry.search_stations
    sites = geometry.site_table
    return _core.Engine(
        stations=geometry.places,
        outer=_volume(geometry, regions.outer),
        search=_volume(geometry, regions.search),
        region=_volume(geometry, regions.reported),
        earth=model._layered(sites)._native(),
        grids=model._grids(sites, geometry.sites, geometry.projection, options.threads),
        refinement=0.4 if learned else 1.0,
        anchors=round(_ANCHORS * options.tuning.thoroughness**0.5),
        cutoff=options.association_cutoff_distance or math.inf,
        vectorised=bool(options.tuning.vectorised),
        search_stations=[] if searched.all() else searched.tolist(),
    )


def _volume(geometry: Geometry, region: Region) -> _core.Volume:
    (east, north), (top, bottom) = geometry.outline(region), region.depth
    return _core.Volume(east=east, north=north, top=top, bottom=bottom)


def engine_picks(picks: PickSet, geometry: Geometry, station_set: StationSet) -> _core.Picks:
    """Picks at sites outside the geometry are left out."""
    numbers = np.full(len(station_set) + 1, -1, dtype=np.int32)  # the last serves site -1
    numbers[geometry.sites] = np.arange(len(geometry.sites))
    stations = picks.site if len(geometry.sites) == len(station_set) else numbers[picks.site]
    outages = [(numbers[site], start, end) for site, start, end in station_set.outages()]
    sorted_picks = _core.Picks(
        station=stations,
        phase=picks.phase,
        time=picks.time,
        probability=picks.probability,
        uncertainty=picks.uncertainty,
        stations=len(geometry.sites),
        outages=[outage for outage in outages if outage[0] >= 0],
    )
    if len(sorted_picks) > MOST_PICKS_A_MINUTE:
        count, start = sorted_picks.busiest(60 * SECOND)
        if count > MOST_PICKS_A_MINUTE:
            raise InputError(
                f"There are {count:,} picks in the minute from {np.datetime64(start, 'ns')}, and "
                f"the limit is {MOST_PICKS_A_MINUTE:,}. Check the picks' times and their unit, or "
                "raise the picker's threshold."
            )
    return sorted_picks


def rules_of(options: Options, model: _core.PickModel, threshold: float) -> _core.Rules:
    """The user's rules, and where there are none, what the network can deliver."""
    rules = _core.Rules()
    rules.picks = _usual_picks(model) if options.n_picks is None else int(options.n_picks)
    rules.p_picks = int(options.n_p_picks or 0)
    rules.s_picks = int(options.n_s_picks or 0)
    rules.pairs = int(options.n_p_and_s_picks or 0)
    rules.cutoff = options.association_cutoff_distance or math.inf
    rules.pick_fraction = options.min_pick_fraction or 0
    rules.threshold = threshold
    rules.locator = getattr(_core.Locator, options.locator.replace("-", "_"))
    return rules


def _usual_picks(model: _core.PickModel) -> int:
    heard = np.count_nonzero(model.max_detection_rate[model.station_shares > 0] > 0.1)
    return min(max(int(heard) - 1, _FEWEST_PICKS), _USUAL_PICKS)


def job_of(
    options: Options, model: _core.PickModel, rules: _core.Rules, caution: float = 0
) -> _core.Job:
    """`caution` is the nats of evidence that the search asks for beyond the usual."""
    tuning, settings = options.tuning, _core.SearchSettings()
    settings.least_evidence += caution - 2 * math.log(tuning.thoroughness)
    settings.expansions = math.ceil(settings.expansions * tuning.thoroughness)
    settings.fits = math.ceil(settings.fits * tuning.thoroughness**0.5)
    settings.contests *= caution == 0
    settings.queue_limit = int(tuning.queue_limit)
    settings.repairs = int(tuning.repairs)
    return _core.Job(model=model, rules=rules, settings=settings, threads=options.threads)
