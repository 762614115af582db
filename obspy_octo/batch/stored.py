"""Open a stored result. A batch's tables are read only when they are used."""

from __future__ import annotations

import dataclasses
import html
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import InputError
from ..export.stored import file_set, read_context, read_tables
from ..model3d.model import VelocityModel3D
from ..rejected import count_kinds, rejected_picks, with_rejected
from ..report.intruders import kinds_in_words
from ..result import Result
from ..schema import (
    EARLIEST,
    LATEST,
    MISSING,
    STORED_REJECTED_PICK_COLUMNS,
    Integers,
    Nanoseconds,
)
from ..solution import Context, Solution, empty_table, readings_of, with_later_columns
from ..tables.paths import FilePath, local_path
from ..tables.times import to_nanoseconds
from ..tables.typed import require_pyarrow
from .chunks import Chunk, ChunkRecord, damaged_file, refusal
from .chunks import read_chunk_table as _read
from .event_ids import expand, origin_times
from .folder import CALIBRATION, finished_record, read_calibration
from .input_columns import InputColumns
from .inputs import Positions, Span, first_rows
from .manifest import MANIFEST, Manifest
from .unusable import add_unusable

_MOST_REPORTED = 1_000_000  # assignments that may be read just to print a result
_NO_EVENTS = "To learn why, give a few of the files to `Associator.run`, and print its result."


def read_result(
    path: FilePath, *, start: Any = None, end: Any = None, grid_folder: FilePath | None = None
) -> Result:
    """Open a batch's output folder, or a result that was written as CSV or Parquet.

    :param start: Keep only the events, and what was rejected, from this time on. Events keep
        their `event_idx`.
    :param end: Keep only those before this time.
    :param grid_folder: Where the grids of its 3D model are kept, if it has one.
    """
    span = _time("start", start, EARLIEST), _time("end", end, LATEST)
    if Path(path).expanduser().is_dir():
        return _read_batch(local_path(path).resolve(), span, grid_folder)
    if not Path(path).suffix:
        local_path(path)
    solution = read_tables(path)
    context = _with_grid_folder(solution.context, grid_folder)
    result = Result(solution.events, solution.assignments, context)
    if start is not None or end is not None:
        parts = [(context.rejected, rejected_picks(context))]
        result.events = result.events[_within(result.events, span)].reset_index(drop=True)
        context = dataclasses.replace(
            context, readings=readings_of(context.readings, result.events)
        )
        result._context = with_rejected(context, parts, span)
        kept = result.assignments["event_idx"].isin(result.events["event_idx"])
        result.assignments = result.assignments[kept].reset_index(drop=True)
    return result


def _with_grid_folder(context: Context, folder: FilePath | None) -> Context:
    if folder is None or not isinstance(model := context.velocity_model, VelocityModel3D):
        return context
    return dataclasses.replace(context, velocity_model=model.with_grids(folder=folder))


def _time(name: str, value: Any, default: int) -> int:
    time = default if value is None else int(to_nanoseconds(pd.Series([value], name=name))[0])
    if time == MISSING:
        raise InputError(f"{name}={value!r} is no time. Give one such as '2020-04-03T12:30'.")
    return time


def _within(events: pd.DataFrame, span: Span) -> NDArray[np.bool_]:
    times, (start, end) = to_nanoseconds(events["time"]), span
    return (times >= start) & (times < end)


def _read_batch(folder: Path, span: Span, grid_folder: FilePath | None) -> Result:
    require_pyarrow(folder)
    manifest = Manifest.read(folder)
    while True:
        try:
            records, context = _open(folder, manifest)
            break
        except InputError:
            if manifest == (manifest := Manifest.read(folder)):  # no run has moved the files
                raise
    if len(records) < len(manifest.chunks):
        warnings.warn(
            f"The batch in {folder} is unfinished: this is {len(records):,} of its "
            f"{len(manifest.chunks):,} chunks. Run it again to go on.",
            stacklevel=3,
        )
    return _BatchResult(folder, manifest, records, span, _with_grid_folder(context, grid_folder))


