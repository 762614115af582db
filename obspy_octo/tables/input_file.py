"""A file's table, whether it is delimited text, Parquet or JSON."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ..errors import InputError
from ..schema import MOST_FILE_BYTES
from .cells import TableSource
from .columns import TableKind
from .delimited import read_delimited
from .header import BLANKS, find_header
from .json_table import is_json, read_json
from .parquet import is_parquet, read_parquet
from .text import as_utf8, check_line_lengths, is_binary, read_bytes, read_head

_SEED = re.compile(rb"\d{6}V[ *]0\d\d")  # starts as text, but may go on with waveforms
_ZIP = b"PK\x03\x04"
_FOREIGN = {
    _ZIP: "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"\x89HDF": "an HDF5 file. Save its table as CSV or Parquet",
    b"ARROW1": "a Feather file. Save its table as CSV or Parquet",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "a pickle, which could run any code when opened. Save its table as CSV or Parquet",
    ),
}


class InputFile:
    """A file of which only the start has been read, to tell its format."""

    def __init__(self, path: Path, most_bytes: int = MOST_FILE_BYTES) -> None:
        self.path, self.most_bytes = path, most_bytes
        self.start = start = read_head(path)
        is_foreign = start.startswith(tuple(_FOREIGN)) or _SEED.match(start)
        is_text = not (is_binary(start) or is_parquet(start) or is_foreign)
        self.head = as_utf8(start, str(path)) if is_text else b""
        self.is_parquet = is_parquet(start)
        self.is_json = is_json(self.head)
        self.is_xml = self.head.lstrip().startswith(b"<")
        self.is_text = is_text and not (self.is_json or self.is_xml)  # made of lines

    def content(self) -> bytes:
        """All of the file, unpacked."""
        return read_bytes(self.path, self.most_bytes)

    def text(self) -> bytes:
        """All of the file as UTF-8."""
        text = as_utf8(self.content(), str(self.path))
        if self.is_text:
            check_line_lengths(text, str(self.path))
        return text

    def is_table(self, table_kind: TableKind) -> bool:
        """Whether it is surely a table. Bulletins also have column names, between blanks."""
        if not self.is_text:
            return self.is_parquet or self.is_json
        header = find_header(self.head, table_kind)
        return not header.n_missing and header.separator != BLANKS


def read_table(
    input_file: InputFile,
    table_kind: TableKind,
    as_text: bool,
    tidy: Callable[[bytes], bytes] = bytes,
) -> tuple[pd.DataFrame, TableSource]:
    """The table with the file's own column names, and an index that `TableSource` can point at.

    Delimited text goes through `tidy` first.
    """
    name = str(input_file.path)
    if input_file.is_parquet:
        return read_parquet(input_file.path, input_file.most_bytes), TableSource(name)
    if input_file.is_json:
        return read_json(input_file.text(), name), TableSource(name, "record")
    if not input_file.start:
        raise InputError(f"{name} is empty. Write it again, or leave it out.")
    if input_file.is_text:
        return read_delimited(tidy(input_file.text()), name, table_kind, as_text)
    known = (what for magic, what in _FOREIGN.items() if input_file.start.startswith(magic))
    unknown = (
        f"damaged, or in no format that we or ObsPy read {table_kind.name} from. Check the file"
    )
    raise InputError(f"{name} is {next(known, unknown)}.")
