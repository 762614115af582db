"""QuakeML of a Catalog whose events are not all built.

ObsPy writes the catalogue's own fields and the events that exist, with a stand-in for each run of
the others, which are then written from their columns.
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import obspy
from lxml import etree
from obspy.core.event import Event

from ...tables.atomic import write_behind
from ..bulletin import NAMESPACE, Page
from ..columns import is_known
from .document import event_elements, namespaces_of
from .extras import Prefixes

_BLOCK_BYTES = 1 << 20


def spliced(
    state: dict[str, Any], parts: Sequence[Page | Event], options: dict[str, Any]
) -> Iterator[bytes] | None:
    """`state` is the Catalog's, and `options` those of its `write`. None if ObsPy's text has an
    unexpected form.
    """
    pages = [part for part in parts if isinstance(part, Page)]
    spaces = namespaces_of(pages)
    if any(is_known(values).any() for page in pages for values in page.event_extras.values()):
        spaces.add(NAMESPACE)
    extra = {f"n{n}": {"value": "", "namespace": space} for n, space in enumerate(sorted(spaces))}
    token, events, runs = f"smi:local/{uuid.uuid4()}", list[Event](), list[list[Any]]()
    for are_pages, run in groupby(parts, lambda part: isinstance(part, Page)):
        if not are_pages:
            events += run
            continue
        runs.append(list(run))
        events.append(Event(resource_id=f"{token}/{len(runs)}", event_type="other event"))
        events[-1].extra = extra
    frame, text = object.__new__(obspy.Catalog), io.BytesIO()
    vars(frame).update(state, events=events)
    frame.write(text, "QUAKEML", **options)

    stand_in = rf'(?s)    <event publicID="{token}/\d+">\n.*?\n    </event>\n'
    pieces = re.split(stand_in.encode(), text.getvalue())
    text.seek(0)
    _, root = next(etree.iterparse(text, ["start"], huge_tree=True))
    prefixes = {space: prefix or "" for prefix, space in reversed(root.nsmap.items())}
    if len(pieces) != len(runs) + 1 or not spaces <= prefixes.keys():
        return None
    return _joined(pieces, runs, {NAMESPACE: ""} | prefixes)


def _joined(pieces: list[bytes], runs: list[list[Page]], prefixes: Prefixes) -> Iterator[bytes]:
    for piece, run in zip(pieces, runs, strict=False):
        yield piece
        yield from event_elements(run, prefixes)
    yield pieces[-1]


def write_as_obspy(target: Any, pieces: Iterator[bytes]) -> None:
    """To a path, in place so that links and open handles follow, or to anything with `write`.

    ObsPy has all its text before it opens a file, so a failure must not spoil one here either.
    """
    if not isinstance(target, str | bytes | int | os.PathLike):
        for piece in pieces:
            target.write(piece)
    elif isinstance(target, int) or not os.path.lexists(target):
        _write_new(target, pieces)
    else:
        with _scratch_file(target) as scratch:
            write_behind(scratch, pieces)
            scratch.seek(0)
            with open(target, "wb") as file:
                shutil.copyfileobj(scratch, file, _BLOCK_BYTES)


def _write_new(target: Any, pieces: Iterator[bytes]) -> None:
    file = open(target, "wb")  # noqa: SIM115
    try:
        with file:
            write_behind(file, pieces)
    except BaseException:
        if not isinstance(target, int):
            with contextlib.suppress(OSError):
                os.remove(target)
        raise


def _scratch_file(target: Any) -> Any:
    """Beside the target if that is allowed, since the system's own folder may be small."""
    if os.path.isfile(target):
        with contextlib.suppress(OSError):
            return tempfile.TemporaryFile(
                dir=os.path.dirname(os.path.realpath(os.fsdecode(target)))
            )
    return tempfile.TemporaryFile()
