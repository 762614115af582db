"""A result as CSV or Parquet tables and a versioned description, which open again."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..calibration import Calibration
from ..errors import InputError, in_brief
from ..magnitude_scale import Scale
from ..model3d.entries import model_entries, model_from
from ..model3d.model import Model
from ..region import Region
from ..rejected import count_kinds, rejected_picks, was_tested
from ..schema import (
    ASSIGNMENT_COLUMNS,
    EVENT_COLUMNS,
    LATER_EVENT_COLUMNS,
    READING_COLUMNS,
    REJECTED_COLUMNS,
    REJECTED_KINDS,
    REQUIRED_STATION_COLUMNS,
    STORED_REJECTED_PICK_COLUMNS,
)
from ..solution import Context, Solution, readings_of, with_later_columns
from ..tables.atomic import replacing_all
from ..tables.crs import checked_crs
from ..tables.typed import (
    names_parquet,
    read_typed,
    require_pyarrow,
    storable,
    type_name,
    write_csv,
    write_parquet,
)
from ..velocity import VelocityModel
from .selection import Selection

_FORMAT, _VERSION = "obspy-octo result", 2
CALIBRATION = "calibration.json"  # of a batch, above the folder of its chunks
_REQUIRED_COLUMNS = {
    "events": list(EVENT_COLUMNS),
    "assignments": list(ASSIGNMENT_COLUMNS),
    "stations": list(REQUIRED_STATION_COLUMNS),
    "rejected": list(REJECTED_COLUMNS),
    "rejected_picks": list(STORED_REJECTED_PICK_COLUMNS),
    "station_magnitudes": list(READING_COLUMNS),
}
_FIRST_TABLES = ("events", "assignments", "stations")  # all that version 1 has


class FileSet(NamedTuple):
    events: Path
    assignments: Path
    stations: Path
    rejected: Path
    rejected_picks: Path
    station_magnitudes: Path
    description: Path


def file_set(path: str | os.PathLike[str]) -> FileSet:
    return _file_set(os.fspath(path))


@lru_cache(maxsize=256)  # a batch asks for each chunk's several times, and paths are slow to make
def _file_set(path: str) -> FileSet:
    events = Path(path)
    others = {
        name: events.with_suffix(f".{name}{events.suffix}") for name in list(_REQUIRED_COLUMNS)[1:]
    }
    return FileSet(events, description=events.with_name(f"{events.name}.json"), **others)


def table_names(description: dict[str, Any]) -> tuple[str, ...]:
    """The tables of the result with this description, as fields of its `FileSet`."""
    return _FIRST_TABLES if int(description["version"]) == 1 else tuple(_REQUIRED_COLUMNS)


def rejected_counts(description: dict[str, Any]) -> dict[str, int] | None:
    """By kind; None if the result's run did not look for intruders."""
    counts = description["rejected"] if "rejected" in table_names(description) else None
    return None if counts is None else {kind: int(n) for kind, n in dict(counts).items()}


def write_tables(solution: Solution, path: str | os.PathLike[str], in_batch: bool = False) -> None:
    """A batch's chunks leave a 3D model to the calibration beside them, if that has it."""
    selection, context = Selection(solution), solution.context
    tables = [with_later_columns(selection.events), selection.picks, context.stations]
    readings = readings_of(context.readings, selection.events)
    tables += [context.rejected, rejected_picks(context), readings]
    tables = [storable(table) for table in tables]
    description = _describe(context, tables, in_batch)
    write = write_parquet if names_parquet(path) else write_csv
    with replacing_all(file_set(path)) as (*scratches, description_scratch):
        for table, scratch in zip(tables, scratches, strict=True):
            write(table, scratch)
        description_scratch.write_bytes(f"{json.dumps(description, indent=1)}\n".encode())


def read_tables(path: str | os.PathLike[str]) -> Solution:
    """What `write_tables` wrote. The calibration and the unexplained picks are not stored."""
    facts, tables, tested = _read_parts(path, _REQUIRED_COLUMNS)
    _check_references(tables, path)
    events, assignments = with_later_columns(tables.pop("events")), tables.pop("assignments")
    if not tested:
        tables.pop("rejected_picks", None)
    if (readings := tables.pop("station_magnitudes", None)) is not None:
        tables["readings"] = readings.fillna({"reason": ""})  # CSV has no empty text
    facts.update(tables)
    return Solution(events, assignments, Context(**facts))


def read_context(path: str | os.PathLike[str], calibration: Calibration) -> Context:
    """The stations and the description alone, of a chunk of the batch with this calibration."""
    facts, tables, _ = _read_parts(path, ["stations"], calibration)
    return Context(stations=tables["stations"], calibration=calibration, **facts)


