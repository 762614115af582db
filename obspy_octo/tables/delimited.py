"""CSV, TSV and their kin.

pandas parses every table. A regular one goes to it less its blank lines and comments. Any other
is first tidied row by row, which is several times slower, but can name a faulty line.
"""

from __future__ import annotations

import csv
import io
import itertools
import re
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from .cells import NO_VALUE, TableSource, decimal_mark, plain
from .columns import TableKind
from .header import BLANKS, Header, find_header, words
from .labels import split_unit
from .limits import check_shape

_CHUNK_CELLS = 1 << 21
_SAMPLE_CELLS = 2000
_CODES = ("station", "phase", "network", "location", "channel")
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|```)")  # but "#REF!" is a spreadsheet's cell
_UNIT_CELL = re.compile(
    r"(?i)[(\[]?(|-+|k?m|ft|k?m/s|s|sec|deg\w*|°[NSEW]?|utc|g/cm.?3|m ?a.?s.?l.?)[)\]]?"
)
_NOT_A_QUANTITY = re.compile(r"0\d+|\d{14}([.,]\d*)?")  # a code, or a date without separators
_PADDED_CLOCK = re.compile(r"0\d{5}[.,]\d*")  # HHMMSS, which its zeros tell from seconds
# Before 3.1, pandas may miss a float's last bit unless told. Since then, telling it is deprecated.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


class _Parsing(NamedTuple):
    kinds: dict[int, Any]  # by column, where pandas must not guess
    mark: str | None  # the decimal one
    is_exact: bool


def read_delimited(
    content: bytes, name: str, table_kind: TableKind, as_text: bool
) -> tuple[pd.DataFrame, TableSource]:
    """The table in UTF-8 text, indexed by line. Unless `as_text`, plain numbers are parsed."""
    header = find_header(content, table_kind)
    if header.n_missing:
        table_kind.require(header.names, f"{name}, line {header.line}," if header.line else name)
    n_lines = content.count(b"\n", header.end - 1, len(content) - 1)
    check_shape(name, n_lines, len(header.names))
    source = TableSource(name, "line")

    rows = _rows(content, header, source)
    sample = [cells for _, cells in itertools.islice(rows, _SAMPLE_CELLS // len(header.names) + 2)]
    has_units = bool(sample) and all(_UNIT_CELL.fullmatch(plain(cell)) for cell in sample[0])
    names = _with_units(header.names, sample.pop(0)) if has_units else header.names
    found = table_kind.require(names, name)
    kinds: dict[int, Any] = {
        place: str
        for place in range(len(names))
        if as_text or any(_NOT_A_QUANTITY.fullmatch(cells[place].strip()) for cells in sample)
    }
    coded = {names.index(str(found[ours])) for ours in _CODES if ours in found}
    if "time" in found:
        place = names.index(str(found["time"]))
        if any(_PADDED_CLOCK.fullmatch(cells[place].strip()) for cells in sample):
            kinds[place] = str
    kinds.update(dict.fromkeys(coded, str))  # not "category", where pandas reads 0012 as 12
    mark = decimal_mark(c for cells in sample for i, c in enumerate(cells) if i not in coded)

    parsing = _Parsing(kinds, mark, table_kind.is_exact)
    table = None if has_units else _read_regular(content, header, n_lines, parsing)
    if table is None:
        tidy, lines = _tidied(itertools.islice(_rows(content, header, source), has_units, None))
        table = _parse(tidy, 0, "\t", len(names), parsing)
        if table is None or len(table) != len(lines):
            raise InputError(f"{name} cannot be read as a table. Save it again as CSV.")
        table.index = pd.Index(lines)
    return _named(table, names), TableSource(name, "line", mark)


def _read_regular(
    content: bytes, header: Header, n_lines: int, parsing: _Parsing
) -> pd.DataFrame | None:
    """The table, if each line is either one full row or holds no data at all."""
    if header.separator == BLANKS or (idle := _idle_lines(content, header)) is None:
        return None
    start, width = header.end, len(header.names)
    lines: pd.Index = pd.RangeIndex(header.line + 1, header.line + 1 + n_lines)
    if idle:
        edges = [start, *itertools.chain(*idle), len(content)]
        kept = list(zip(edges[::2], edges[1::2], strict=True))
        lines = lines.delete(np.cumsum([content.count(b"\n", *span) + 1 for span in kept[:-1]]) - 1)
        content, start = b"".join(memoryview(content)[slice(*span)] for span in kept), 0
    if content.count(header.separator.encode(), start) != len(lines) * (width - 1):
        return None
    table = _parse(content, start, header.separator, width, parsing)
    return table.set_axis(lines) if table is not None and len(table) == len(lines) else None


def _idle_lines(content: bytes, header: Header) -> list[tuple[int, int]] | None:
    """The spans of blank lines, comments and, in joined files, the header's repeats.

    None if some other line starts oddly, as with an empty cell or a rule of dashes.
    """
    separator = header.separator.encode()
    header_line = content[: header.end].removesuffix(b"\n").rpartition(b"\n")[2]
    again = re.escape(header.names[0].encode()) + rb'[ "]*' + re.escape(separator)
    odd_start = re.compile(rb'\n(?=[ "]*(?:[#`\n%s]|[-:=]+[^-:=\d.]|%s))' % (separator, again))
    spans = []
    for match in odd_start.finditer(content, header.end - 1):
        end = content.find(b"\n", match.end()) + 1 or len(content)
        line = content[match.end() : end].removesuffix(b"\n")
        if (
            line.strip(b" " + separator)
            and line != header_line
            and not _COMMENT.match(line.decode())
        ):
            return None
        spans.append((match.end(), end))
    return spans


