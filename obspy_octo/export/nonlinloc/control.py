"""NonLinLoc's control files, and the script that runs them."""

from __future__ import annotations

import math

import numpy as np

from ...readers.nonlinloc.flattening import FLATTENED
from ...schema import DOWN, EARTH_RADIUS_KM, HORIZONTAL
from ...tables.uncertainties import stated_uncertainties
from ..selection import Selection, numbers
from .grids import Grids, mean_model
from .layers import is_flattened
from .volume import ROOT

_RADIUS = f"{EARTH_RADIUS_KM:g}"
_FLATTENED_NOTICE = f"""\
# Shown last, below all that the programs print.
notice() {{
    echo "The depths in loc/ are {FLATTENED}."
    echo "Depth z there is truly {_RADIUS} * (1 - exp(-z / {_RADIUS})) km."
    echo "result.read_nonlinloc(folder) of obspy-octo gives the true depths."
}}
trap notice EXIT
"""
_FLATTENED_COMMENT = f"""\
# This goes into each .hyp file, so that its depth can be converted back. Remove it if you replace
# the model with one that is not flattened.
LOCCOM {FLATTENED}
"""
_NO_CHANCE = 1e-6  # of the prior, against 1 at the fixed depth


def has_fixed_depth(selection: Selection) -> bool:
    top, bottom = selection.context.region.depth
    return top == bottom


def script(selection: Selection, grids: Grids) -> str:
    notice = _FLATTENED_NOTICE if is_flattened(mean_model(selection)) else ""
    prior = "Vel2Grid fixed-depth.in\n" if has_fixed_depth(selection) else ""
    model = "" if grids.volume else "Vel2Grid nonlinloc.in\n"
    return f"""\
#!/bin/sh
# Needs NonLinLoc 7 or later on the PATH. The locations go to loc/.
set -e
cd "$(dirname "$0")"
{notice}mkdir -p model time loc
{prior}{model}Grid2Time nonlinloc.in
Grid2Time s-times.in
NLLoc nonlinloc.in
"""


def travel_times(grids: Grids, phase: str) -> str:
    return f"""\
# Written by obspy-octo; run.sh has the commands. Grid2Time takes one phase at a time, so
# nonlinloc.in and s-times.in share this part, but for GTFILES.
{_common(grids)}
{_volume(phase) if grids.volume else _layers(grids, phase)}\
GT_PLFD 1.0e-3 0
INCLUDE stations.in
"""


def _volume(phase: str) -> str:
    return f"""\
GTFILES {ROOT} time/layers {phase}
GTMODE GRID3D ANGLES_YES
"""


def _layers(grids: Grids, phase: str) -> str:
    return f"""\
VGOUT model/layers
VGTYPE P
VGTYPE S
VGGRID 2 {grids.n_distances} {grids.n_depths} 0.0 0.0 {grids.top:.6f} {_steps(grids)} SLOW_LEN
INCLUDE layers.in

GTFILES model/layers time/layers {phase}
GTMODE GRID2D ANGLES_YES
"""


def _model_error(selection: Selection) -> float:
    """What the typical pick's written error lacks (s). A stated one leaves out the model's."""
    if (stated := stated_uncertainties(selection.picks)) is None:
        return 0.0
    lacking = np.nan_to_num(numbers(selection.picks, "time_sigma") ** 2 - stated**2)
    return math.sqrt(max(float(np.median(lacking)), 0))


def location(grids: Grids, selection: Selection) -> str:
    grid_error = grids.step / mean_model(selection).vp.min() / 4
    corner = " ".join(f"{km:.6f}" for km in grids.search_corner)
    nodes, cells = (" ".join(map(str, counts)) for counts in (grids.search_nodes, grids.cells))
    comment = _FLATTENED_COMMENT if is_flattened(mean_model(selection)) else ""
    prior = f"LOCPRIOR GRID model/depth.P.mod 0 {_NO_CHANCE}\n" * has_fixed_depth(selection)
    return f"""
LOCSIG obspy-octo
{comment}LOCFILES picks.obs NLLOC_OBS time/layers loc/events
# The older format cuts labels to 6 characters.
LOCHYPOUT SAVE_NLLOC_ALL FILENAME_DEC_SEC NLL_FORMAT_VER_2
LOCSEARCH OCT {cells} {grids.step / 50:.7f} 20000 1000 0 1
LOCGRID {nodes} {corner} {_steps(grids)} PROB_DENSITY SAVE
{prior}# The negative vp/vs makes NLLoc use the S grids.
LOCMETH EDT_OT_WT 99999.0 4 -1 -1 -1.0 -1 -1.0 1
LOCGAU {math.hypot(grid_error, _model_error(selection)):.6f} 0.0
LOCPHASEID P P
LOCPHASEID S S
LOCQUAL2ERR 0.1 0.5 1.0 2.0 99999.9
LOCANGLES ANGLES_YES 5
INCLUDE delays.in
"""


def depth_prior(grids: Grids) -> str:
    """Has Vel2Grid make a prior that peaks in the middle of the slab.

    However thin the slab, the likelihood is highest on one of its faces, and NLLoc rejects that.
    """
    corner = " ".join(f"{km:.6f}" for km in grids.search_corner)
    sides = " ".join(f"{(n - 1) * grids.step:.6f}" for n in grids.search_nodes[HORIZONTAL])
    top, half = grids.search_corner[DOWN], grids.step / 2
    # Vel2Grid gives each node the value half a step below it.
    layers = "".join(
        f"LAYER {top + node * half:.6f} {chance} 0.0 {chance} 0.0 1.0 0.0\n"
        for node, chance in enumerate([_NO_CHANCE, 1.0, _NO_CHANCE])
    )
    return f"""\
# No velocity model: a prior for LOCPRIOR, which keeps origins off the faces of the search grid.
{_common(grids)}
VGOUT model/depth
VGTYPE P
VGGRID 2 2 3 {corner} {sides} {half:.6f} VELOCITY
{layers}"""


def _common(grids: Grids) -> str:
    chart = grids.map
    return f"""\
CONTROL 1 12345
TRANS {chart.name} WGS-84 {chart.latitude:.6f} {chart.longitude:.6f} 0.0
"""


def _steps(grids: Grids) -> str:
    return " ".join([f"{grids.step:.6f}"] * 3)
