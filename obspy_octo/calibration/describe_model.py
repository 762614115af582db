"""A calibration's velocity model in words, and which parts of it the picks resolve."""

from __future__ import annotations

import numpy as np

from ..formatting import length
from ..velocity import VelocityModel
from .record import CalibrationRecord

FEW_EVENTS = 10  # below which the defaults outweigh what is learned


def velocity_lines(calibration: CalibrationRecord) -> list[str]:
    """Each reads on from the word "velocities"."""
    model, ensemble = calibration.velocity_model._layered(), calibration._ensemble
    top, bottom = calibration.region.depth
    if len(calibration._hypocentres):  # the picks say little about what lies below the rays
        bottom = float(np.quantile(calibration._hypocentres[:, 2], 0.9))
    if not calibration._model_was_learned:
        lead = "as given" if model is calibration.velocity_model else "as given, in 3D; on average"
        return [f"{lead}: {_outline(model, top, bottom)}"]
    steps = np.flatnonzero(np.diff(model.depth) == 0)
    if ensemble is None or len(steps) != 1:  # release 0.1.0 learned no Moho
        source = "fitted" if calibration._chance.events >= FEW_EVENTS else "mostly generic"
        return [f"{source}: {_outline(model, top, bottom)}"]
    parts = _parts(model, int(steps[0]), bottom)
    groups = {
        "resolved": [parts[name] for name in parts if name in ensemble.resolved],
        "not resolved": [parts[name] for name in parts if name not in ensemble.resolved],
    }
    return [f"{lead}: {', '.join(words)}" for lead, words in groups.items() if words]


def _parts(model: VelocityModel, moho_row: int, bottom: float) -> dict[str, str]:
    """By the names in `RESOLVABLE`."""
    top, moho = model.depth[0], model.depth[moho_row]
    inside = min(max(bottom, top), (top + moho) / 2)
    vp = np.interp(inside, model.depth, model.vp)
    return {
        "sediments": f"sediments (top vp {model.vp[0]:.1f} km/s)",
        "crust": f"crust (vp {vp:.1f} km/s at {length(inside)})",
        "Moho": f"Moho ({length(moho)} deep)",
        "mantle": f"mantle (vp {model.vp[moho_row + 1]:.1f} km/s)",
        "vp/vs": f"vp/vs {_ratio(model, top, bottom):.2f}",
    }


def _outline(model: VelocityModel, top: float, bottom: float) -> str:
    first, last = (f"{vp:.1f} km/s" for vp in np.interp([top, bottom], model.depth, model.vp))
    speeds = first if first == last else f"{first} at the top, {last} at {length(bottom)} depth"
    return f"vp {speeds}; vp/vs {_ratio(model, top, bottom):.2f}"


def _ratio(model: VelocityModel, top: float, bottom: float) -> float:
    """vp/vs, from the vertical travel times between these depths."""
    depths = np.linspace(top, bottom, 50)
    p, s = ((1 / np.interp(depths, model.depth, v)).sum() for v in (model.vp, model.vs))
    return float(s / p)
