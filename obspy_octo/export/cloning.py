"""Make ObsPy's event objects a column at a time, without their slow constructors.

A constructor checks every field in Python, and `Event` then walks all its contents to scope the
resource ids. `Cloner` copies a template's `__dict__` and leaves the ids to `IdRegistry`. That leans
on ObsPy's internals, so `best_factory` compares its work with `Factory`'s before trusting it.
"""

from __future__ import annotations

import copy
import functools
import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, compress, repeat
from operator import setitem
from typing import Any

from obspy import UTCDateTime
from obspy.core.event import (
    Arrival,
    Comment,
    Event,
    Origin,
    Pick,
    QuantityError,
    ResourceIdentifier,
    WaveformStreamID,
)
from obspy.core.util import AttribDict

from .frozen import Empty, Frozen, Identifiers, Lists, Mixed, Records, Values, as_plain, cut, freeze
from .resource_ids import IdRegistry, blanks, run

# The fields that name another object.
_REFERENCES = (
    "pick_id", "origin_id", "amplitude_id", "station_magnitude_id", "preferred_origin_id",
    "preferred_magnitude_id",
)  # fmt: skip


class Factory:
    """Makes the objects of `n_events` events with ObsPy's constructors.

    Make an object before whatever refers to it, and the Events last. `owners` gives the event of
    each object. Values must have exactly the field's type, except ids, which are text.
    """

    def __init__(self, n_events: int) -> None:
        self.each_event = range(n_events)

    def make(self, kind: Any, owners: Sequence[int], **columns: Iterable[Any]) -> list[Any]:
        """One `kind` for each owner. A field with no column is empty."""
        rows = zip(owners, *columns.values(), strict=False)  # a column may repeat without end
        fixed = {"force_resource_id": False} if kind is Comment else {}
        return [kind(**fixed, **dict(zip(columns, row[1:], strict=True))) for row in rows]

    def mappings(self, contents: list[dict[str, Any]]) -> list[AttribDict]:
        """An AttribDict for each dict. The dicts are used up."""
        return [AttribDict(content) for content in contents]

    @staticmethod
    def snapshot(picks: Sequence[Any]) -> Any:
        """What `copy_picks` takes. This one is no copy, so that must follow at once."""
        return picks

    def copy_picks(self, picks: Any, owners: Sequence[int], ids: list[str]) -> list[Pick]:
        """Independent copies, with the given ids."""
        copies = [copy.deepcopy(pick) for pick in picks]
        for pick, text in zip(copies, ids, strict=True):
            if pick.resource_id is None or pick.resource_id.id != text:
                pick.resource_id = text
        return copies


class Cloner(Factory):
    """Makes the same objects as `Factory`, down to their private state."""

    def __init__(self, n_events: int) -> None:
        super().__init__(n_events)
        # Ids are scoped by their event's identity, so the events exist from the start.
        self._events = blanks(Event, n_events)
        self._registry = IdRegistry(self._events)

    def make(self, kind: Any, owners: Sequence[int], **columns: Iterable[Any]) -> list[Any]:
        objects = self._events if kind is Event else blanks(kind, len(owners))
        template = _template(kind)
        for name, value in template.items():
            if name in columns:
                if name == "resource_id":
                    columns[name] = self._registry.identify(list(columns[name]), objects, owners)
                elif name in _REFERENCES:
                    columns[name] = self._references(list(columns[name]), owners)
            elif isinstance(value, list):
                columns[name] = [[] for _ in owners]
            elif value is not None:
                columns[name] = self.make(type(value), owners)
        states = list(map(dict.copy, repeat(template, len(owners))))
        for name, values in columns.items():
            run(map(setitem, states, repeat(name), values))
        return _fill(kind, objects, states)

    def _references(self, texts: list[Any], owners: Sequence[int]) -> list[Any]:
        if all(texts):
            return self._registry.refer(texts, owners)
        known = iter(self._registry.refer(list(filter(None, texts)), list(compress(owners, texts))))
        return [text and next(known) for text in texts]

    def mappings(self, contents: list[dict[str, Any]]) -> list[AttribDict]:
        return _fill(AttribDict, blanks(AttribDict, len(contents)), contents)

    @staticmethod
    def snapshot(picks: Sequence[Any]) -> Any:
        return freeze(picks)

    def copy_picks(self, picks: Any, owners: Sequence[int], ids: list[str]) -> list[Pick]:
        return self._thaw(picks, owners, ids)

    def _thaw(self, frozen: Frozen, owners: Sequence[int], ids: list[str] | None = None) -> Any:
        """New objects, with the ids inside them scoped to their events. `ids` replace their own."""
        match frozen:
            case Values(values, True):
                return list(map(copy.deepcopy, values))
            case Identifiers(texts):
                return self._registry.refer(texts, owners)
            case Lists(lengths, items):
                holders = list(chain.from_iterable(map(repeat, owners, lengths)))
                return cut(self._thaw(items, holders), lengths)
            case Records():
                return self._thaw_records(frozen, owners, ids)
            case Mixed():
                return frozen.gathered(
                    lambda part, rows: self._thaw(
                        part, [owners[row] for row in rows], ids and [ids[row] for row in rows]
                    )
                )
        return as_plain(frozen)

    def _thaw_records(
        self, records: Records, owners: Sequence[int], ids: list[str] | None
    ) -> list[Any]:
        kind, size, fields = records
        states = list(map(dict.copy, repeat(dict.fromkeys(fields), size)))
        copies = states if kind is dict else blanks(kind, size)
        for name, frozen in fields.items():
            if name == "resource_id" and kind is not dict:
                values = self._own_ids(ids or as_plain(frozen), copies, owners)
            elif isinstance(frozen, Empty):
                continue
            else:
                values = self._thaw(frozen, owners)
            run(map(setitem, states, repeat(name), values))
        return states if kind is dict else _fill(kind, copies, states)

    def _own_ids(
        self, texts: Sequence[Any], holders: list[Any], owners: Sequence[int]
    ) -> list[Any]:
        parts: Any = (list(compress(column, texts)) for column in (texts, holders, owners))
        known = iter(self._registry.identify(*parts))
        return [text and next(known) for text in texts]