def _open(folder: Path, manifest: Manifest) -> tuple[dict[Chunk, ChunkRecord], Context]:
    """The chunks that are finished. Only the smallest is read, for what all have in common."""
    records = {}
    for chunk in manifest.chunks:
        if record := manifest.records.get(chunk) or finished_record(folder, manifest, chunk):
            records[chunk] = record
        elif manifest.finished:
            raise refusal(chunk.path(folder))
    if not records:
        raise InputError(f"The batch in {folder} has no results yet. Run it again to go on.")
    smallest = min(records, key=lambda chunk: records[chunk].n_assignments)
    for chunk, record in records.items():
        if file := damaged_file(chunk.path(folder), record, 0 if chunk == smallest else np.inf):
            raise refusal(file)
    tested = all(record.rejected is not None for record in records.values())
    return records, dataclasses.replace(
        read_context(smallest.path(folder), read_calibration(folder, manifest)),
        n_input=manifest.n_input,
        unusable=add_unusable([manifest.unusable, *(one.unusable for one in records.values())]),
        no_events_reason="" if any(one.n_events for one in records.values()) else _NO_EVENTS,
        # Like the readings, what was rejected is read when it is used.
        rejected_picks=empty_table(STORED_REJECTED_PICK_COLUMNS) if tested else None,
        input_files=_files_of(folder, manifest),
    )


def _files_of(folder: Path, manifest: Manifest) -> list[str]:
    """The picks that it was made from, and its own files."""
    own = [folder / MANIFEST, folder / CALIBRATION]
    own += [file for chunk in manifest.chunks for file in file_set(chunk.path(folder))]
    return [*(one.path for one in manifest.inputs), *map(str, own)]


