"""A calibration in a seismologist's words and units."""

from __future__ import annotations

import math

import numpy as np

from ..formatting import (
    Row,
    counted,
    duration,
    format_report,
    length,
    percent,
    region_words,
    rounded,
)
from .describe_model import FEW_EVENTS, velocity_lines
from .record import CalibrationRecord

_NEARLY_ALL = 0.9


def describe_calibration(calibration: CalibrationRecord) -> str:
    return format_report(_title(calibration), _rows(calibration))


def _title(calibration: CalibrationRecord) -> str:
    return f"Calibration of {counted(len(calibration._ids), 'station')}, {_basis(calibration)}"


def _rows(calibration: CalibrationRecord) -> list[Row]:
    """All that was learned."""
    network = calibration._network
    strays = f"outliers: {percent(network['outlier_share'])}; {_labels(calibration)}"
    growth = " and ".join(f"{rounded(100 * share)} %" for share in network["error_growth"])
    floor = " and ".join(map(duration, network["sigma"]))
    return [
        ("Region", [region_words(calibration.region)]),
        ("Velocities", velocity_lines(calibration)),
        (
            "Pick errors",
            [
                _errors(calibration),
                f"{floor} at the source, growing by {growth} of the travel time",
                strays,
            ],
        ),
        ("Station terms", [_terms(calibration)]),
        ("Origin errors", [error_basis(calibration)]),
        ("Detection", [_detection_range(calibration)]),
        ("Chance", [_chance(calibration)]),
    ]


def learned_lines(calibration: CalibrationRecord) -> list[str]:
    """The gist, for a result's summary."""
    return [
        f"{_basis(calibration)}; {_detection_range(calibration)}",
        f"velocities {'; '.join(velocity_lines(calibration))}",
        f"pick errors: {_errors(calibration)}",
        f"station terms: {_terms(calibration)}",
    ]


def error_basis(calibration: CalibrationRecord, with_its_model: bool = True) -> str:
    """What the origins' errors include. Another model is used without what was learned."""
    if (ensemble := calibration._ensemble) is None:
        return (
            "they rest on the picks alone, and may be several times too small, since the "
            "calibration is of release 0.1.0; for whole errors, run without it and save the new one"
        )
    parts = ["the picks", f"3D structure ({rounded(100 * ensemble.roughness)} % rms)"]
    if with_its_model and (ensemble.variants or ensemble.slowness.any()):
        parts.append("the velocities")
    if with_its_model and ensemble.terms.any():
        parts.append("the station terms")
    return f"those of {', '.join(parts[:-1])} and {parts[-1]}"


def _labels(calibration: CalibrationRecord) -> str:
    p, s = calibration._station_phases["mislabelled"].mean(axis=0)
    if min(p, s) > _NEARLY_ALL:
        return "the labels P and S are swapped"
    if max(p, s) > _NEARLY_ALL and min(p, s) < 1 - _NEARLY_ALL:
        return f"the picker calls everything {'P' if s > p else 'S'}"
    return f"wrong labels: {percent(p)} of P and {percent(s)} of S"


def _basis(calibration: CalibrationRecord) -> str:
    events = calibration._chance.events
    if events == 0:
        return "defaults only, with no events to learn from"
    if events < FEW_EVENTS:
        return f"mostly defaults, with only {counted(events, 'event')} to learn from"
    return f"from a sample of {events:,} events"


def _errors(calibration: CalibrationRecord) -> str:
    network, model = calibration._network, calibration.velocity_model._layered()
    km = math.exp(network["log_detection_range"]) * 2 / 3
    top, bottom = calibration.region.depth
    depths = np.linspace(top, min(bottom, top + km / 2), 20)
    travel = [km * np.mean(1 / np.interp(depths, model.depth, v)) for v in (model.vp, model.vs)]
    p, s = np.hypot(network["sigma"], np.multiply(network["error_growth"], travel))
    return f"P {duration(p)} and S {duration(s)}, at {length(km)} from the source"


def _terms(calibration: CalibrationRecord) -> str:
    terms = calibration.station_terms[["p_residual", "s_residual"]].to_numpy()
    if not terms.any():
        return "none"
    p, s = np.quantile(abs(terms), 0.9, axis=0)
    if max(p, s) < 0.1 * min(calibration._network["sigma"]):
        return "mostly negligible"
    p, s = np.maximum([p, s], 0.1 * max(p, s))  # bounds need not be tighter than that
    return f"nine in ten within ±{duration(p)} for P and ±{duration(s)} for S"


def _detection_range(calibration: CalibrationRecord) -> str:
    km = math.exp(calibration._network["log_detection_range"])
    return f"a typical event is picked out to {length(km)}"


def _chance(calibration: CalibrationRecord) -> str:
    return f"an event with a score of {calibration._chance.even_score:.1f} is as likely real as not"
