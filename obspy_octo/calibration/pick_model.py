"""A calibration to and from the engine's pick model."""

from __future__ import annotations

import numpy as np

from .. import _core
from ..engine.geometry import Geometry
from ..learning.chance import Chance
from ..learning.ensemble import Ensemble
from ..model3d.model import Model
from ..schema import Floats
from .ensemble_file import as_stored
from .public import Calibration
from .record import NETWORK_FIELDS, STATION_PHASE_FIELDS, CalibrationRecord, Follower


def from_pick_model(
    model: _core.PickModel, geometry: Geometry, ids: list[str], velocity: Model,
    model_was_learned: bool, chance: Chance, time_origin: int, slice_picks: int,
    ensemble: Ensemble,
) -> Calibration:  # fmt: skip
    east, north, depth = model.hypocentres.astype(float).T
    shares = model.station_shares.astype(float)
    heard = shares > 0
    return Calibration(
        velocity,
        geometry.regions.reported,
        model_was_learned,
        {name: getattr(model, name) for name in NETWORK_FIELDS},
        tuple(name for name, kept in zip(ids, heard, strict=True) if kept),
        {name: getattr(model, name).astype(float)[heard] for name in STATION_PHASE_FIELDS},
        shares[heard],
        np.column_stack([*geometry.projection.to_degrees(east, north), depth]),
        chance,
        time_origin,
        slice_picks,
        geometry.regions.search,
        tuple(_named(follower, ids) for follower in model.followers),
        as_stored(ensemble.at(np.flatnonzero(heard))),
    )


def to_pick_model(
    calibration: CalibrationRecord, geometry: Geometry, ids: list[str], terms: Floats
) -> _core.PickModel:
    """Given terms replace learned ones. A station that is new behaves like the typical one."""
    model = _core.PickModel(stations=len(ids))
    for name, value in calibration._network.items():
        setattr(model, name, value)
    rows = calibration._rows(ids)
    for name, known_values in calibration._station_phases.items():
        values = known_values[rows]
        if (rows < 0).any():
            values[rows < 0] = 0 if name == "term" else np.median(known_values, axis=0)
        setattr(model, name, values)
    model.term = np.where(np.isfinite(terms), terms, model.term)
    model.station_shares = np.where(rows < 0, 0, calibration._shares[rows])
    latitude, longitude, depth = calibration._hypocentres.T
    places = np.column_stack([*geometry.projection.to_map(latitude, longitude), depth])
    model.hypocentres = places[(abs(places) < 1e4).all(axis=1)]
    numbers: dict[str | None, int] = {None: -1} | {name: row for row, name in enumerate(ids)}
    model.followers = [
        _numbered(follower, numbers[follower.station])
        for follower in calibration._followers
        if follower.station in numbers
    ]
    return model


def _named(follower: _core.Follower, ids: list[str]) -> Follower:
    station = ids[follower.station] if follower.station >= 0 else None
    labels = "PS"[follower.leader_label], "PS"[follower.label]
    return Follower(station, *labels, follower.earliest, follower.latest, follower.rate)


def _numbered(follower: Follower, station: int) -> _core.Follower:
    return _core.Follower(
        station=station,
        leader_label="PS".index(follower.leader),
        label="PS".index(follower.label),
        earliest=follower.earliest,
        latest=follower.latest,
        rate=follower.rate,
    )
