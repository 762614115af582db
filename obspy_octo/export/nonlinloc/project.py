"""A result as NonLinLoc's input: the observations alone, or a project that is ready to run."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError
from ...model3d.model import VelocityModel3D
from ...projection import wrap_longitude
from ...readers.nonlinloc.flattening import FLATTENED, grid_depth
from ...readers.nonlinloc.observations import Block, Observation
from ...solution import Solution
from ...tables.atomic import write_files, write_texts
from ...tables.protected import refuse_inputs
from ...tables.uncertainties import stated_uncertainties
from ..labels import safe_word
from ..selection import Selection, numbers
from . import control, volume
from .grids import mean_model, plan_grids
from .layers import is_flattened, layer_lines
from .observations import format_blocks, time_errors

_MOTIONS = {"positive": "U", "negative": "D"}
_FILES = (
    "nonlinloc.in",
    "s-times.in",
    "picks.obs",
    "stations.in",
    "layers.in",
    "delays.in",
    "run.sh",
    "fixed-depth.in",
)


def project_files(folder: str | os.PathLike[str]) -> list[Path]:
    """The text files that `write_project` may replace. Only a fixed depth needs the last."""
    return [Path(folder, name) for name in _FILES]


def write_observations(solution: Solution, path: str | os.PathLike[str]) -> None:
    write_texts({path: format_blocks(_blocks(Selection(solution)))})


def write_project(solution: Solution, folder: str | os.PathLike[str]) -> None:
    """Write the files that `sh run.sh` needs. Their paths are relative, so the folder can move."""
    grid_files = [Path(folder, name) for name in volume.FILES]
    refuse_inputs(project_files(folder) + grid_files, solution.context.input_files)
    selection = Selection(solution)
    sites = selection.context.stations.reset_index(drop=True).assign(label=selection.site_labels)
    # Every site costs two travel-time grids, and a far one widens them all.
    if len(selection.sites):
        sites = sites.iloc[np.unique(selection.sites)]
    grids = plan_grids(selection, sites)
    model = mean_model(selection)
    mark = [f"# {FLATTENED}\n"] if is_flattened(model) else []
    texts: dict[str, Iterable[str]] = {
        "nonlinloc.in": [control.travel_times(grids, "P"), control.location(grids, selection)],
        "s-times.in": [control.travel_times(grids, "S")],
        "picks.obs": format_blocks(_blocks(selection)),
        "stations.in": [*mark, *_station_lines(sites, is_flattened(model))],
        "delays.in": _delay_lines(selection, sites),
        "run.sh": [control.script(selection, grids)],
    }
    if control.has_fixed_depth(selection):
        texts["fixed-depth.in"] = [control.depth_prior(grids)]
    contents: dict[str, Iterable[bytes]] = {}
    if isinstance(own := selection.context.velocity_model, VelocityModel3D):
        texts["layers.in"] = [*mark, f"# The model is in 3D: {volume.ROOT}.P.mod and .S.mod.\n"]
        contents.update(volume.model_files(own, grids, is_flattened(model)))
    else:
        texts["layers.in"] = [*mark, *layer_lines(model, grids.top, grids.bottom + grids.step)]
    contents |= {name: map(str.encode, pieces) for name, pieces in texts.items()}
    try:
        for name in ("model", "time", "loc"):
            Path(folder, name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make a NonLinLoc project in {folder}: {error}. Choose another folder."
        ) from error
    write_files({Path(folder, name): pieces for name, pieces in contents.items()})


def _blocks(selection: Selection) -> Iterator[Block]:
    sigmas, amplitudes = (numbers(selection.picks, name) for name in ("time_sigma", "amplitude"))
    columns = (
        selection.site_labels[selection.sites],
        selection.phases,
        1000 * selection.pick_times,
        time_errors(stated_uncertainties(selection.picks), sigmas),
        amplitudes,
        selection.polarities,
        selection.codes,
    )
    for events, picks, spans in selection.groups():
        rows = zip(*(column[picks].tolist() for column in columns), strict=True)
        observations = [
            Observation(
                label,
                phase,
                time,
                sigma,
                amplitude,
                polarity=_MOTIONS.get(polarity),
                channel=codes.channel and safe_word(codes.channel),
            )
            for label, phase, time, sigma, amplitude, polarity, codes in rows
        ]
        for event_id, span in zip(selection.event_ids[events], spans, strict=True):
            yield Block(event_id, observations[span])


def _station_lines(sites: pd.DataFrame, flattened: bool) -> Iterator[str]:
    yield "# label, latitude, longitude, 0, the sensor's elevation (km)\n"
    places = (
        np.nan_to_num(numbers(sites, name)) for name in ("latitude", "longitude", "elevation")
    )
    for label, latitude, longitude, metres in zip(sites["label"], *places, strict=True):
        east, km = wrap_longitude(longitude), -grid_depth(-metres / 1000, flattened)
        yield f"GTSRCE {label} LATLON {latitude:.7f} {east:.7f} 0.0 {km:.5f}\n"


def _delay_lines(selection: Selection, sites: pd.DataFrame) -> Iterator[str]:
    yield "# label, phase, number of picks, station term (s, positive if late)\n"
    counts = np.zeros(selection.station_terms.shape, dtype=int)
    np.add.at(counts, (selection.sites, selection.is_s * 1), 1)
    for site, label in zip(sites.index, sites["label"], strict=True):
        for phase, count, term in zip(
            "PS", counts[site], selection.station_terms[site], strict=True
        ):
            if term:
                yield f"LOCDELAY {label} {phase} {count} {term:.6f}\n"
