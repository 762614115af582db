"""A Catalog's events, each page of which is built when one of them is first asked for."""

from __future__ import annotations

import functools
import threading
from bisect import bisect_right
from collections.abc import Callable, Iterable
from itertools import accumulate
from types import SimpleNamespace
from typing import Any
from weakref import WeakSet

from obspy import UTCDateTime
from obspy.core.event import Event, ResourceIdentifier

from .bulletin import Page
from .cloning import collector_paused
from .columns import plain

_EVENT_ID_PARTS = 3  # between slashes. The ids inside an event start with its own.


class PendingEvents:
    """Threads may share it."""

    def __init__(self, pages: list[Page], build: Callable[[Page], list[Event]]) -> None:
        self._pages: list[Page | None] = list(pages)  # None once it is built
        self._starts = [0, *accumulate(len(page.event_ids.heads) for page in pages)]
        self._events: list[Any] = [None] * self._starts[-1]
        self._build, self._lock = build, threading.RLock()
        _watch(self)

    def __len__(self) -> int:
        return len(self._events)

    def __getitem__(self, index: Any) -> Any:
        self._events[index]  # a list's own errors
        rows = range(len(self))[index]
        self._build_pages(
            {self._page_of(row) for row in (rows if isinstance(rows, range) else [rows])}
        )
        return self._events[index]

    def all(self) -> list[Event]:
        self._build_pages(range(len(self._pages)))
        return self._events

    def parts(self) -> list[Page | Event]:
        """In order: the events that are built, and the pages of the others."""
        with self._lock:
            spans = zip(self._pages, self._starts, self._starts[1:], strict=False)
            return [one for page, a, b in spans for one in ([page] if page else self._events[a:b])]

    def short_str(self, row: int) -> str:
        with self._lock:
            page = self._pages[number := self._page_of(row)]
            event = _summary(page, row - self._starts[number]) if page else self._events[row]
        return str(Event.short_str(event) if page else event.short_str())

    def build_owner(self, text: str) -> bool:
        """Builds the page that may have this id, and says whether there was one."""
        stem = "/".join(text.split("/")[:_EVENT_ID_PARTS])
        number = self._page_numbers.get(text, self._page_numbers.get(stem))
        if number is None or self._pages[number] is None:
            return False
        self._build_pages([number])
        return True

    @functools.cached_property
    def _page_numbers(self) -> dict[str, int]:
        """By the ids of the events, and of the users' own picks."""
        pages = [(number, page) for number, page in enumerate(self._pages) if page]
        return {
            head: number
            for number, page in pages
            for head in [*page.event_ids.heads.tolist(), *page.pick_ids.heads.tolist()]
        }

    def _page_of(self, row: int) -> int:
        return bisect_right(self._starts, row) - 1

    def _build_pages(self, numbers: Iterable[int]) -> None:
        with self._lock:
            if lacking := [(n, page) for n in sorted(numbers) if (page := self._pages[n])]:
                with collector_paused():
                    for number, page in lacking:
                        rows = slice(self._starts[number], self._starts[number + 1])
                        self._events[rows], self._pages[number] = self._build(page), None


def _summary(page: Page, row: int) -> Any:
    """All that `Event.short_str` reads."""
    origin = SimpleNamespace(
        time=UTCDateTime(ns=1000 * int(page.origin_times[row])),
        evaluation_mode="automatic",
        **{name: plain(values[row : row + 1])[0] for name, values in page.origins.items()},
    )
    magnitudes = []
    if page.magnitudes and page.magnitudes.ids.heads[row]:
        columns = page.magnitudes.magnitudes.items()
        magnitudes = [SimpleNamespace(**{k: plain(v[row : row + 1])[0] for k, v in columns})]
    return SimpleNamespace(
        origins=[origin],
        magnitudes=magnitudes,
        preferred_origin=lambda: None,
        preferred_magnitude=lambda: None,
    )


_watched: WeakSet[PendingEvents] = WeakSet()
_watch_lock = threading.RLock()


def _watch(pending: PendingEvents) -> None:
    """So that an id which was made from its text finds its object, built or not."""
    with _watch_lock:
        _register_hook()
        _watched.add(pending)


@functools.cache
def _register_hook() -> None:
    ResourceIdentifier.register_get_object_hook(_find)


def _find(text: Any) -> Any:
    with _watch_lock:
        watched = list(_watched)
    if isinstance(text, str) and any(pending.build_owner(text) for pending in watched):
        return ResourceIdentifier(text).get_referred_object()
    return None
