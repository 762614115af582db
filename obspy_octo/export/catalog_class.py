"""ObsPy's Catalog, with events that are built when they are asked for, and a `plot` that needs no
magnitudes.
"""

from __future__ import annotations

import warnings
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import obspy
from obspy.core.event import CreationInfo, ResourceIdentifier

from ..projection import wrap_longitude
from .bulletin import Page
from .pending import PendingEvents
from .quakeml.spliced import spliced, write_as_obspy

_state_of = vars(obspy.Catalog)["__dict__"].__get__  # with the events as they are


def _unbuilding(name: str) -> property:
    """One of ObsPy's properties, which go through `__dict__` and so would build the events."""

    def assign(self: Catalog, value: Any) -> None:
        if name == "resource_id":
            value = _as(ResourceIdentifier, value)
            value.set_referred_object(self, warn=False)
        _state_of(self)[name] = value if name == "resource_id" else _as(CreationInfo, value)

    return property(lambda self: _state_of(self)[name], assign)


def _as(kind: Any, value: Any) -> Any:
    if isinstance(value, dict):
        return kind(**value)
    return value if isinstance(value, kind) else kind(value)


class Catalog(obspy.Catalog):
    """It pickles as ObsPy's own, so that it opens where this package is absent."""

    resource_id, creation_info = _unbuilding("resource_id"), _unbuilding("creation_info")

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        state: dict[str, Any] = _state_of(self)
        if (pending := self._pending()) is not None:
            state["events"] = pending.all()
        return state

    @property
    def events(self) -> Any:
        try:
            return self.__dict__["events"]
        except KeyError:
            raise AttributeError("'Catalog' object has no attribute 'events'") from None

    @events.setter
    def events(self, events: Any) -> None:
        _state_of(self)["events"] = events

    @events.deleter
    def events(self) -> None:
        del _state_of(self)["events"]

    def _pending(self) -> PendingEvents | None:
        """Until the list of events is handed out, only those inside it can change."""
        events = _state_of(self).get("events")
        return events if isinstance(events, PendingEvents) else None

    def __len__(self) -> int:
        pending = self._pending()
        return len(self.events if pending is None else pending)

    count = __len__

    def __getitem__(self, index: Any) -> Any:
        if (pending := self._pending()) is None or isinstance(index, str):
            return super().__getitem__(index)
        return type(self)(events=pending[index]) if isinstance(index, slice) else pending[index]

    def __str__(self, print_all: bool = False) -> str:
        if (pending := self._pending()) is None:
            return str(super().__str__(print_all))
        lines = object.__new__(obspy.Catalog)
        lines.events = [
            SimpleNamespace(short_str=partial(pending.short_str, row)) for row in range(len(self))
        ]
        return str(lines.__str__(print_all))

    def write(self, filename: Any, format: str, **kwargs: Any) -> Any:
        """As ObsPy's. QuakeML needs no more events to be built, unless it is to be validated."""
        pending = self._pending()
        parts = [] if pending is None or format.upper() != "QUAKEML" else pending.parts()
        is_partial = any(isinstance(part, Page) for part in parts) and not kwargs.get("validate")
        if is_partial and (pieces := spliced(_state_of(self), parts, kwargs)):
            return write_as_obspy(filename, pieces)
        return super().write(filename, format, **kwargs)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return object.__new__, (obspy.Catalog,), vars(self)

    def copy(self) -> Catalog:
        return _adopted(super().copy())

    def filter(self, *args: Any, **kwargs: Any) -> Catalog:
        return _adopted(super().filter(*args, **kwargs))

    def plot(self, *args: Any, **kwargs: Any) -> Any:
        """As ObsPy's. An event with no magnitude is drawn as small as the smallest, unlabelled.

        Without Cartopy, or without events, the map has no coasts.
        """
        from obspy.imaging.maps import HAS_CARTOPY

        events = _with_sizes([event for event in self if event.origins])
        if events:
            try:
                return obspy.Catalog(events).plot(*args, **kwargs)
            except ImportError:
                if HAS_CARTOPY:
                    raise
                warnings.warn("The map has no coasts. For them: pip install cartopy.", stacklevel=2)
        return _plain_map(events, **kwargs)


def _adopted(catalog: Any) -> Catalog:
    catalog.__class__ = Catalog
    return catalog  # type: ignore[no-any-return]


class _Unknown(float):
    """A size that gets no label, since ObsPy labels only the magnitudes that are true."""

    def __bool__(self) -> bool:
        return False


def _with_sizes(events: list[Any]) -> list[Any]:
    """Stand-ins with what ObsPy's plot asks of an event. The events stay as they are."""
    chosen = (event.preferred_magnitude() or next(iter(event.magnitudes), None) for event in events)
    values = [getattr(magnitude, "mag", None) for magnitude in chosen]
    unknown = _Unknown(min((value for value in values if value is not None), default=0))
    return [
        SimpleNamespace(
            resource_id=event.resource_id,
            origins=event.origins,
            preferred_origin=event.preferred_origin,
            magnitudes=[SimpleNamespace(mag=unknown if value is None else value)],
            preferred_magnitude=lambda: None,
        )
        for event, value in zip(events, values, strict=True)
    ]


def _plain_map(
    events: list[Any], outfile: Any = None, show: bool = True, title: Any = None, **_: Any
) -> Any:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(layout="constrained")
    axes.set(xlabel="Longitude", ylabel="Latitude", title=title or f"{len(events):,} events")
    if events:
        origins = (event.preferred_origin() or event.origins[0] for event in events)
        places = [(origin.longitude, origin.latitude, origin.depth) for origin in origins]
        longitude, latitude, metres = np.array(places, dtype=float).T
        magnitude = np.array([event.magnitudes[0].mag for event in events])
        longitude = longitude[0] + wrap_longitude(longitude - longitude[0])
        area = 8 * (1 + magnitude - magnitude.min()) ** 2
        dots = axes.scatter(longitude, latitude, area, metres / 1000, cmap="viridis_r")
        axes.set_aspect(1 / max(np.cos(np.radians(np.nanmean(latitude))), 0.01), "datalim")
        figure.colorbar(dots, label="Depth (km)")
    if outfile:
        figure.savefig(outfile)
        plt.close(figure)
    elif show:
        plt.show()
    return figure
