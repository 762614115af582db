"""Grids kept on disk between runs. Any file that is not exactly right is built again."""

from __future__ import annotations

import os
import warnings
import zlib
from pathlib import Path

import numpy as np

from .. import _core
from ..errors import InputError, in_brief
from ..tables.atomic import replacing

# A file is this line, its key in 64 letters, a CRC-32, and then little-endian floats.
_START = b"obspy-octo grid 1\n"


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot keep grids in {folder} ({in_brief(error)}). Choose another folder."
        ) from None


def load_grid(folder: Path, key: str, grid: _core.StationGrid, nodes: int) -> bool:
    """Fills the grid, if the folder has it. `key` is a digest of all that decides its times."""
    head = _START + key.encode()
    try:
        if not (path := _path(folder, key)).is_file():
            return False
        if os.path.getsize(path) != len(head) + 4 + 8 * nodes:
            return False
        content = memoryview(path.read_bytes())
        values = content[len(head) + 4 :]
        if content[: len(head) + 4] != head + _checksum(values):
            return False
        grid.fill(np.frombuffer(values, "<f4"))
    except (OSError, ValueError):
        return False
    return True


def save_grid(folder: Path, key: str, grid: _core.StationGrid) -> None:
    """A failure costs only the time to build it again, so the run goes on."""
    values = grid.factors().astype("<f4", copy=False).data
    try:
        with replacing(_path(folder, key)) as scratch, scratch.open("wb") as file:
            file.writelines([_START, key.encode(), _checksum(values), values])
    except (OSError, InputError) as error:
        cause = getattr(error, "strerror", None) or in_brief(error)
        warnings.warn(
            f"A grid could not be kept in {folder} ({cause}). Free some space, or choose another "
            "folder.",
            stacklevel=1,
        )


def _path(folder: Path, key: str) -> Path:
    return folder / f"{key[:32]}.grid"


def _checksum(values: memoryview) -> bytes:
    return zlib.crc32(values).to_bytes(4, "little")
