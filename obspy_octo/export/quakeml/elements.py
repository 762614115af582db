"""XML elements for whole columns, as fields that `_core` formats row by row.

`depth` counts the elements around one, and so its indentation.
"""

from __future__ import annotations

import functools
import re
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...schema import Mask
from ...tables.station_codes import Codes, xml_characters
from ..columns import Columns, Ids, Objects, is_known, objects

_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\t": "&#9;", "\n": "&#10;"})
_PLAIN_TEXT = re.compile(r"[\w .=+:/-]*\Z", re.ASCII)
_PLAIN_ID = r"(?:smi|quakeml):\w[\w.-]{2,}/[\w.-][\w./-]*"
_IS_PLAIN_ID = re.compile(rf"{_PLAIN_ID}\Z", re.ASCII)
_ARE_PLAIN_IDS = re.compile(rf"(?:{_PLAIN_ID} )*\Z", re.ASCII)
_TAGS = {"magnitude_type": "type", "station_magnitude_type": "type"}


class Field(NamedTuple):
    """A row whose value is NaN or None gets nothing, and nor does one that is not in `when`."""

    start: str
    values: NDArray[Any] | None = None  # objects, floats, integers, or times in µs
    end: str = ""
    when: Mask | None = None


def escaped(text: str, in_attribute: bool = False) -> str:
    if _PLAIN_TEXT.match(text):
        return text
    return xml_characters(text).translate(_IN_ATTRIBUTE if in_attribute else _IN_TEXT)


def escaped_column(values: Objects) -> Objects:
    listed = values.tolist()
    words = [word for word in set(listed) if type(word) is str]
    if _PLAIN_TEXT.match("".join(words)):
        return values
    safe = {word: escaped(word) for word in words}
    return objects(list(map(safe.get, listed, listed)))


@functools.cache
def tag_of(attribute: str) -> str:
    """QuakeML's name for one of ObsPy's attributes: `method_id` is `methodID`."""
    first, *rest = _TAGS.get(attribute, attribute).split("_")
    return first + "".join(word.upper() if word in ("id", "uri") else word.title() for word in rest)


def resource_id(text: str) -> str:
    """An id as ObsPy would write it: with `smi:local/` in front if that makes it valid."""
    if _IS_PLAIN_ID.match(text):
        return text
    from obspy.core.event import ResourceIdentifier

    try:
        text = ResourceIdentifier(text).get_quakeml_uri_str()
    except ValueError:
        warnings.warn(
            "Some of the picks' resource ids are not valid in QuakeML, which allows no blanks or "
            "further colons. They are written as they are, and a strict validator will object.",
            stacklevel=1,
        )
    return escaped(text, in_attribute=True)


def resource_ids(texts: list[str]) -> list[str]:
    joined = " ".join([*texts, ""])
    if joined.count(" ") == len(texts) and _ARE_PLAIN_IDS.match(joined):
        return texts
    written = {text: resource_id(text) for text in set(texts)}
    return list(map(written.__getitem__, texts))


def only(when: Mask, fields: list[Field]) -> list[Field]:
    if when.all():
        return fields
    if not when.any():
        return []
    return [own._replace(when=when if own.when is None else when & own.when) for own in fields]


def line(depth: int, text: str) -> Field:
    return Field(f"{'  ' * depth}{text}\n")


def leaf(depth: int, tag: str, values: NDArray[Any] | str) -> Field:
    """The values must need no escaping. A single text stands for all rows."""
    if isinstance(values, str):
        return line(depth, f"<{tag}>{values}</{tag}>")
    return Field(f"{'  ' * depth}<{tag}>", values, f"</{tag}>\n")


def leaves(depth: int, columns: Columns, names: str = "") -> list[Field]:
    """Of the named columns in that order, or of all."""
    chosen = {name: columns[name] for name in names.split() or columns}
    return [
        leaf(depth, tag_of(name), escaped_column(values) if values.dtype == object else values)
        for name, values in chosen.items()
    ]


def element(depth: int, tag: str, children: list[Field]) -> list[Field]:
    return [line(depth, f"<{tag}>"), *children, line(depth, f"</{tag}>")]


def quantity(
    depth: int, tag: str, values: NDArray[Any], sigmas: NDArray[Any] | None = None
) -> list[Field]:
    errors = [] if sigmas is None else [leaf(depth + 1, "uncertainty", sigmas)]
    return only(is_known(values), element(depth, tag, [leaf(depth + 1, "value", values), *errors]))


def around_ids(start: str, ids: Ids, end: str) -> list[Field]:
    fields = [Field(start, ids.heads), Field("", ids.tails, ids.suffix + end)]
    return only(is_known(ids.heads), fields)


def reference(depth: int, tag: str, ids: Ids) -> list[Field]:
    return around_ids(f"{'  ' * depth}<{tag}>", ids, f"</{tag}>\n")


def opening(depth: int, tag: str, ids: Ids) -> list[Field]:
    return around_ids(f'{"  " * depth}<{tag} publicID="', ids, '">\n')


def resource(depth: int, tag: str, ids: Ids, children: list[Field]) -> list[Field]:
    """An element for each row that has an id."""
    fields = [*opening(depth, tag, ids), *children, line(depth, f"</{tag}>")]
    return only(is_known(ids.heads), fields)


@functools.lru_cache(maxsize=65536)
def stream_element(codes: tuple[str | None, ...], uri: str | None = None) -> str:
    """A waveformID, from the network, station, location and channel codes."""
    network, station, *optional = codes
    parts = zip(Codes._fields, [network or "", station or "", *optional], strict=True)
    attributes = (
        f' {name}Code="{escaped(code, in_attribute=True)}"'
        for name, code in parts
        if code is not None
    )
    return f"<waveformID{''.join(attributes)}>{uri or ''}</waveformID>"


def streams(depth: int, codes: Objects) -> Field:
    return Field("  " * depth, objects(list(map(stream_element, codes.tolist()))), "\n")


def as_times(microseconds: NDArray[np.int64]) -> NDArray[np.datetime64]:
    return microseconds.view("datetime64[us]")
