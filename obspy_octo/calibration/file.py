"""A calibration as versioned JSON, which gives the very same events when it is read again."""

from __future__ import annotations

import dataclasses
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from .. import _core
from ..engine.regions import centre_of
from ..errors import InputError, shown
from ..learning.chance import Chance
from ..magnitude_scale import Scale, StationCorrections
from ..model3d.entries import model_entries, model_from
from ..model3d.model import Model, VelocityModel3D
from ..projection import distances_from, outline, unit_vectors
from ..region import Region
from ..schema import EARLIEST, EARTH_RADIUS_KM, LARGEST_RADIUS_KM, LATEST, Floats
from ..tables.atomic import write_texts
from ..tables.paths import FilePath, local_path
from ..tables.text import read_text
from ..velocity import VelocityModel
from .ensemble_file import ensemble_entries, read_ensemble
from .entries import columns_of, entry, number, numbers, records_of, whole
from .record import (
    NETWORK_FIELDS,
    STATION_PHASE_FIELDS,
    CalibrationRecord,
    Follower,
    usual_intruder_rate,
    with_new_keys,
)

_FORMAT, _VERSION = "obspy-octo calibration", 2
_MOST_BYTES = 512 << 20  # two 3D models of the largest size fit
_MODEL_COLUMNS = ("depth", "vp", "vs")
_LAG_KEYS = ("earliest", "latest", "rate")
_PLACE_COLUMNS = ("latitude", "longitude", "depth")
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:?\d\d)", re.ASCII)
_CURE = "Save it again with result.calibration.save(path)."


def write_calibration(calibration: CalibrationRecord, path: FilePath) -> None:
    write_texts({path: [_as_json(to_document(calibration)), "\n"]})


def read_calibration(path: FilePath) -> CalibrationRecord:
    text, name = read_text(local_path(path), _MOST_BYTES), os.fspath(path)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        what = "is damaged" if _FORMAT in text else "is no calibration, since it is not JSON"
        raise InputError(f"{name} {what} ({str(error)[:200]}). {_CURE}") from None
    return from_document(document, name)


def to_document(calibration: CalibrationRecord) -> dict[str, Any]:
    """Plain dictionaries, lists, numbers and text."""
    model, corrections = calibration.velocity_model, calibration._magnitude_corrections
    shares = _shortest(calibration._shares)
    pairs = {name: _shortest(calibration._station_phases[name]) for name in STATION_PHASE_FIELDS}
    return {
        "format": _FORMAT,
        "version": _VERSION,
        "region": _plain(calibration.region),
        "search_region": calibration._search_region and _plain(calibration._search_region),
        "velocity_model": {"learned": bool(calibration._model_was_learned)} | _model_entries(model),
        "network": {name: _shortest(calibration._network[name]) for name in NETWORK_FIELDS},
        "stations": [
            {"id": name, "share": shares[row], **{key: pairs[key][row] for key in pairs}}
            for row, name in enumerate(calibration._ids)
        ],
        "followers": [
            follower._asdict() | {key: _shortest(getattr(follower, key)) for key in _LAG_KEYS}
            for follower in calibration._followers
        ],
        "hypocentres": records_of(_PLACE_COLUMNS, calibration._hypocentres),
        "chance": _plain(calibration._chance),
        # As text, since most programs that read JSON would round a number this long.
        "time_origin": f"{np.datetime64(int(calibration._time_origin), 'ns')}Z",
        "slice_picks": int(calibration._slice_picks),
        "ensemble": calibration._ensemble and ensemble_entries(calibration._ensemble),
        "magnitudes": corrections and _correction_entries(corrections),
    } | ({"location": to_document(calibration._location)} if calibration._location else {})


def _model_entries(model: Model) -> dict[str, Any]:
    if isinstance(model, VelocityModel3D):
        return {"grid": model_entries(model)}
    nodes = np.column_stack([model.depth, model.vp, model.vs])
    return {"earth": model.earth, "nodes": records_of(_MODEL_COLUMNS, nodes)}


