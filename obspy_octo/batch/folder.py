"""A batch's output folder: its calibration, its scratch files, and the lock on it."""

from __future__ import annotations

import errno
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..calibration import Calibration
from ..errors import InputError
from ..export.stored import CALIBRATION
from ..tables.atomic import write_texts
from .chunks import CHUNKS, Chunk, ChunkRecord, damaged_file, inspect_chunk, retire_others
from .identity import digest_of, file_digest
from .manifest import MANIFEST, Manifest

PICK_STORE = ".spool"
_LOCK, _SCRATCH = ".lock", ".*.partial"


def read_calibration(folder: Path, manifest: Manifest) -> Calibration:
    path = folder / CALIBRATION
    if manifest.basis and not (path.is_file() and file_digest(path) == manifest.basis.calibration):
        raise InputError(
            f"{path} is missing or damaged. Restore it, run the batch again with a sound copy as "
            "its calibration, or run into another folder."
        )
    return Calibration.load(path)


def restore_calibration(folder: Path, manifest: Manifest, given: Calibration) -> None:
    """If that is the one which the manifest records."""
    copy = folder / f".{CALIBRATION}.partial"
    given.save(copy)
    if manifest.basis and file_digest(copy) == manifest.basis.calibration:
        os.replace(copy, folder / CALIBRATION)
    copy.unlink(missing_ok=True)


def write_receipt(folder: Path, job: str, chunk: Chunk, record: ChunkRecord) -> None:
    """It vouches for a finished chunk until the manifest does."""
    write_texts(
        {_receipt(folder, job, chunk): [json.dumps([vars(record), digest_of(vars(record))])]}
    )


def finished_record(folder: Path, manifest: Manifest, chunk: Chunk) -> ChunkRecord | None:
    """Of a chunk that the manifest does not vouch for; None unless it is whole."""
    if manifest.basis is None:
        return inspect_chunk(chunk.path(folder))
    try:
        document, digest = json.loads(_receipt(folder, manifest.job, chunk).read_bytes())
    except (OSError, ValueError, TypeError):
        return None
    if digest != digest_of(document):
        return None
    record = ChunkRecord.from_json(document)
    return None if damaged_file(chunk.path(folder), record) else record


def _receipt(folder: Path, job: str, chunk: Chunk) -> Path:
    return folder / PICK_STORE / f"{digest_of([job, chunk])[:24]}.receipt"


def disk_time(folder: Path) -> int:
    """Now, in ns, as the disk would stamp a file. A shared disk has a clock of its own."""
    os.utime(folder / _LOCK)
    return (folder / _LOCK).stat().st_mtime_ns


@contextmanager
def locked(folder: Path) -> Iterator[Manifest]:
    """Make the folder or take it over from an earlier run, and hold it against others."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the batch's output.")
    folder.mkdir(parents=True, exist_ok=True)
    if (folder / MANIFEST).exists():
        Manifest.read(folder)  # another program's folder is left as it is
    elif any(not path.name.startswith(".") for path in folder.iterdir()):
        raise InputError(f"{folder} holds other files than a batch's. Give a new or empty folder.")
    with (folder / _LOCK).open("ab") as lock:
        if not _lock(lock):
            raise InputError(f"Another run is writing to {folder}. Wait for it, or stop it.")
        _remove_scratches(folder)
        if not (folder / MANIFEST).exists():
            Manifest().write(folder)
        yield Manifest.read(folder)


def _lock(file: BinaryIO) -> bool:
    """The system lets go when the process dies. Some shared disks have no locks, and go without."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _remove_scratches(folder: Path) -> None:
    """Those of a process that was killed."""
    for part in (".", CHUNKS, PICK_STORE):
        for scratch in (folder / part).glob(_SCRATCH):
            with suppress(OSError):
                scratch.unlink()


def tidy(folder: Path, manifest: Manifest) -> None:
    if manifest.basis:
        retire_others(folder, manifest.chunks, manifest.edition)
    shutil.rmtree(folder / PICK_STORE, ignore_errors=True)
    _remove_scratches(folder)
