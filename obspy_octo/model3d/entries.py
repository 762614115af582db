"""A 3D model inside the JSON of a calibration or a result."""

from __future__ import annotations

import base64
import dataclasses
from typing import Any

import numpy as np

from ..model_map import ModelMap
from ..readers.models3d.raw import RawNodes
from ..tables.cells import TableSource
from .model import VelocityModel3D
from .nodes import checked_nodes


def model_entries(model: VelocityModel3D) -> dict[str, Any]:
    """Velocities are little-endian 32-bit floats in base64, with x running fastest."""
    nodes = model._nodes
    chart = {name: np.asarray(v).tolist() for name, v in dataclasses.asdict(nodes.chart).items()}
    return {
        "digest": nodes.digest,
        "earth": nodes.earth,
        "spacing": model._spacing,
        "map": chart,
        **{name: getattr(nodes, name).tolist() for name in ("depth", "y", "x")},
        **{
            name: base64.b64encode(getattr(nodes, name).astype("<f4").tobytes()).decode()
            for name in ("vp", "vs")
        },
    }


def model_from(entries: Any) -> VelocityModel3D:
    """Raises ValueError if they are damaged."""
    try:
        fields: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in entries["map"].items()}
        axes = entries["depth"], entries["y"], entries["x"]
        vp, vs = (
            np.frombuffer(base64.b64decode(entries[name]), "<f4").reshape([*map(len, axes)])
            for name in ("vp", "vs")
        )
        raw = RawNodes(ModelMap(**fields), axes, vp, vs, entries["earth"])
        nodes = checked_nodes(raw, TableSource("its 3D model", is_muted=True))
        if nodes.digest != entries["digest"]:
            raise ValueError("its 3D model is not the one that was stored")
        return VelocityModel3D(nodes).with_grids(spacing=entries["spacing"])
    except (TypeError, LookupError, AttributeError) as error:
        raise ValueError(f"its 3D model lacks or garbles {error}") from None