def _fill(kind: type, objects: list[Any], states: list[dict[str, Any]]) -> list[Any]:
    run(map(_state_setter(kind), objects, states))
    return objects


@functools.cache
def _state_setter(kind: type) -> Any:
    """Sets an object's `__dict__`, past the class's own `__setattr__`."""
    return next(vars(base)["__dict__"] for base in kind.__mro__ if "__dict__" in vars(base)).__set__


@functools.cache
def _template(kind: Any) -> dict[str, Any]:
    """An empty object's state, set field by field so that all its copies share their keys."""
    empty = kind(force_resource_id=False) if "resource_id" in kind.defaults else kind()
    blank = object.__new__(kind)
    for name, value in vars(empty).items():
        object.__setattr__(blank, name, value)
    return vars(blank)


@functools.cache
def best_factory() -> type[Factory]:
    """`Cloner` if it works with the installed ObsPy, and otherwise `Factory`."""
    try:
        # The clone comes first: it must find its own picks although newer ones share their ids.
        cloned, constructed = _specimen(Cloner(1)), _specimen(Factory(1))
        origin = cloned.origins[0]
        sound = (
            _anatomy(cloned) == _anatomy(constructed)  # before a look-up changes an id's state
            and cloned == constructed
            and origin is cloned.preferred_origin()
            and origin.resource_id.get_referred_object() is origin
            and origin.arrivals[0].pick_id.get_referred_object() is cloned.picks[0]
            and origin.arrivals[1].pick_id.get_referred_object() is cloned.picks[1]
        )
    except Exception:  # changed internals may fail in any way
        sound = False
    return Cloner if sound else Factory


def _specimen(factory: Factory) -> Event:
    one, two, stem = [0], [0, 0], "smi:obspy-octo/specimen"
    ids = [f"{stem}/made", f"{stem}/copied"]
    model = Pick(resource_id=ids[1], time=UTCDateTime(0), method_id=stem, polarity="positive")
    model.comments.append(Comment(text="", resource_id=f"{stem}/comment"))
    picks = factory.make(
        Pick,
        one,
        resource_id=ids[:1],
        time_errors=factory.make(QuantityError, one, uncertainty=[0.1]),
        waveform_id=factory.make(WaveformStreamID, one, station_code=["A"]),
        evaluation_mode=["automatic"],
    )
    (picks[0].extra,) = factory.mappings([{"value": 1.0}])
    picks += factory.copy_picks(factory.snapshot([model]), one, ids[1:])
    arrivals = factory.make(Arrival, two, resource_id=[f"{i}/arrival" for i in ids], pick_id=ids)
    origins = factory.make(Origin, one, resource_id=[f"{stem}/origin"], arrivals=[arrivals])
    contents: dict[str, Any] = {
        "picks": [picks],
        "origins": [origins],
        "preferred_origin_id": [f"{stem}/origin"],
    }
    return factory.make(Event, one, resource_id=[f"{stem}/event"], **contents)[0]


def _anatomy(value: Any) -> Any:
    """All of an object's state, private parts included, in a form that compares."""
    if isinstance(value, ResourceIdentifier):
        return value.id, {name: type(part) for name, part in vars(value).items()}
    if isinstance(value, AttribDict | dict):
        parts = value if isinstance(value, dict) else vars(value)
        return type(value), {name: _anatomy(part) for name, part in parts.items()}
    return [_anatomy(item) for item in value] if isinstance(value, list) else (type(value), value)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Spare the garbage collector from searching millions of new objects, none of them garbage."""
    if not gc.isenabled():
        yield
        return
    gc.collect(1)  # or the garbage that is young now would be promoted below
    gc.disable()
    try:
        yield
    finally:
        # This pair moves the new objects to the oldest generation unsearched. It would also thaw
        # whatever the program has frozen itself.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        gc.enable()
