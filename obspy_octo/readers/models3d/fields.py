"""P and S velocities from a file's named fields, in whatever units and polarisations."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ...errors import InputError, name_some, shown
from ...schema import Floats
from ...tables.cells import TableSource
from ...tables.columns import VELOCITIES
from ...tables.labels import split_unit, squeezed
from ..rock_physics import are_metres_a_second

_ALIASES = {name: VELOCITIES.aliases[name].split() for name in ("vp", "vs", "ratio")} | {
    name: [name] for name in ("vpv", "vph", "vsv", "vsh")
}
_ALIASES["vp"] += ["vpiso", "vpvoigt", "vpfinal"]
_ALIASES["vs"] += ["vsiso", "vsvoigt", "vsfinal"]
SPEED_NAMES = [name for own in _ALIASES.values() for name in own]
# Voigt's isotropic average gives the vertical polarisation this share of the squared velocity.
_VERTICAL_SHARE = {"vp": 1 / 5, "vs": 2 / 3}
_PER_SECOND = re.compile(r"(k|kilo)?m(?:et(?:er|re)s?)?(?:per)?s(?:ec(?:ond)?)?1?")
_LENGTH = re.compile(r"(k|kilo)?m(?:et(?:er|re)s?)?")

Field = Callable[[str], tuple[Any, str]]  # a name's values, and its unit, which may be ""


def velocities(names: Iterable[str], field: Field, source: TableSource) -> tuple[Any, Any]:
    """vp and vs in km/s. One of them may be None."""
    names = list(names)
    labels = {split_unit(name)[0]: name for name in reversed(names)}
    found = {
        ours: label
        for ours, aliases in _ALIASES.items()
        for label in [labels[alias] for alias in aliases if alias in labels][:1]
    }
    vp, vs = (_isotropic(wave, found, field, source) for wave in ("vp", "vs"))
    if vp is None and vs is None:
        raise InputError(
            f"{source.name} has no velocities; it has {name_some(names, 12)}. Give a model with "
            "vp, vs or both. Perturbations must first be added to their reference model."
        )
    if "ratio" in found and (vp is None or vs is None):
        ratio = np.ma.filled(np.ma.asarray(field(found["ratio"])[0], np.float32), np.nan)
        with np.errstate(all="ignore"):
            vp, vs = (vs * ratio, vs) if vp is None else (vp, vp / ratio)
    return vp, vs


def _isotropic(wave: str, found: dict[str, str], field: Field, source: TableSource) -> Any:
    own = [wave] if wave in found else [name for name in (f"{wave}v", f"{wave}h") if name in found]
    speeds = [_in_km_a_second(found[name], *field(found[name]), source) for name in own]
    speeds = [values for values in speeds if (values > 0).any()]
    if len(speeds) < 2:
        return speeds[0] if speeds else None
    share = _VERTICAL_SHARE[wave]
    squares = share * speeds[0] ** 2 + (1 - share) * speeds[1] ** 2
    return np.where(np.minimum(*speeds) >= 0, np.sqrt(squares), np.nan)


def _in_km_a_second(name: str, values: Any, unit: str, source: TableSource) -> Any:
    with np.errstate(over="ignore"):
        values = np.ma.filled(np.ma.asarray(values, np.float32), np.nan)
    if not unit.strip() and "%" not in name:
        if are_metres_a_second(values):
            source.warn(f"{shown(name)} is read in m/s, since no rock is so fast in km/s.")
            return values / 1000
        return values
    if not (match := _PER_SECOND.fullmatch(squeezed(unit))):
        raise InputError(
            f"{source.name}: {shown(name)} is in {shown(unit or '%')}, which is no velocity. Give "
            "it in km/s or m/s. Perturbations must first be added to their reference model."
        )
    return values if match[1] else values / 1000


def depths_of(values: Floats, about: dict[str, str], surface: Any, source: TableSource) -> Floats:
    """Km down, by the attributes of an axis that follows the CF conventions."""
    if not (match := _LENGTH.fullmatch(squeezed(about.get("units", "")))):
        raise InputError(
            f"{source.name}: its depths have the unit {shown(about.get('units', ''))}. Set their "
            "attribute `units` to km or m."
        )
    words = " ".join(about.get(key, "") for key in ("long_name", "standard_name")).lower()
    if surface is None and "surface" in words and not re.search(r"sea[ _-]?level|msl", words):
        source.warn(
            "its depths count from the surface, which is taken to be at sea level. If it is not, "
            "read it with surface=, the ground's mean elevation in m; surface=0 also ends this "
            "warning."
        )
    is_up = about.get("positive", "up" if "elev" in about["name"].lower() else "down")
    return values / (1 if match[1] else 1000) * (-1 if is_up.strip().lower() == "up" else 1)
