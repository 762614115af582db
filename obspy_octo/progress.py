"""Progress bars, which by default appear only for long work on a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

QUIET_SECONDS = 1.5  # before a bar appears

Progress = Callable[[int, int], object]  # the parts that are finished, and all of them

_wanted: ContextVar[bool | None] = ContextVar("wanted", default=None)


@contextmanager
def showing_progress(shown: bool | None) -> Iterator[None]:
    """Sets the user's choice for the bars of all that is called meanwhile."""
    token = _wanted.set(shown)
    try:
        yield
    finally:
        _wanted.reset(token)


@contextmanager
def progress_bar(task: str, unit: str) -> Iterator[Progress | None]:
    shown = _wanted.get()
    bars: list[Any] = []  # made on the first report, which short runs never give

    def advance(finished: int, total: int) -> None:
        if not bars:
            from tqdm import tqdm

            delay, disable = (0, False) if shown else (QUIET_SECONDS, None)
            bars.append(tqdm(total=total, desc=task, unit=unit, delay=delay, disable=disable))
        bars[0].update(finished - bars[0].n)

    try:
        on_terminal = getattr(sys.stderr, "isatty", bool)()
        yield advance if shown or (shown is None and on_terminal) else None
        if bars or shown:
            total = bars[0].total if bars else 1
            advance(total, total)
    finally:
        for bar in bars:
            bar.close()
