"""What a batch was made from, so that a later run can tell whether it is the same job."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import numbers
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import name_some
from ..inputs.stations import StationSet
from ..model3d.model import VelocityModel3D
from ..pipeline.run import Pipeline
from ..velocity import VelocityModel
from ..version import __version__


class FileStamp(NamedTuple):
    path: str  # absolute
    size: int
    modified: int  # ns since 1970

    @classmethod
    def of(cls, path: str | Path) -> FileStamp:
        status = os.stat(path)
        return cls(os.path.abspath(path), status.st_size, status.st_mtime_ns)


def file_digest(path: str | Path) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def digest_of(value: Any) -> str:
    """Of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def stations_digest(station_set: StationSet) -> str:
    """Of the sites, and of the ids and epochs by which picks find them."""
    sites = [column.tolist() for _, column in station_set.sites.items()]
    names = {(one.id, one.site, int(one.start), int(one.end)) for one in station_set.instruments}
    return digest_of([sites, sorted(names)])


def settings_of(pipeline: Pipeline) -> dict[str, Any]:
    """All that decides the events, besides the picks and the calibration."""
    options = _plain(pipeline.options)
    del options["n_threads"]
    return {"obspy-octo": __version__, "stations": stations_digest(pipeline.station_set), **options}


def _plain(value: Any) -> Any:
    """As it would come back from JSON."""
    if isinstance(value, VelocityModel):
        return digest_of([value.depth.tolist(), value.vp.tolist(), value.vs.tolist(), value.earth])
    if isinstance(value, VelocityModel3D):
        return digest_of(value._key())
    if dataclasses.is_dataclass(value):
        return {one.name: _plain(getattr(value, one.name)) for one in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real) and abs(float(value)) < float("inf"):
        return float(value)
    return str(value)


def changed_settings(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    return [name for name in before | now if before.get(name) != now.get(name)]


def name_files(paths: Sequence[str]) -> str:
    """By folder and name, which even a deep path keeps short."""
    return name_some(os.path.join(*Path(path).parts[-2:]) for path in paths)
