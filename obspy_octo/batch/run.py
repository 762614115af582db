"""Run a batch, go on with one that stopped, or add files to one."""

from __future__ import annotations

import dataclasses
import errno
from pathlib import Path
from typing import Any

from ..associator import Associator, SingleUseAssociator, as_calibration
from ..calibration import Calibration
from ..errors import InputError
from ..inputs.picks import warn_unusable
from ..pipeline.run import Pipeline
from ..progress import showing_progress
from ..readers.picks import pick_files
from ..result import Result
from ..tables.paths import FilePath, Paths, as_list, local_path
from ..tables.typed import require_pyarrow
from .executor import Executor
from .folder import locked
from .identity import FileStamp
from .job import Job
from .stored import read_result


def associate_files(
    paths: Paths,
    inventory: Any,
    output: FilePath,
    *,
    waveforms: Any = None,
    client: Any = None,
    calibration: Calibration | FilePath | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Associate any number of pick files in bounded memory. The options are `Associator`'s.

    If the run is stopped, the same call goes on where it was. If there are new files, it adds
    them to the catalogue. The result's tables stay on disk until they are used.

    :param paths: Pick files or folders. They may be cut anywhere, and overlap in time.
    :param inventory: An ObsPy Inventory, a station table or a path.
    :param output: The folder for the results, which `read_result` opens again.
    :param waveforms: For local magnitudes, as in `Associator.run`. Each chunk's are read when it
        is made, so they must be there by then.
    :param client: A `dask.distributed.Client`, whose workers see the same files and folder.
    :param calibration: One to use, or its path. Without it, one is learned from a sample.
    :param progress: Whether to show bars. By default, long runs on a terminal do.
    """
    associator = SingleUseAssociator(inventory, **options)
    given = as_calibration(calibration)
    return run_batch(associator, paths, output, client, given, progress, waveforms)


def run_batch(
    associator: Associator,
    paths: Paths,
    output: FilePath,
    client: Any,
    calibration: Calibration | None,
    progress: bool | None,
    waveforms: Any = None,
) -> Result:
    require_pyarrow("A batch's output")
    executor, pipeline = Executor(client, progress), associator._pipeline
    if client is not None and pipeline.options.n_threads is None:  # Dask runs a task a thread
        pipeline = Pipeline(
            pipeline.station_set, dataclasses.replace(pipeline.options, n_threads=1)
        )
    measurer = associator._measurer(waveforms)
    executor.require_portable(waveforms, "waveforms", "Give the path of an SDS archive or a folder")
    folder = Path(output).expanduser().resolve()
    inputs = _list_inputs(as_list(paths), folder)
    try:
        with locked(folder) as manifest, showing_progress(False if progress is False else None):
            Job(pipeline, folder, executor, measurer).complete(manifest, inputs, calibration)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, getattr(errno, "EDQUOT", errno.ENOSPC)):
            raise
        raise OSError(
            error.errno,
            f"There is no room left for {folder}. Free some, and run again: "
            "the finished work is kept.",
        ) from error
    executor.release()
    result = read_result(folder)
    # The given model has its grids already, and knows where to keep them.
    model = pipeline.options.location_model or pipeline.options.velocity_model
    input_files = (*result._context.input_files, *associator._input_files)
    result._context = dataclasses.replace(
        result._context,
        input_files=input_files,
        velocity_model=model or result._context.velocity_model,
    )
    warn_unusable(result._context.unusable, stacklevel=3)
    return result


def _list_inputs(paths: list[Any], folder: Path) -> list[FileStamp]:
    for path in map(local_path, paths):
        if folder.is_relative_to(path.resolve()) and path.is_dir():
            raise InputError(
                f"The output {folder} lies within the input {path}, where its tables would be "
                "taken for more picks. Choose a folder outside."
            )
    return [FileStamp.of(file) for file in pick_files(paths)]
