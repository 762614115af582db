"""Read a velocity model, whatever its format."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..schema import MOST_VELOCITY_NODES
from ..tables.cells import TableSource
from ..tables.columns import VELOCITIES
from ..tables.header import find_header
from ..tables.input_file import InputFile, read_table
from ..tables.paths import FilePath, local_path
from ..tables.protected import note_inputs
from ..tables.text import read_head
from .hypoinverse import is_crust_model, read_gradient_model, read_pairs
from .models3d.formats import holds_3d_model
from .nonlinloc.layers import is_layers, read_layers
from .seisan import is_seisan, read_seisan_model
from .taup import is_taup, named_models, read_taup
from .velest import is_velest, read_velest
from .velocity_table import standard_velocities

_MOST_BYTES = 4 << 20
_CORE_BELOW_KM = 1000.0  # a liquid above this depth is water, or a slip
# Titles speak of depth and velocity too, but hardly name all three columns.
_WHOLE = replace(
    VELOCITIES.without("velocity vel alpha ratio"),
    required=("depth", "vp", "vs"),
    stand_ins=VELOCITIES.stand_ins | {"ratio": "vs"},
)


def read_velocities(path: FilePath) -> tuple[pd.DataFrame, TableSource]:
    """The model in a file, or one of ObsPy's by name. A whole Earth ends at its liquid core.

    The columns are `depth` (for nodes) or `top` (for layers) in km, then `vp` and `vs` in km/s.
    If the file says whether the Earth is flat or spherical, `earth` does so in every row.
    """
    note_inputs([file := _model_file(path)])
    if holds_3d_model(file):
        raise InputError(f"{file} holds a 3D model. Read it with VelocityModel3D.read.")
    table, source = _read_rows(file)
    if not 0 < len(table) <= MOST_VELOCITY_NODES:
        raise InputError(
            f"{source.name} has {len(table):,} rows of velocities. "
            f"Give from 1 to {MOST_VELOCITY_NODES:,}."
        )
    table = standard_velocities(table, source)
    core = (table["vs"] == 0) & (table["top" if "top" in table else "depth"] > _CORE_BELOW_KM)
    if core.any() and not core.iloc[0]:
        table = table.iloc[: core.to_numpy().argmax()]
    return table, source


def _model_file(path: FilePath) -> Path:
    if isinstance(path, str | os.PathLike) and re.fullmatch(r"[\w-]+", name := os.fspath(path)):
        models = named_models()
        if name.lower() in models and not os.path.isfile(name):
            return models[name.lower()]
        if not os.path.exists(name):
            raise InputError(
                f"{name!r} is neither a file nor a known model. "
                f"Give a path, or one of {', '.join(models)}."
            )
    return local_path(path)


def _read_rows(path: Path) -> tuple[pd.DataFrame, TableSource]:
    start = read_head(path)[:16]
    if len(start) == 16 and start[2:4] == start[6:8] == b"\0\0" and any(start[12:14] + start[15:]):
        raise InputError(
            f"{path} looks like one of PyOcto's travel-time tables, which hold no velocities. "
            "Give the table of depth, vp and vs that it was made from."
        )
    input_file = InputFile(path, _MOST_BYTES)
    if input_file.is_text:
        source = TableSource(str(path), "line")
        if (table := _without_header(input_file.text(), source)) is not None:
            return table, source
    return read_table(input_file, VELOCITIES, as_text=True)


def _without_header(content: bytes, source: TableSource) -> pd.DataFrame | None:
    """None if the columns have names, and so are not to be taken by position."""
    if is_layers(content):
        return read_layers(content, source).rename(columns={"depth": "depth (km)"})
    n_missing = find_header(content, _WHOLE).n_missing
    if n_missing == 0:
        return None
    if is_seisan(content):
        return read_seisan_model(content, source)
    if (nodes := read_gradient_model(content)) is not None:
        return nodes
    if is_velest(content):
        return read_velest(content, source)
    if n_missing > 1 and is_taup(content):
        return read_taup(content, source)
    header = find_header(content, VELOCITIES)
    if len(header.names) == 2 and (n_missing == 1 or not header.n_missing):
        return None
    if is_crust_model(content):
        return read_pairs(content, source)
    if header.n_missing and n_missing == len(_WHOLE.required):
        raise InputError(
            f"{source.name} holds no velocity model that we know. Give a table of depth, vp and "
            "vs, NonLinLoc's LAYER lines, or a model of TauP, VELEST, SEISAN or Hypoinverse."
        )
    return None
