"""Numbers and names as a report prints them."""

from __future__ import annotations

import textwrap

import numpy as np

from .region import Region

Row = tuple[str, list[str]]  # a label, and its lines

_WIDTH = 100


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """Only none is 0 %, and only all is 100 %."""
    if 0 < share < 0.01:
        return "under 1 %"
    return "over 99 %" if 0.99 < share < 1 else f"{100 * share:.0f} %"


def rounded(value: float, digits: int = 2) -> str:
    """To significant digits, but never with an exponent or with whole units lost."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def length(km: float) -> str:
    return f"{rounded(1000 * km)} m" if 0 < abs(km) < 1 else f"{rounded(km)} km"


def duration(seconds: float, digits: int = 2) -> str:
    if 0 < abs(seconds) < 0.01:
        return f"{rounded(1000 * seconds, digits)} ms"
    return f"{rounded(seconds, digits)} s"


def region_words(region: Region) -> str:
    (south, north), (west, east), (top, bottom) = region.latitude, region.longitude, region.depth
    places = int(np.clip(2 - np.floor(np.log10(north - south)), 1, 6))
    depth = f"fixed at {top:g}" if top == bottom else f"{rounded(top)} to {rounded(bottom)}"
    return (
        f"latitude {south:.{places}f} to {north:.{places}f}, "
        f"longitude {west:.{places}f} to {east:.{places}f}, depth {depth} km"
    )


def printable(text: str) -> str:
    """Users' text may hold line ends, or codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def wrapped(line: str, margin: int) -> list[str]:
    return textwrap.wrap(line, _WIDTH - margin, subsequent_indent="  ", break_on_hyphens=False)


def format_report(title: str, rows: list[Row]) -> str:
    """The title, and under it the rows with their labels in a column."""
    margin = max(len(label) for label, _ in rows) + 4
    text = [title]
    for label, lines in rows:
        parts = [part for line in lines for part in wrapped(line, margin)]
        text += [f"  {'' if n else label}".ljust(margin) + part for n, part in enumerate(parts)]
    return "\n".join(text)
