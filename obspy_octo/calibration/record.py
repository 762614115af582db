"""The values that a calibration consists of."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..learning.chance import Chance
from ..learning.ensemble import Ensemble
from ..magnitude_scale import Scale, StationCorrections
from ..model3d.model import Model
from ..old_pickles import restore_fields
from ..region import Region
from ..schema import Floats, Indices

# The fields of the engine's pick model, which docs/method.md defines: those that hold for the whole
# network, and those with a value for each station and phase.
NETWORK_FIELDS = (
    "sigma", "error_growth", "outlier_share", "outlier_width", "log_detection_range",
    "detection_range_spread", "steepness", "phase_correlation", "event_rate", "intruder_rate",
    "confidences",
)  # fmt: skip
STATION_PHASE_FIELDS = (
    "term",
    "max_detection_rate",
    "range_shift",
    "variance_factor",
    "mislabelled",
)
# Their keys in files of version 1, and in the pickles of release 0.1.0, where those differ.
_FIRST_KEYS = {
    "growth": "error_growth", "tail": "outlier_share", "tail_width": "outlier_width",
    "log_reach": "log_detection_range", "reach_spread": "detection_range_spread",
    "pairing": "phase_correlation", "plateau": "max_detection_rate", "reach_shift": "range_shift",
    "spread": "variance_factor",
}  # fmt: skip
_USUAL_INTRUDER_RATE = 1e-4  # per second


def with_new_keys(fields: dict[str, Any]) -> dict[str, Any]:
    """From the spelling of version 1."""
    return {_FIRST_KEYS.get(key, key): value for key, value in fields.items()}


def usual_intruder_rate(event_rate: float) -> float:
    """For a calibration of version 1, which did not count them."""
    return float(np.float32(min(_USUAL_INTRUDER_RATE, event_rate)))


class Follower(NamedTuple):
    """A further pick that arrivals bring at a set lag, such as a multiple in the water."""

    station: str | None  # None for every station
    leader: str  # the labels of the arrival, and of the follower
    label: str
    earliest: float  # s after the arrival
    latest: float
    rate: float  # per second, between those lags


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationRecord:
    """The values of a `Calibration`, for the modules that store and describe it."""

    velocity_model: Model
    region: Region
    _model_was_learned: bool
    _network: dict[str, Any]  # by NETWORK_FIELDS
    _ids: tuple[str, ...]
    _station_phases: dict[str, Floats]  # by STATION_PHASE_FIELDS, station and phase
    _shares: Floats  # of all picks, by station
    _hypocentres: Floats  # latitude, longitude, depth
    _chance: Chance
    _time_origin: int  # ns since 1970; time is cut into slices from here
    _slice_picks: int
    _search_region: Region | None = None  # None if it follows from `region`
    _followers: tuple[Follower, ...] = ()
    _ensemble: Ensemble | None = None  # version 1 had none
    _magnitude_corrections: StationCorrections | None = None
    _location: CalibrationRecord | None = None  # learned in a 3D `location_model`

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_channels" in state:  # release 0.1.0
            network, columns = with_new_keys(state["_network"]), state["_channels"]
            network["intruder_rate"] = usual_intruder_rate(network["event_rate"])
            mislabelled = np.full(columns.shape[:2], network.pop("mislabelled"))
            values = *columns.transpose(2, 0, 1), mislabelled
            station_phases = dict(zip(STATION_PHASE_FIELDS, values, strict=True))
            state = state | {"_network": network, "_station_phases": station_phases}
        restore_fields(self, state, {})

    def _rows(self, ids: list[str]) -> Indices:
        """Where each station stands among its own; -1 if it is new."""
        known = {name: row for row, name in enumerate(self._ids)}
        return np.array([known.get(name, -1) for name in ids])

    def _learned_in(self, model: Model | None) -> CalibrationRecord | None:
        """The part whose terms and errors hold in this model. None stands for its own."""
        parts = (self, self._location)
        return next((own for own in parts if own and model in (None, own.velocity_model)), None)

    def _corrections_for(self, scale: Scale) -> Mapping[str, float]:
        """By id; none if they were learned on another scale."""
        learned = self._magnitude_corrections
        return learned.by_site if learned and learned.scale == scale else {}

    @property
    def station_terms(self) -> pd.DataFrame:
        """Seconds added to each station's predicted times: id, p_residual, s_residual."""
        p, s = self._station_phases["term"].T
        return pd.DataFrame({"id": list(self._ids), "p_residual": p, "s_residual": s})
