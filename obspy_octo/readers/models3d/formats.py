"""Read a 3D model, whatever its format."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...tables.cells import TableSource
from ...tables.header import find_header
from ...tables.input_file import InputFile, read_table
from ...tables.paths import FilePath, local_path
from ...tables.protected import note_inputs
from ..rock_physics import warn_if_shear
from .netcdf import is_netcdf, read_netcdf
from .node_table import NODES, is_geocsv, place_columns, read_node_table, without_comments
from .nonlinloc import is_grid, p_grid_for, read_grid, s_grid_beside
from .raw import RawNodes, Told, vs_by_ratio
from .simul import is_simul, read_simul

_MOST_1D_BYTES = 4 << 20


def holds_3d_model(path: FilePath) -> bool:
    """A table with one place in all its rows is a 1D model."""
    if not os.path.isfile(own := os.path.expanduser(path)):
        return False
    file = InputFile(Path(own))
    if is_netcdf(file.start) or is_grid(file.path, file.head) or is_simul(file.head):
        return True
    if file.is_text and find_header(without_comments(file.head), NODES).n_missing:
        return is_geocsv(file.head)
    if file.path.stat().st_size > _MOST_1D_BYTES:
        return file.is_text or file.is_parquet
    try:
        table = read_table(
            InputFile(file.path, 16 * _MOST_1D_BYTES), NODES, True, without_comments
        )[0]
    except InputError:
        return file.is_text
    columns = place_columns(NODES.find(table.columns))
    return bool(columns) and len(table[columns].astype(str).drop_duplicates()) > 3


def read_nodes(path: FilePath, told: Told) -> tuple[RawNodes, TableSource]:
    """With both vp and vs, and with depths from sea level."""
    ratio, surface = told.number("vp_vs", 1.01, 20), told.number("surface", -2e4, 1e4)
    file, s_file = local_path(path), None if told.vs is None else local_path(told.vs)
    if file.is_file() and is_grid(file, b""):
        file = p_grid_for(file)
        s_file = s_file or (None if ratio else s_grid_beside(file))
    raw, source = _read_file(file, told)
    if s_file is not None:
        raw = raw._replace(vs=_s_velocities(raw, s_file, told, source))
    if ratio and raw.vp is not None and raw.vs is not None:
        raise InputError(f"{source.name} has both vp and vs, so it takes no vp_vs. Leave that out.")
    if raw.vs is None:
        warn_if_shear(raw.axes[0], raw.vp, source)
        raw = raw._replace(vs=vs_by_ratio(raw.vp, ratio, source))
    if raw.vp is None:
        if ratio is None:
            raise InputError(
                f"{source.name} has S velocities alone. Read it with vp_vs=, such as 1.73, or "
                "--model-vp-vs."
            )
        raw = raw._replace(vp=raw.vs * np.float32(ratio))
    depth, y, x = raw.axes
    return raw._replace(axes=(depth - (surface or 0) / 1000, y, x)), source


def _read_file(path: Path, told: Told) -> tuple[RawNodes, TableSource]:
    file, source = InputFile(path), TableSource(str(path), "line")
    note_inputs([path])
    if is_netcdf(file.start):
        return read_netcdf(path, told, source), source
    if is_grid(path, file.head):
        return read_grid(path, told), source
    if is_simul(file.head):
        return read_simul(file.text(), told, source), source
    is_plain = file.is_text and file.start and not is_geocsv(file.head)
    if is_plain and find_header(file.head, NODES).n_missing == len(NODES.required):
        raise InputError(
            f"{path} holds no 3D model that we know. Give a table with columns named latitude, "
            "longitude, depth, vp and vs, a NonLinLoc grid, a SIMUL file, netCDF or GeoCSV."
        )
    return read_node_table(file, told)


def _s_velocities(raw: RawNodes, path: Path, told: Told, source: TableSource) -> object:
    other = _read_file(path, told)[0]
    pairs = zip(raw.axes, other.axes, strict=True)
    if other.chart != raw.chart or not all(np.array_equal(*pair) for pair in pairs):
        raise InputError(
            f"{path} has other nodes than {source.name}. Give P and S velocities on the same grid."
        )
    return other.vp if other.vs is None else other.vs