def _model(entries: dict[str, Any]) -> Model:
    if "grid" in entries:
        if entry(entries, "learned", bool):
            raise ValueError("a 3D model cannot be learned")
        return model_from(entries["grid"])
    columns = columns_of(entries, "nodes", _MODEL_COLUMNS)
    return VelocityModel(*columns, earth=entry(entries, "earth", str))


def _location(document: dict[str, Any], name: str) -> CalibrationRecord | None:
    if document.get("location") is None:
        return None
    with _blaming(name):
        part = entry(document, "location", dict)
    return from_document(part | {"location": None}, name)


def from_document(document: Any, name: str = "The calibration") -> CalibrationRecord:
    """The reverse of `to_document`. `name` is what errors call it."""
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(
            f"{name} is no calibration: it lacks the format {_FORMAT!r}. "
            "Give a file that result.calibration.save(path) wrote."
        )
    with _blaming(name):
        version = whole(document, "version", 1, 10**9)
    if version > _VERSION:
        raise InputError(
            f"{name} has format version {version}, and this obspy-octo reads up to {_VERSION}. "
            "Upgrade obspy-octo."
        )
    with _blaming(name):
        if version == 1:
            document = _from_first_version(document)
        model, network = entry(document, "velocity_model", dict), entry(document, "network", dict)
        ids, station_phases, shares = _stations(entry(document, "stations", list))
        has_search = entry(document, "search_region") is not None
        calibration = CalibrationRecord(
            velocity_model=_model(model),
            region=_region(document, "region"),
            _model_was_learned=entry(model, "learned", bool),
            _network={key: _single(numbers(network, key)).tolist() for key in NETWORK_FIELDS},
            _ids=ids,
            _station_phases=station_phases,
            _shares=shares,
            _hypocentres=_hypocentres(document),
            _chance=_chance(entry(document, "chance", dict)),
            _time_origin=_time_origin(entry(document, "time_origin", str)),
            _slice_picks=whole(document, "slice_picks", 1, 10**9),
            _search_region=_region(document, "search_region") if has_search else None,
            _followers=tuple(
                _follower(record, ids) for record in entry(document, "followers", list)
            ),
            _ensemble=read_ensemble(entry(document, "ensemble"), len(ids)),
            _magnitude_corrections=_corrections(entry(document, "magnitudes")),
        )
        _check_ranges(calibration)
        _check_regions(calibration.region, calibration._search_region or calibration.region)
    return dataclasses.replace(calibration, _location=_location(document, name))


def _from_first_version(document: dict[str, Any]) -> dict[str, Any]:
    """It had other keys, one share of wrong labels for all stations, no followers, no ensemble."""
    network = with_new_keys(entry(document, "network", dict))
    network["intruder_rate"] = usual_intruder_rate(number(network, "event_rate", 0, 1e6))
    labels = {"mislabelled": [number(network, "mislabelled", 0, 0.5)] * 2}
    stations = [
        with_new_keys(record) | labels if isinstance(record, dict) else record
        for record in entry(document, "stations", list)
    ]
    added: dict[str, Any] = dict.fromkeys(["search_region", "ensemble", "magnitudes"])
    return document | added | {"followers": [], "network": network, "stations": stations}


def _region(document: Any, key: str) -> Region:
    edges = entry(document, key, dict)
    return Region(**{name: tuple(numbers(edges, name, (2,))) for name in _PLACE_COLUMNS})


def _check_regions(region: Region, search: Region) -> None:
    """Both are drawn on one map, around the search."""
    distances = distances_from(centre_of(search), unit_vectors(*outline(region)))
    if not distances.max() <= 2 * LARGEST_RADIUS_KM:
        raise ValueError(f"'region' reaches {distances.max():,.0f} km from the search's centre")


