"""Write files so that each is either whole or untouched."""

from __future__ import annotations

import os
import secrets
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from .protected import note_output, refuse_inputs

_LARGE_BYTES = 1 << 18


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give a file name.")
    refuse_inputs([path])
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        os.replace(scratch, target)
        note_output(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def replacing_all(paths: Sequence[str | os.PathLike[str]]) -> Iterator[list[Path]]:
    """Yield a scratch path for each of `paths`. None takes its place until all are complete.

    The first of them is the last to be replaced.
    """
    with ExitStack() as stack:
        yield [stack.enter_context(replacing(path)) for path in paths]


def write_texts(texts: Mapping[Any, Iterable[str]]) -> None:
    """Write each path's pieces of text as UTF-8, with the same line ends on every system."""
    write_files({path: map(str.encode, pieces) for path, pieces in texts.items()})


def write_files(contents: Mapping[Any, Iterable[bytes]]) -> None:
    with replacing_all(list(contents)) as scratches:
        for scratch, pieces in zip(scratches, contents.values(), strict=True):
            with scratch.open("wb") as file:
                write_behind(file, pieces)


def write_behind(file: IO[bytes], pieces: Iterable[bytes]) -> None:
    """Large pieces go out on another thread, while this one makes the next."""
    with ThreadPoolExecutor(1) as pool:
        waiting: Future[int] | None = None
        for piece in pieces:
            if waiting:
                waiting.result()
            waiting = None
            # Pools take no work once the main thread has ended, as in an `atexit` function.
            if len(piece) >= _LARGE_BYTES and threading.main_thread().is_alive():
                waiting = pool.submit(file.write, piece)
            else:
                file.write(piece)
        if waiting:
            waiting.result()
