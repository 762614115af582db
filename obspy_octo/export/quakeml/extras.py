"""The attributes and children that ObsPy's `extra` stands for."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ..frozen import Frozen, Lists, Mixed, Records, Values
from .elements import escaped

Prefixes = Mapping[str, str]  # by namespace, as the document declares them

_XML_NAME = re.compile(r"[^\W\d][\w.-]*\Z")


def namespaces_in(frozen: Frozen) -> set[str]:
    """Those that the extras of these objects name."""
    parts: list[Frozen] = []
    found: set[str] = set()
    if isinstance(frozen, Records):
        parts = list(frozen.fields.values())
        if "value" in frozen.fields and isinstance(own := frozen.fields.get("namespace"), Values):
            found = {space for space in own.values if space and isinstance(space, str)}
    elif isinstance(frozen, Lists | Mixed):
        parts = [frozen.items] if isinstance(frozen, Lists) else [one for _, one in frozen.parts]
    return found.union(*map(namespaces_in, parts))


def custom(depth: int, extra: Mapping[str, Any] | None, prefixes: Prefixes) -> tuple[str, str]:
    """The holder's attributes, and its children at this depth."""
    attributes, children = {}, ""
    for name, entry in (extra or {}).items():
        is_sound = isinstance(entry, Mapping) and "value" in entry and entry.get("namespace")
        kind = is_sound and str(entry.get("type", "element")).lower()
        if kind not in ("element", "attribute", "attrib"):
            raise InputError(
                f"A pick's extra[{name!r}] cannot go into QuakeML. Give it as "
                "{'value': ..., 'namespace': ...}, or remove it."
            )
        if kind == "element":
            children += _element(depth, _name(name), entry, prefixes)
        else:
            attributes[f"{{{entry['namespace']}}}{name}"] = entry["value"]
    return _attributes(attributes, prefixes, "b") if attributes else "", children


def _element(depth: int, name: str, entry: Mapping[str, Any], prefixes: Prefixes) -> str:
    value, space, indent = entry["value"], str(entry["namespace"]), "  " * depth
    prefix = prefixes.get(space, "x")
    tag = f"{prefix}:{name}" if prefix else name
    own = "" if space in prefixes else f' xmlns:x="{escaped(space, in_attribute=True)}"'
    if "attrib" in entry:
        own += _attributes(entry["attrib"], prefixes, "a")
    if type(value) is not float and isinstance(value, Mapping):
        more, children = custom(depth + 1, value, prefixes)
        own, text = own + more, f"\n{children}{indent}" if children else None
    elif isinstance(value, bool):
        text = str(value).lower()
    else:
        text = None if value is None else escaped(str(value))
    return f"{indent}<{tag}{own}/>\n" if text is None else f"{indent}<{tag}{own}>{text}</{tag}>\n"


def _attributes(values: Mapping[str, Any], prefixes: Prefixes, spare: str) -> str:
    """Names may come with a namespace, as `{namespace}name`."""
    text = ""
    for number, (key, value) in enumerate(values.items()):
        space, _, name = key.removeprefix("{").rpartition("}")
        if space and not (prefix := prefixes.get(space)):
            prefix = f"{spare}{number}"
            text += f' xmlns:{prefix}="{escaped(space, in_attribute=True)}"'
        whole = f"{prefix}:{_name(name)}" if space else _name(name)
        text += f' {whole}="{escaped(str(value), in_attribute=True)}"'
    return text


@functools.lru_cache(maxsize=256)
def _name(name: str) -> str:
    if not _XML_NAME.match(name):
        raise InputError(
            f"A pick's extra has the key {name!r}, which is no XML name. Use letters, digits and "
            "underscores."
        )
    return name
