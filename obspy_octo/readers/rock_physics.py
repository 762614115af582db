"""Tell a velocity model's units, and what its columns hold, from what rock can be."""

from __future__ import annotations

import numpy as np

from ..schema import EARTH_RADIUS_KM, Floats
from ..tables.cells import TableSource

USUAL_RATIO = 1.73  # vp/vs of a Poisson solid
_HARD_ROCK_KM_S = 4.5  # vp, above which vp/vs lies between 1.4 and 2.1
_HIGHEST_RATIO = 2.5
_MANTLE_KM_S, _THICKEST_CRUST_KM = 7.6, 100.0
# Below each depth (km), no solid Earth has a vp (km/s) as low as this.
_SLOWEST_BELOW = {25.0: 4.0, _THICKEST_CRUST_KM: 6.6, 200.0: 7.2, 1500.0: 7.9}
_DEEPEST_EVENT_KM = 800.0
_HARD_BELOW_KM, _FASTEST_SHEAR_KM_S = 15.0, 5.0
_UPPER_MANTLE_KM, _FASTEST_UPPER_MANTLE_KM_S = 300.0, 9.5  # ak135 has 8.6 there; slabs have more


def are_metres_a_second(speeds: Floats) -> bool:
    known = speeds[speeds > 0]
    return len(known) > 0 and bool(known.min() > 20 and 300 < known.max() < 15_000)


def depths_in_metres(depth: Floats, vp: Floats) -> bool | None:
    """Whether depths that name no unit are in m. None if km is unphysical, but might be meant.

    A last row far down often only pads a model, so rows count only where the velocity changes.
    """
    if ((vp >= _MANTLE_KM_S) & (depth > 0) & (depth <= _THICKEST_CRUST_KM)).any():
        return False
    changes = np.append(False, vp[1:] != vp[:-1])
    wrong = changes & np.any([(depth > z) & (vp < v) for z, v in _SLOWEST_BELOW.items()], axis=0)
    if (changes & (depth > EARTH_RADIUS_KM)).any():
        return True
    if not wrong.any():
        return False
    # A model that starts as a crust does may be one in km, carried down carelessly.
    has_crust = ((vp >= 5.5) & (depth >= 5) & (depth <= _THICKEST_CRUST_KM)).any()
    signs = [
        wrong.sum() > 1,
        depth[wrong].max() > _DEEPEST_EVENT_KM,
        (wrong & (depth > _THICKEST_CRUST_KM) & (vp < 6.2)).any(),
    ]
    return True if sum(signs) > has_crust else None


def meaning_beside_vp(values: Floats, vp: Floats) -> str:
    """What a column without a name holds: "vs", "vp/vs", "Poisson's ratio" or "density"."""
    hard = (vp >= _HARD_ROCK_KM_S) & (values > 0)
    with np.errstate(all="ignore"):
        ratios = (vp / values)[hard]
    if ((values > 1.3) & (values < 4)).all():
        is_steady = np.ptp(values) == 0 and np.ptp(vp) > 0.25 * vp.min()
        is_usual = len(ratios) and (values[hard] < 2.2).all() and ratios.min() > _HIGHEST_RATIO
        if is_usual or (is_steady and 1.5 < values[0] < 2.2):
            return "vp/vs"
    if len(ratios) == 0:
        return "vs"
    if ((values > 0) & (values < 0.5)).all():
        return "Poisson's ratio"
    # Birch's law, in g/cm³. In the lower crust and the mantle, vs is far above it.
    is_dense = abs(values[hard] / (0.77 + 0.32 * vp[hard]) - 1) < 0.15
    return "density" if is_dense.all() and vp.max() >= 6 and np.median(ratios) > 2.1 else "vs"


def vs_from_poisson(vp: Floats, poisson: Floats) -> Floats:
    return vp * np.sqrt((1 - 2 * poisson) / (2 - 2 * poisson))


def warn_if_unphysical(
    depth: Floats, vp: Floats, vs: Floats, source: TableSource, doubts_depths: bool
) -> None:
    """Of a model that can be used as it stands, but is unlike any Earth."""
    if doubts_depths:
        source.warn(
            f"depths are read in km, down to {depth.max():g} km, where rock is never so slow. "
            "If they are in m, give them in km, or name a file's column 'depth (m)'."
        )
    if len(too_fast := vp[(vp > _FASTEST_UPPER_MANTLE_KM_S) & (depth < _UPPER_MANTLE_KM)]):
        source.warn(
            f"no rock of the crust or the upper mantle has a vp of {too_fast.max():g} km/s. "
            "Check that this is a velocity model, with the columns depth, vp and vs."
        )
    if (meaning := meaning_beside_vp(vs, vp)) != "vs":
        source.warn(
            f"vs is taken as given, but {vs[-1]:g} beside a vp of {vp[-1]:g} km/s looks more like "
            f"{meaning}. If it is, give vs in km/s."
        )


def warn_if_shear(depth: Floats, speeds: Floats, source: TableSource) -> None:
    """Of a 3D model's only velocities, which are indexed by depth first and are taken for vp."""
    deep = speeds[depth >= _HARD_BELOW_KM]
    if (deep > 0).any() and (fastest := np.nanmax(deep)) < _FASTEST_SHEAR_KM_S:
        source.warn(
            f"its velocities are taken for vp, but reach only {fastest:.2g} km/s below "
            f"{_HARD_BELOW_KM:g} km. If they are vs, give the P model, with this one as vs=."
        )