def _follower(record: Any, ids: tuple[str, ...]) -> Follower:
    station, leader, label = (entry(record, key) for key in ("station", "leader", "label"))
    if station not in (None, *ids) or leader not in ("P", "S") or label not in ("P", "S"):
        raise ValueError(f"a follower cannot be {shown(record)}")
    earliest = number(record, "earliest", 0, 1e4)
    numbers = earliest, number(record, "latest", earliest, 1e4), number(record, "rate", 0, 1e9)
    return Follower(station, leader, label, *_single(np.array(numbers)).tolist())


def _correction_entries(corrections: StationCorrections) -> dict[str, Any]:
    rows = [{"id": name, "correction": value} for name, value in corrections.by_site.items()]
    return {"scale": corrections.scale.entries(), "corrections": rows}


def _corrections(entries: Any) -> StationCorrections | None:
    if entries is None:
        return None
    rows = entry(entries, "corrections", list)
    by_site = {entry(row, "id", str): number(row, "correction", -2000, 2000) for row in rows}
    return StationCorrections(Scale.from_entries(entry(entries, "scale")), by_site)


def _plain(fields: Any) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in dataclasses.asdict(fields).items()}


def _shortest(values: Any) -> Any:
    """The engine's numbers have single precision, so further digits would be clutter."""
    return np.asarray(values, dtype=np.float32).astype(str).astype(float).tolist()


def _single(values: Floats) -> Floats:
    return values.astype(np.float32).astype(float)


def _as_json(value: Any, indent: str = "") -> str:
    """One line for each key, and for each record of a list."""
    inner = indent + "  "
    if isinstance(value, dict):
        lines = (f'{inner}"{key}": {_as_json(item, inner)}' for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        lines = (inner + json.dumps(record, allow_nan=False) for record in value)
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if entries.setdefault(key, value) != value:
            raise ValueError(f"{shown(key)} is given twice")
    return entries


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} is damaged ({str(error).rstrip('.')}). {_CURE}") from None


def _stations(records: list[Any]) -> tuple[tuple[str, ...], dict[str, Floats], Floats]:
    """Ids, the values of their station phases, and shares."""
    stations, shares = {}, []
    for record in records:
        name = entry(record, "id", str)
        if name in stations:
            raise ValueError(f"station {shown(name)} is given twice")
        try:
            stations[name] = {field: numbers(record, field, (2,)) for field in STATION_PHASE_FIELDS}
            shares.append(number(record, "share", 0, 1))
        except ValueError as error:
            raise ValueError(f"station {shown(name)}: {error}") from None
    if not any(shares):
        raise ValueError("it has no station with picks")
    by_field = {
        field: _single(np.array([pairs[field] for pairs in stations.values()]))
        for field in STATION_PHASE_FIELDS
    }
    return tuple(stations), by_field, _single(np.array(shares))


def _hypocentres(document: Any) -> Floats:
    places = np.column_stack(columns_of(document, "hypocentres", _PLACE_COLUMNS))
    if (abs(places) > [90, 360, EARTH_RADIUS_KM]).any():
        raise ValueError("a hypocentre lies outside the Earth")
    return places


def _chance(fields: Any) -> Chance:
    scores = numbers(fields, "scores", (len(entry(fields, "scores", list)),))
    if (np.diff(scores) < 0).any():
        raise ValueError("'scores' must ascend")
    return Chance(
        last=number(fields, "last", -1e4, 1e5),
        decay=number(fields, "decay", 1e-3, 1e4),
        scores=tuple(scores.tolist()),
        events=whole(fields, "events", len(scores), 10**12),
    )


def _time_origin(text: str) -> int:
    if _TIME.fullmatch(text) and EARLIEST < (time := pd.Timestamp(text).value) < LATEST:
        return time
    raise ValueError(f"'time_origin' cannot be {shown(text)}")


def _check_ranges(calibration: CalibrationRecord) -> None:
    """The engine alone knows the values that it can work with."""
    model = _core.PickModel(stations=len(calibration._ids))
    for name, value in (calibration._network | calibration._station_phases).items():
        try:
            setattr(model, name, value)
        except TypeError:
            raise ValueError(f"{name!r} cannot be {shown(value)}") from None
    model.hypocentres = np.zeros_like(calibration._hypocentres)
    model.check()