def _rows(content: bytes, header: Header, source: TableSource) -> Iterator[tuple[int, list[str]]]:
    """Each row of data with its line, and with one cell for each column."""
    width, n_padded = len(header.names), 0
    named = max(place for place, name in enumerate(header.names) if name)
    for line, cells, is_cut in _records(content, header, source):
        if not "".join(cells).strip(" \t-:=\xa0"):
            continue
        if len(cells) > named and cells[named].strip() == header.names[named]:
            again = [plain(cell) for cell in cells[1 : named + 1]]
            if again == header.names[1 : named + 1]:
                continue
        if len(cells) > width and "".join(cells[width:]).strip():
            raise source.error_at(
                line,
                f"{len(cells)} cells under {width} column names. Put quotes around any cell "
                f"that holds {header.separator!r}, as a decimal comma or a name may.",
            )
        if len(cells) < width:
            # Spreadsheets leave out empty cells at the end of a row, which is harmless.
            n_padded += width - len(cells)
            is_unsure = is_cut or header.separator == BLANKS or len(cells) == 1
            if (is_unsure and len(cells) <= named) or n_padded > len(content) + 1000:
                raise source.error_at(
                    line,
                    f"only {len(cells)} of {width} cells. Check that the file is not cut short, "
                    "and complete the line or begin it with '#'.",
                )
            cells += [""] * (width - len(cells))
        yield line, cells[:width]


def _records(
    content: bytes, header: Header, source: TableSource
) -> Iterator[tuple[int, list[str], bool]]:
    """Line, cells, and whether the file ends in the middle of that line."""
    stream = io.BytesIO(content)
    stream.seek(header.end)
    taken: list[tuple[int, str]] = []  # the lines of the record being read

    def lines() -> Iterator[str]:
        for number, raw in enumerate(stream, header.line + 1):
            if taken or not raw.isspace():
                line = raw.decode()
                if taken or not _COMMENT.match(line):
                    taken.append((number, line))
                    yield line
        if taken:
            raise csv.Error

    records = (
        map(words, lines())
        if header.separator == BLANKS
        else csv.reader(lines(), delimiter=header.separator, skipinitialspace=True)
    )
    try:
        for cells in records:
            # A cell may span lines, but one that holds a whole row comes of a stray quote.
            if len(taken) > 1 and any(
                "\n" in cell and cell.count(header.separator) >= len(header.names) - 1
                for cell in cells
            ):
                raise csv.Error
            yield taken[0][0], cells, not taken[-1][1].endswith("\n")
            taken.clear()
    except csv.Error:
        raise source.error_at(
            taken[0][0], 'a quote (") opens and is not closed. Close it or remove it.'
        ) from None


def _tidied(rows: Iterator[tuple[int, list[str]]]) -> tuple[bytes, np.ndarray]:
    text, lines = io.StringIO(), array("q")
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for line, cells in rows:
        lines.append(line)
        writer.writerow(map(str.strip, cells))
    return text.getvalue().encode(), np.array(lines, dtype=np.int64)


def _parse(
    content: bytes, start: int, separator: str, width: int, parsing: _Parsing
) -> pd.DataFrame | None:
    """The rows from `start` on, with columns numbered, or None if pandas finds them ragged."""
    if start >= len(content):
        return pd.DataFrame(columns=range(width))
    stream = io.BytesIO(content)
    stream.seek(start)
    kinds, mark, is_exact = parsing
    absent: dict[Any, Any] = {place: NO_VALUE for place in range(width) if place not in kinds}
    try:
        with pd.read_csv(
            stream,
            sep=separator,
            header=None,
            dtype=kinds,
            decimal="," if mark == "," and separator != "," else ".",
            keep_default_na=False,
            na_values=absent,
            skipinitialspace=True,
            low_memory=False,
            chunksize=_CHUNK_CELLS // width,
            **(_EXACTLY if is_exact else {}),
        ) as reader:
            chunks = list(reader)
    except (pd.errors.ParserError, pd.errors.EmptyDataError, IndexError, OverflowError):
        return None
    if any(chunk.shape[1] != width for chunk in chunks):
        return None
    mixed = {
        place: str
        for place in absent
        if len({chunk[place].dtype.kind in "iuf" for chunk in chunks}) > 1
    }
    if mixed:
        return _parse(content, start, separator, width, parsing._replace(kinds=kinds | mixed))
    return pd.concat(chunks, ignore_index=True)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    """Move a row of units into the names, where they are looked for."""
    labelled = (
        f"{name} ({plain(unit).strip('()[]')})" for name, unit in zip(names, units, strict=True)
    )
    return [
        label if name and not split_unit(name)[1] and split_unit(label)[1] else name
        for name, label in zip(names, labelled, strict=True)
    ]


def _named(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Columns without a name, such as a saved index, are left out, and repeats are numbered.

    Hemispheres are kept, since they often stand under the merged cell that names their angle.
    """
    labels: dict[str, int] = {}
    for place, name in enumerate(names):
        if not name and len(table) and table[place].isin(["N", "S", "E", "W"]).all():
            name = "hemisphere"
        if name:
            repeats = (f"{name}.{count}" for count in itertools.count(1))
            labels[next(n for n in itertools.chain([name], repeats) if n not in labels)] = place
    return table[list(labels.values())].set_axis(list(labels), axis=1)
