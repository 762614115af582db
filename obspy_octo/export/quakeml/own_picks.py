"""The users' own ObsPy Picks, with every field that they have."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import format_rows
from ...tables.station_codes import Codes
from ..columns import Objects, is_known, objects
from ..frozen import (
    Empty,
    Frozen,
    Identifiers,
    Lists,
    Mixed,
    Records,
    Times,
    Values,
    as_plain,
    cut,
)
from .elements import (
    Field,
    as_times,
    escaped,
    escaped_column,
    leaf,
    line,
    only,
    resource_ids,
    stream_element,
    tag_of,
)
from .extras import Prefixes, custom

_ERRORS = ("uncertainty", "lower_uncertainty", "upper_uncertainty", "confidence_level")
_WORDS = (
    "slowness_method_id", "onset", "phase_hint", "polarity", "evaluation_mode", "evaluation_status",
)  # fmt: skip
_CREATION = ("agency_id", "agency_uri", "author", "author_uri", "creation_time", "version")

_Rows = slice | list[int]


def own_pick_fields(depth: int, picks: Frozen, ids: Objects, prefixes: Prefixes) -> list[Field]:
    """`ids` are as they are to be written."""
    return _each(picks, lambda own, rows: _Writer(own, depth, prefixes).pick(ids[rows]))


def _each(frozen: Frozen, write: Callable[[Records, _Rows], list[Field]]) -> list[Field]:
    """Records that are alike are written together, and missing ones not at all."""
    if isinstance(frozen, Records):
        return write(frozen, slice(None))
    if not isinstance(frozen, Mixed):
        return []

    def texts(part: Frozen, rows: list[int]) -> list[str]:
        among = np.array(rows)
        return format_rows(
            _each(part, lambda own, some: write(own, among[some].tolist())), len(rows)
        )

    return [Field("", objects(frozen.gathered(texts)))]


def _values(frozen: Frozen) -> NDArray[Any]:
    """As they are to be written."""
    if (
        isinstance(frozen, Times)
        and set(frozen.precisions) == {6}
        and max(map(abs, frozen.ns)) < 9e18
    ):
        whole, rest = np.divmod(np.array(frozen.ns, dtype=np.int64), 1000)
        return as_times(whole + (rest + whole % 2 > 500))  # halves go to the even one
    if isinstance(frozen, Identifiers):
        return objects(resource_ids(frozen.texts))
    if isinstance(frozen, Empty) or (isinstance(frozen, Values) and not frozen.are_copies):
        return escaped_column(objects(as_plain(frozen)))
    if isinstance(frozen, Mixed):

        def texts(part: Frozen, rows: list[int]) -> list[Any]:
            if isinstance(part, Empty):
                return [None] * len(rows)
            return format_rows([Field("", _values(part))], len(rows))

        return objects(frozen.gathered(texts))
    return objects([escaped(str(value)) for value in as_plain(frozen)])


class _Writer:
    """Of records whose own element lies at `depth`."""

    def __init__(self, records: Records, depth: int, prefixes: Prefixes) -> None:
        self._size, self._depth, self._prefixes = records.size, depth, prefixes
        self._fields = {k: own for k, own in records.fields.items() if not isinstance(own, Empty)}

    def _inside(self, records: Records) -> _Writer:
        return _Writer(records, self._depth + 1, self._prefixes)

    def pick(self, ids: Objects) -> list[Field]:
        children = [
            *self._quantity("time"),
            *self._nested("waveform_id", _Writer._stream),
            *self._leaves("filter_id", "method_id"),
            *self._quantity("horizontal_slowness"),
            *self._quantity("backazimuth"),
            *self._leaves(*_WORDS),
            *self._comments(),
            *self._nested("creation_info", _Writer._creation_info),
        ]
        return self._element("pick", [Field(' publicID="', ids, '"')], children)

    def _element(self, tag: str, attributes: list[Field], children: list[Field]) -> list[Field]:
        more, own = self._extras()
        start = [Field(f"{'  ' * self._depth}<{tag}"), *attributes, *more, Field(">\n")]
        return [*start, *children, *own, line(self._depth, f"</{tag}>")]

    def _extras(self) -> tuple[list[Field], list[Field]]:
        if "extra" not in self._fields:
            return [], []
        extras = as_plain(self._fields["extra"])
        pairs = [custom(self._depth + 1, extra, self._prefixes) for extra in extras]
        attributes, children = ([Field("", objects(part))] for part in zip(*pairs, strict=True))
        return attributes, children

    def _leaves(self, *names: str) -> list[Field]:
        known = (name for name in names if name in self._fields)
        return [leaf(self._depth + 1, tag_of(name), _values(self._fields[name])) for name in known]

    def _nested(self, name: str, write: Callable[[_Writer], list[Field]]) -> list[Field]:
        return _each(self._fields.get(name, Empty(0)), lambda own, _: write(self._inside(own)))

    def _quantity(self, name: str) -> list[Field]:
        if name not in self._fields:
            return []
        values, errors = _values(self._fields[name]), f"{name}_errors"
        indent, tag = "  " * (self._depth + 1), tag_of(name)
        fields = [
            Field(f"{indent}<{tag}"),
            *self._nested(errors, lambda own: own._extras()[0]),
            Field(">\n"),
            leaf(self._depth + 2, "value", values),
            *self._nested(errors, lambda own: own._leaves(*_ERRORS) + own._extras()[1]),
            line(self._depth + 1, f"</{tag}>"),
        ]
        return only(is_known(values), fields)

    def _stream(self) -> list[Field]:
        empty = Empty(self._size)
        codes = (as_plain(self._fields.get(f"{part}_code", empty)) for part in Codes._fields)
        uris = _values(self._fields.get("resource_uri", empty)).tolist()
        texts = list(map(stream_element, zip(*codes, strict=True), uris))
        return [Field("  " * self._depth, objects(texts), "\n")]

    def _comments(self) -> list[Field]:
        def texts(frozen: Frozen, size: int) -> list[str]:
            if isinstance(frozen, Mixed):
                return frozen.gathered(lambda part, rows: texts(part, len(rows)))
            if not (isinstance(frozen, Lists) and any(frozen.lengths)):
                return [""] * size
            fields = _each(frozen.items, lambda own, _: self._inside(own)._comment())
            return list(map("".join, cut(format_rows(fields, sum(frozen.lengths)), frozen.lengths)))

        return [Field("", objects(texts(self._fields.get("comments", Empty(0)), self._size)))]

    def _comment(self) -> list[Field]:
        ids, text = (
            _values(self._fields.get(name, Empty(self._size))) for name in ("resource_id", "text")
        )
        children = [
            leaf(self._depth + 1, "text", text),
            *only(~is_known(text), [line(self._depth + 1, "<text/>")]),
            *self._nested("creation_info", _Writer._creation_info),
        ]
        return self._element("comment", [Field(' id="', ids, '"')], children)

    def _creation_info(self) -> list[Field]:
        children = self._leaves(*_CREATION)
        is_filled = objects(format_rows(children + self._extras()[1], self._size)) != ""
        return only(is_filled, self._element("creationInfo", [], children))
