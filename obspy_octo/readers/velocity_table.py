"""A table of velocities, with any names and units, as depths in km and velocities in km/s."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import InputError, name_some, shown
from ..schema import Floats
from ..tables.cells import TableSource, codes, numbers
from ..tables.columns import VELOCITIES, Found
from ..tables.labels import metres_in, split_unit
from ..tables.placeholders import is_placeholder
from .nonlinloc.layers import nodes_of_layers
from .rock_physics import (
    USUAL_RATIO,
    are_metres_a_second,
    depths_in_metres,
    vs_from_poisson,
    warn_if_unphysical,
)


def standard_velocities(table: pd.DataFrame, source: TableSource) -> pd.DataFrame:
    """The columns `depth` or `top`, `vp` and `vs`, and `earth` if the table says."""
    found = VELOCITIES.require(table.columns, source.name)
    vertical = next(name for name in ("top", "depth", "thickness") if name in found)
    if vertical == "depth" and "thickness" in found:
        raise InputError(
            f"{source.name} has both depth and thickness, so the depth may be a layer's top or "
            "its base. Name the column `top`, or remove one of the two."
        )
    with np.errstate(all="ignore"):  # the model refuses whatever is not finite
        vp = _speeds(table, found, "vp", source)
        vs = _shear_speeds(table, found, vp, source)
        # What `VelocityModel.write` wrote has the column `earth`, and is in km.
        is_known = "earth" in found or bool(split_unit(found[vertical])[1])
        depths = _depths(table, found, vertical, source)
        if in_metres := False if is_known else depths_in_metres(depths, vp):
            source.warn(
                f"depths are read in m, since no Earth has these velocities at {depths.max():g} "
                "km. If they are in km, give a table with a column 'depth (km)'."
            )
            depths = depths / 1000
        if np.isfinite([depths, vp, vs]).all() and ((vs < vp) & (vp < 20)).all():
            warn_if_unphysical(depths, vp, vs, source, doubts_depths=in_metres is None)
        slopes = [_gradients(table, found, wave, source) for wave in ("vp", "vs")]
        if np.any(slopes) and (abs(np.array([depths, vp, vs, *slopes])) < 1e9).all():
            if "vs_gradient" not in found:
                slopes[1] = slopes[0] * vs / vp
            layers = np.column_stack([depths, vp, slopes[0], vs, slopes[1]]).tolist()
            rows = nodes_of_layers(dict(zip(table.index, layers, strict=True)))
        else:
            name = "top" if vertical != "depth" or _has_bottoms(table, found, source) else "depth"
            rows = pd.DataFrame({name: depths, "vp": vp, "vs": vs}, index=table.index)
    earth = stated_earth(table[found["earth"]], source) if "earth" in found else None
    return rows.assign(earth=earth) if earth else rows


def _speeds(table: pd.DataFrame, found: Found, wave: str, source: TableSource) -> Floats:
    values, unit = numbers(table[found[wave]], source), split_unit(found[wave])[1]
    if not unit and are_metres_a_second(values):
        source.warn(f"{shown(found[wave])} is read in m/s, since no rock is so fast in km/s.")
        unit = "ms"
    return values / (1000 if unit == "ms" else 1)


def _shear_speeds(table: pd.DataFrame, found: Found, vp: Floats, source: TableSource) -> Floats:
    if "vs" in found and not _is_blank(numbers(table[found["vs"]], source)):
        return _speeds(table, found, "vs", source)
    if "ratio" in found:
        ratios = numbers(table[found["ratio"]], source)
        if not _is_blank(ratios):  # one row may say it for all
            return vp / (ratios[0] if np.isnan(ratios[1:]).all() else ratios)
    if "poisson" in found:
        return vs_from_poisson(vp, numbers(table[found["poisson"]], source))
    unused = [label for label in table.columns if label not in found.values()]
    source.warn(
        f"it gives no vs, so vp/vs = {USUAL_RATIO} is used. For another, give a table with a "
        "column named vs or vp/vs." + (f" Not read: {name_some(unused)}." if unused else "")
    )
    return vp / USUAL_RATIO


def _is_blank(values: Floats) -> bool:
    return bool((np.isnan(values) | (is_placeholder(values) & (values <= 0))).all())


def _depths(table: pd.DataFrame, found: Found, vertical: str, source: TableSource) -> Floats:
    label = found[vertical]
    depths = numbers(table[label], source) / (1000 / metres_in(label, "km", source))
    if vertical == "thickness":  # the last one is the half-space's, and is not used
        depths = np.concatenate([[0.0], np.cumsum(depths)])[:-1]
    return depths


def _has_bottoms(table: pd.DataFrame, found: Found, source: TableSource) -> bool:
    """Whether each row ends where the next one starts, which makes them layers."""
    if "bottom" not in found:
        return False
    try:
        tops, bottoms = (numbers(table[found[name]], source) for name in ("depth", "bottom"))
    except InputError:
        return False
    return np.allclose(bottoms[:-1], tops[1:])


def _gradients(table: pd.DataFrame, found: Found, wave: str, source: TableSource) -> Floats:
    """In 1/s, which is the same for m and for km."""
    label = found.get(f"{wave}_gradient")
    return np.zeros(len(table)) if label is None else np.nan_to_num(numbers(table[label], source))


def stated_earth(cells: pd.Series, source: TableSource) -> str | None:
    """One row may speak for all."""
    words = codes(cells, source).str.lower()
    words = words[words != ""]
    if words.empty:
        return None
    unknown = ~words.isin(["spherical", "flat"])
    source.refuse(words, unknown, "earth {} is unknown. Use 'spherical' or 'flat'.")
    source.refuse(words, words != words.iloc[0], "earth {} differs from the rows above. Give one.")
    return str(words.iloc[0])