def _read_parts(
    path: str | os.PathLike[str], names: Collection[str], calibration: Calibration | None = None
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], bool]:
    """The description's facts, those of the tables that it has, and if intruders were sought."""
    if Path(path).suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path} is no stored result. Write the result as .csv or .parquet.")
    if names_parquet(path):
        require_pyarrow(path)
    files = file_set(path)
    with _blaming(files.events, path):
        files.events.stat()
    with _blaming(files.description, path):
        description = json.loads(files.description.read_bytes())
        if description["format"] != _FORMAT:
            raise ValueError("it describes something else")
        version = int(description["version"])
    if version > _VERSION:
        raise InputError(
            f"{path} has format version {version}, and this obspy-octo reads up to {_VERSION}. "
            "Upgrade obspy-octo."
        )
    with _blaming(files.description, path):
        types = {name: dict(description["columns"][name]) for name in table_names(description)}
        facts, tested = _facts(description), rejected_counts(description) is not None
        facts["velocity_model"] = _model(description["velocity_model"], files.events, calibration)

    tables = {}
    for name in (name for name in types if name in names):
        file, required = getattr(files, name), _REQUIRED_COLUMNS[name]
        if version == 1:
            required = [column for column in required if column not in LATER_EVENT_COLUMNS]
        with _blaming(file, path):
            tables[name] = read_typed(file, types[name], required)
    return facts, tables, tested


def _check_references(tables: dict[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """A table that was cut short lacks rows that another one names."""
    files = file_set(path)
    for name, column, target, rows in [
        ("assignments", "site_idx", "stations", "sites"),
        ("station_magnitudes", "site_idx", "stations", "sites"),
        ("rejected_picks", "site_idx", "stations", "sites"),
        ("rejected_picks", "rejected_row", "rejected", "rows"),
    ]:
        with _blaming(getattr(files, target), path):
            if name in tables and not tables[name][column].isin(tables[target].index).all():
                raise ValueError(f"it lacks {rows} that have picks")
    with _blaming(files.rejected, path):
        if "rejected" in tables and not tables["rejected"]["kind"].isin(REJECTED_KINDS).all():
            raise ValueError("it has an unknown kind")


@contextmanager
def _blaming(file: Path, path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever goes wrong in reading one file into an error that names it."""
    try:
        yield
    except FileNotFoundError:
        names = ", ".join(part.name for part in file_set(path))
        raise InputError(
            f"{file} is missing. A result is written as {names}: keep them together."
        ) from None
    except (OSError, ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise InputError(f"{file} is damaged ({in_brief(error)}). Write {path} again.") from error


def _describe(context: Context, tables: list[pd.DataFrame], in_batch: bool) -> dict[str, Any]:
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "region": dataclasses.asdict(context.region),
        "velocity_model": _model_entries(context, in_batch),
        "n_input": int(context.n_input),
        "unusable": {reason: int(count) for reason, count in context.unusable.items()},
        "shortfall": context.no_events_reason,
        "rejected": count_kinds(context.rejected) if was_tested(context) else None,
        "whole_errors": context.has_whole_errors,
        "relocated": context.relocated,
        "id_parts": _listed_id_parts(context.id_parts, tables[0]),
        "crs": context.crs,
        "magnitude_scale": context.magnitude_scale and context.magnitude_scale.entries(),
        "columns": {
            name: {column: type_name(table[column]) for column in table.columns}
            for name, table in zip(_REQUIRED_COLUMNS, tables, strict=True)
        },
    }


def _model_entries(context: Context, in_batch: bool) -> dict[str, Any]:
    model, calibration = context.velocity_model, context.calibration
    if isinstance(model, VelocityModel):
        nodes = {name: getattr(model, name).tolist() for name in ("depth", "vp", "vs")}
        return nodes | {"earth": model.earth}
    if in_batch and calibration and (own := calibration._learned_in(model)):
        return {"in_calibration": "search" if own is calibration else "location"}
    return {"grid": model_entries(model)}


def _model(entries: dict[str, Any], file: Path, calibration: Calibration | None) -> Model:
    if "grid" in entries:
        return model_from(entries["grid"])
    if "in_calibration" not in entries:
        return VelocityModel.from_nodes(**entries)
    try:
        calibration = calibration or Calibration.load(file.resolve().parents[1] / CALIBRATION)
    except InputError as error:
        raise ValueError(f"it is a batch's chunk, whose 3D model is lost: {error}") from None
    own = calibration if entries["in_calibration"] == "search" else calibration._location
    if own is None:
        raise ValueError("its 3D model is not in the batch's calibration")
    return own.velocity_model


def _facts(description: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Context` that the description holds."""
    scale, crs = description.get("magnitude_scale"), description.get("crs")
    return {
        "region": Region(**description["region"]),
        "n_input": int(description["n_input"]),
        "unusable": {reason: int(n) for reason, n in dict(description["unusable"]).items()},
        "no_events_reason": str(description["shortfall"]),
        "whole_errors": int(description["version"]) > 1 and bool(description["whole_errors"]),
        "relocated": bool(description.get("relocated")),
        "crs": None if crs is None else checked_crs(crs),
        "magnitude_scale": None if scale is None else Scale.from_entries(scale),
        "id_parts": _id_parts(description.get("id_parts")),
    }


def _listed_id_parts(parts: pd.DataFrame | None, events: pd.DataFrame) -> dict[Any, Any] | None:
    if parts is None:
        return None
    return parts[parts.index.isin(events["event_idx"])].reset_index().to_dict("list")


def _id_parts(listed: Any) -> pd.DataFrame | None:
    if listed is None:
        return None
    parts = pd.DataFrame({name: listed[name] for name in ("event_idx", "time", "number")})
    if not parts["event_idx"].is_unique:
        raise ValueError("it has two ids for one event")
    return parts.astype(np.int64).set_index("event_idx")
