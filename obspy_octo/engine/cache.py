"""The geometries and compiled engines of one network, built once and kept."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import pandas as pd

from .. import _core
from ..model3d.model import Model
from ..options import Options
from ..region import Region
from ..schema import Mask
from .build import build_engine
from .geometry import Geometry, build_geometry
from .regions import region_around, regions_from, search_region_for

_MOSTLY_HEARD = 0.8  # share of the sites with picks above which the silent ones take part too
_KEPT = 20  # regions, geometries and engines


class EngineCache:
    """Threads may share it."""

    def __init__(self, sites: pd.DataFrame, options: Options) -> None:
        self._sites, self._options = sites, options
        self._recent: dict[Any, Any] = {}
        self._lock = threading.Lock()

    def first_geometry(self, heard: Mask, margin_scale: float = 1) -> Geometry:
        """Before any events are known. `margin_scale` widens a region that is not given."""
        if region := self._options.region:
            return self.geometry(heard, None, region)
        key = heard.tobytes(), margin_scale
        search = self._get(key, lambda: region_around(self._sites, heard, margin_scale))
        return self.geometry(heard, search, None)

    def geometry(self, heard: Mask, search: Region | None, reported: Region | None) -> Geometry:
        """Of the sites that have picks. Either region follows from the other."""
        wanted = heard | (heard.mean() >= _MOSTLY_HEARD)
        if search is None:
            assert reported is not None
            key = wanted.tobytes(), reported
            search = self._get(key, lambda: search_region_for(self._sites, wanted, reported))
        regions = self._get((search, reported), lambda: regions_from(self._sites, search, reported))
        return self._get(
            (wanted.tobytes(), regions), lambda: build_geometry(self._sites, wanted, regions)
        )

    def engine(self, geometry: Geometry, model: Model, learned: bool) -> _core.Engine:
        key = geometry, model, learned
        return self._get(key, lambda: build_engine(geometry, model, self._options, learned))

    def keep(self, engine: _core.Engine, geometry: Geometry, model: Model, learned: bool) -> None:
        """Take over an engine that was built elsewhere, with the cells that it has by now."""
        self._get((geometry, model, learned), lambda: engine)

    def _get(self, key: Any, make: Callable[[], Any]) -> Any:
        with self._lock:
            value = self._recent.pop(key, None) or make()
            self._recent[key] = value
            if len(self._recent) > _KEPT:
                del self._recent[next(iter(self._recent))]
            return value