class _BatchResult(Result):
    """The catalogue as it was when it was opened, even if it has grown since."""

    def __init__(
        self,
        folder: Path,
        manifest: Manifest,
        chunks: dict[Chunk, ChunkRecord],
        span: Span,
        context: Context,
    ) -> None:
        self._folder, self._manifest, self._chunks = folder, manifest, chunks
        self._span, self._context = span, context
        self._positions: dict[int, Positions] = {}  # by edition

    def _chunk_table(self, chunk: Chunk, name: str) -> pd.DataFrame:
        """With `pick_idx` as a row of today's input, where later files may come first."""
        table = _read(chunk.path(self._folder), self._chunks[chunk], name)
        if "pick_idx" in table and chunk.edition < self._manifest.edition:
            if chunk.edition not in self._positions:
                inputs = self._manifest.inputs
                then = [one for one, of in inputs.items() if of.edition <= chunk.edition]
                self._positions[chunk.edition] = Positions.of(then, inputs, first_rows(inputs))
            table["pick_idx"] = self._positions[chunk.edition](table["pick_idx"].to_numpy())
        return table

    @cached_property
    def _times(self) -> Nanoseconds:
        """Of all events, chunk by chunk."""
        return origin_times(self._folder, self._chunks)

    @cached_property
    def _all_numbers(self) -> Integers:
        """The `event_idx` of each of those, or -1 outside the span.

        Origin times overlap where chunks meet, so events are numbered only now.
        """
        numbers = np.empty(len(self._times), dtype=np.int64)
        numbers[np.argsort(self._times, kind="stable")] = np.arange(len(numbers))
        start, end = self._span
        return np.where((self._times >= start) & (self._times < end), numbers, -1)

    @cached_property
    def _numbers(self) -> dict[Chunk, Integers]:
        """Those in the chunks that matter."""
        ends = np.cumsum([record.n_events for record in self._chunks.values()])
        parts = list(zip(self._chunks, np.split(self._all_numbers, ends[:-1]), strict=True))
        # A table is checked whenever it is read. This tells early of the others.
        for chunk, record in self._chunks.items():
            if chunk.start < self._span[1] and self._span[0] < chunk.end:
                file = damaged_file(chunk.path(self._folder), record, self._manifest.checked)
                if file and file.exists():  # if not, a later edition has replaced it
                    raise refusal(file)
        return dict([part for part in parts if (part[1] >= 0).any()] or parts[:1])

    def _table(self, name: str, conform: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
        parts = []
        for chunk, numbers in self._numbers.items():
            part = conform(self._chunk_table(chunk, name))
            part["event_idx"] = numbers[part["event_idx"]]
            parts.append(part[part["event_idx"] >= 0])
        table = pd.concat(parts, ignore_index=True)
        parts.clear()
        return table.sort_values("event_idx", kind="stable", ignore_index=True)

    @cached_property
    def events(self) -> pd.DataFrame:  # type: ignore[override]
        return self._table("events", with_later_columns)

    @cached_property
    def assignments(self) -> pd.DataFrame:  # type: ignore[override]
        columns = InputColumns(contents.columns for contents in self._manifest.inputs.values())
        return self._table("assignments", columns.conform)

    @cached_property
    def _rejected_context(self) -> Context:
        parts = [
            (self._chunk_table(chunk, "rejected"), self._chunk_table(chunk, "rejected_picks"))
            for chunk, record in self._chunks.items()
            if record.rejected
        ]
        return with_rejected(self._context, parts, self._span)

    @cached_property
    def _readings(self) -> pd.DataFrame:
        if self._context.magnitude_scale is None:
            return self._context.readings
        return self._table("station_magnitudes", lambda table: table)

    @cached_property
    def _whole_context(self) -> Context:
        context = dataclasses.replace(self._rejected_context, readings=self._readings)
        if not self._manifest.records:  # ids are fixed when a batch finishes
            return context
        numbers, shifts = expand([run for one in self._chunks.values() for run in one.ids])
        index = pd.Index(self._all_numbers, name="event_idx")
        ids = pd.DataFrame({"time": self._times + shifts, "number": numbers}, index)
        return dataclasses.replace(context, id_parts=ids[index >= 0].sort_index())

    @property
    def rejected(self) -> pd.DataFrame:
        return self._rejected_context.rejected.copy()

    @property
    def station_magnitudes(self) -> pd.DataFrame:
        return self._readings.copy()

    @property
    def _solution(self) -> Solution:
        return Solution(self.events, self.assignments, self._whole_context)

    def __reduce__(self) -> tuple[Any, ...]:
        """With its tables, since the folder may be out of reach where it is unpickled."""
        return Result, (self.events, self.assignments, self._whole_context)

    def _outline(self) -> str:
        """In place of the full report, where that would read too much."""
        if "assignments" in vars(self):
            return ""
        is_all = self._span == (EARLIEST, LATEST)
        chunk_counts = [self._chunks[one] for one in (self._chunks if is_all else self._numbers)]
        n_assigned = sum(counts.n_assignments for counts in chunk_counts)
        if n_assigned <= _MOST_REPORTED:
            return ""
        if is_all and "events" not in vars(self):
            n_events = sum(counts.n_events for counts in chunk_counts)
            lead = f"{n_events:,} events with {n_assigned:,} of {self._context.n_input:,} picks"
        else:
            lead = f"{len(self.events):,} events"
        lines = [f"{lead}, stored in {self._folder}."]
        lines += [f"Left out, {why}: {count:,}" for why, count in self._context.unusable.items()]
        kinds = sum((Counter(counts.rejected) for counts in chunk_counts), Counter[str]())
        if rejected := kinds_in_words(kinds if is_all else count_kinds(self.rejected)):
            lines.append(f"Rejected: {rejected}")
        lines += [repr(self.calibration), "For a full report, open a part: see `read_result`."]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self._outline() or super().__repr__()

    def _repr_html_(self) -> str:
        outline = self._outline()
        return f"<pre>{html.escape(outline)}</pre>" if outline else super()._repr_html_()
