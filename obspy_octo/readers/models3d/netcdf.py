"""Models in netCDF, as EarthScope's Earth Model Collaboration (EMC) has them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, in_brief, name_some, shown
from ...model_map import ModelMap
from ...schema import MOST_3D_NODES, Floats
from ...tables.cells import TableSource
from .fields import depths_of, velocities
from .raw import RawNodes, Told

_AXES = {
    "depth": ("depth", "elevation", "z"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
}


def is_netcdf(start: bytes) -> bool:
    return start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n"))


def read_netcdf(path: Path, told: Told, source: TableSource) -> RawNodes:
    told.refuse_placing(source)
    try:
        import netCDF4
    except ImportError:
        raise InputError(f"{path} is netCDF, which needs netCDF4: pip install netCDF4.") from None
    try:
        # An absolute path, which the library cannot take for an address.
        with netCDF4.Dataset(path.resolve()) as dataset:
            _require_whole(path, dataset)
            return _nodes(dataset.variables, told, source)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, IndexError, AttributeError) as error:
        raise InputError(
            f"{path} is damaged, or no netCDF file ({in_brief(error)}). Download it again."
        ) from None


def _require_whole(path: Path, dataset: Any) -> None:
    """In the classic format, the library reads zeros where a file was cut short."""
    if dataset.data_model.startswith("NETCDF3"):
        size = sum(int(own.size) * own.dtype.itemsize for own in dataset.variables.values())
        if path.stat().st_size < size:
            raise ValueError("it is cut short")


def _nodes(variables: dict[str, Any], told: Told, source: TableSource) -> RawNodes:
    depth, latitude, longitude = along = [_axis(variables, name, source) for name in _AXES]
    about = {key: str(depth.getncattr(key)) for key in depth.ncattrs()} | {"name": depth.name}
    down = depths_of(_values(depth), about, told.surface, source)
    axes = down, _values(latitude), _values(longitude)
    parts = told.kept(ModelMap(), axes, source.name)
    order = [axis.dimensions[0] for axis in along]

    def field(name: str) -> tuple[Any, str]:
        own = variables[name]
        if sorted(own.dimensions) != sorted(order):
            raise InputError(
                f"{source.name}: {shown(name)} runs along {name_some(own.dimensions, 5)}. Give it "
                f"along {name_some(order)}."
            )
        values = own[tuple(parts[order.index(axis)] for axis in own.dimensions)]
        turned = np.ma.transpose(values, [own.dimensions.index(axis) for axis in order])
        return turned, str(getattr(own, "units", ""))

    vp, vs = velocities(variables, field, source)
    z, y, x = (axis[part] for axis, part in zip(axes, parts, strict=True))
    return RawNodes(ModelMap(), (z, y, x), vp, vs, "spherical")


def _axis(variables: dict[str, Any], name: str, source: TableSource) -> Any:
    named = {key.lower(): own for key, own in variables.items()}
    found = [named[alias] for alias in _AXES[name] if alias in named]
    found += [own for own in variables.values() if str(getattr(own, "standard_name", "")) == name]
    if not found or found[0].ndim != 1 or found[0].size > MOST_3D_NODES:
        raise InputError(
            f"{source.name} has no axis of {name}; it has {name_some(variables, 12)}. Give a grid "
            "of depth, latitude and longitude, or a table of the nodes."
        )
    return found[0]


def _values(axis: Any) -> Floats:
    """By their shortest digits, since most are stored in single precision."""
    values = np.ma.asarray(axis[:])
    exact = np.asarray(values.data).astype(str).astype(float)
    return np.where(np.ma.getmaskarray(values), np.nan, exact)
