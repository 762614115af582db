"""Choose the format of an output file by its extension."""

from __future__ import annotations

import os
from pathlib import Path

from ..errors import InputError
from ..solution import Solution
from ..tables.protected import refuse_inputs
from ..tables.typed import require_pyarrow
from .hypodd import station_file, write_hypodd
from .nonlinloc.project import write_observations
from .quakeml.document import write_quakeml
from .stored import file_set, write_tables

_WRITERS = {
    ".xml": write_quakeml,
    ".qml": write_quakeml,
    ".quakeml": write_quakeml,
    ".csv": write_tables,
    ".parquet": write_tables,
    ".pha": write_hypodd,
    ".obs": write_observations,
}


def output_files(path: str | os.PathLike[str]) -> list[Path]:
    """Every file that `write_solution` would replace: some formats have companions."""
    writer = _WRITERS.get(Path(path).suffix.lower())
    if writer is write_tables:
        return list(file_set(path))
    return [Path(path), station_file(path)] if writer is write_hypodd else [Path(path)]


def check_output(path: str | os.PathLike[str]) -> None:
    """Raise an InputError now if `write_solution` would refuse this path after a long run."""
    target = Path(path)
    for file in output_files(path):
        if os.path.isdir(file):
            raise InputError(f"Cannot write {file}: it is a folder. Give another file name.")
    if target.suffix.lower() not in _WRITERS:
        raise InputError(
            f"Cannot tell the format of {path} from its extension. Use .xml for QuakeML, .csv or "
            ".parquet for tables, .pha for hypoDD, or .obs for NonLinLoc."
        )
    folder = Path(os.path.realpath(target)).parent
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only. Choose another.")
    if target.suffix.lower() == ".parquet":
        require_pyarrow(target)


def write_solution(solution: Solution, path: str | os.PathLike[str]) -> None:
    """Write the events that remain in `result.events`, whole or not at all."""
    check_output(path)
    refuse_inputs(output_files(path), solution.context.input_files)
    _WRITERS[Path(path).suffix.lower()](solution, path)
