"""A whole QuakeML file of a result."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator

from ..._core import Formatter, format_rows
from ...solution import Solution
from ...tables.atomic import write_files
from ..bulletin import NAMESPACE, PREFIX, Bulletin, Page
from .elements import escaped
from .events import EVENT, creation_info, event_sections
from .extras import Prefixes, namespaces_in

_LONGEST_CODE = 8
_QUAKEML = {"http://quakeml.org/xmlns/bed/1.2": "", "http://quakeml.org/xmlns/quakeml/1.2": "q"}


def write_quakeml(solution: Solution, path: str | os.PathLike[str]) -> None:
    bulletin = Bulletin(solution)
    codes = {code for parts in set(bulletin.selection.codes.tolist()) for code in parts if code}
    if long := sorted(code for code in codes if len(code) > _LONGEST_CODE):
        warnings.warn(
            f"QuakeML allows {_LONGEST_CODE} characters in a code, and {long[0]!r} has more. It is "
            "written whole: ObsPy reads it, but a strict validator will object. Shorten the "
            "station ids if that matters.",
            stacklevel=4,
        )
    write_files({path: _document(bulletin.catalog_id, bulletin.pages())})


def _document(catalog_id: str, pages: list[Page]) -> Iterator[bytes]:
    prefixes = {NAMESPACE: PREFIX} | _QUAKEML
    others = sorted(namespaces_of(pages) - prefixes.keys())
    prefixes |= {space: f"ns{number}" for number, space in enumerate(others)}
    declared = "".join(
        f' xmlns{":" * bool(prefix)}{prefix}="{escaped(space, in_attribute=True)}"'
        for space, prefix in prefixes.items()
    )
    yield (
        f"<?xml version='1.0' encoding='utf-8'?>\n<q:quakeml{declared}>\n"
        f'  <eventParameters publicID="{catalog_id}">\n{format_rows(creation_info(EVENT), 1)[0]}'
    ).encode()
    yield from event_elements(pages, prefixes)
    yield b"  </eventParameters>\n</q:quakeml>\n"


def namespaces_of(pages: Iterable[Page]) -> set[str]:
    """Of the extras in the users' own picks."""
    own = (page.originals for page in pages if page.originals is not None)
    return set[str]().union(*map(namespaces_in, own))


def event_elements(pages: Iterable[Page], prefixes: Prefixes) -> Iterator[bytes]:
    formatter = Formatter()
    return (formatter.groups(event_sections(page, prefixes)) for page in pages)
