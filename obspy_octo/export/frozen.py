"""A snapshot of ObsPy objects, a field at a time. It is far smaller and quicker than their copies,
since most fields are empty in all of them.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

from obspy import UTCDateTime
from obspy.core.event import ResourceIdentifier
from obspy.core.util import AttribDict

_IMMUTABLE = frozenset([type(None), str, float, int, bool])
_STATE, _ID, _NS, _PRECISION = map(attrgetter, ("__dict__", "id", "ns", "precision"))


class Empty(NamedTuple):
    size: int


class Values(NamedTuple):
    values: Sequence[Any]
    are_copies: bool = False  # if not, they cannot change


class Times(NamedTuple):
    ns: list[int]
    precisions: list[int]


class Identifiers(NamedTuple):
    texts: list[str]


class Lists(NamedTuple):
    lengths: list[int]
    items: Frozen


class Records(NamedTuple):
    """Dicts or AttribDicts of one class, with the same keys."""

    kind: type
    size: int
    fields: dict[str, Frozen]


class Mixed(NamedTuple):
    size: int
    parts: list[tuple[list[int], Frozen]]  # rows, and their values

    def gathered(self, convert: Callable[[Frozen, list[int]], Sequence[Any]]) -> list[Any]:
        """What each part and its rows give, in the order of all rows."""
        values: list[Any] = [None] * self.size
        for rows, part in self.parts:
            for row, value in zip(rows, convert(part, rows), strict=True):
                values[row] = value
        return values


Frozen = Empty | Values | Times | Identifiers | Lists | Records | Mixed


def freeze(values: Sequence[Any]) -> Frozen:
    kinds = set(map(type, values))
    if kinds <= _IMMUTABLE:
        return Empty(len(values)) if kinds <= {type(None)} else Values(values)
    if len(kinds) > 1:
        return _grouped(values, list(map(type, values)))
    kind = kinds.pop()
    if kind is UTCDateTime:
        return Times(list(map(_NS, values)), list(map(_PRECISION, values)))
    if kind is ResourceIdentifier:
        return Identifiers(list(map(_ID, values)))
    if kind is list:
        return Lists(list(map(len, values)), freeze(list(chain.from_iterable(values))))
    if kind is not dict and not issubclass(kind, AttribDict):
        return Values(list(map(copy.deepcopy, values)), are_copies=True)
    states = values if kind is dict else list(map(_STATE, values))
    names = list(states[0])
    # The order of the keys counts too: it is that of an `extra` in a file.
    if list(chain.from_iterable(states)) != names * len(states):
        return _grouped(values, list(map(tuple, states)))
    flat = list(chain.from_iterable(map(dict.values, states)))
    fields = {name: freeze(flat[place :: len(names)]) for place, name in enumerate(names)}
    return Records(kind, len(states), fields)


def _grouped(values: Sequence[Any], keys: list[Any]) -> Mixed:
    groups: dict[Any, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    parts = [(rows, freeze([values[row] for row in rows])) for rows in groups.values()]
    return Mixed(len(values), parts)


def as_plain(frozen: Frozen) -> Sequence[Any]:
    """For reading: with dicts for AttribDicts, and text for ids."""
    match frozen:
        case Empty(size):
            return [None] * size
        case Values(values, _):
            return values
        case Times(ns, precisions):
            pairs = zip(ns, precisions, strict=True)
            return [UTCDateTime(ns=time, precision=digits) for time, digits in pairs]
        case Identifiers(texts):
            return texts
        case Lists(lengths, items):
            return cut(as_plain(items), lengths)
        case Records(_, size, fields):
            rows = zip(*map(as_plain, fields.values()), strict=True) if fields else [()] * size
            return [dict(zip(fields, row, strict=True)) for row in rows]
    return frozen.gathered(lambda part, _: as_plain(part))


def cut(items: Sequence[Any], lengths: list[int]) -> list[list[Any]]:
    """Into lists of these lengths."""
    lists, start = [], 0
    for length in lengths:
        lists.append(list(items[start : start + length]) if length else [])
        start += length
    return lists
