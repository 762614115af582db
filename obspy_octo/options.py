"""The associator's options, checked once."""

from __future__ import annotations

import math
import numbers
import os
from dataclasses import dataclass, field
from typing import Any

from .errors import InputError
from .magnitude_scale import AMPLITUDE_TYPES, COMPONENTS, DistanceTerm
from .model3d.model import Model, VelocityModel3D
from .readers.models3d.formats import holds_3d_model
from .region import Region
from .schema import usable_cores
from .velocity import VelocityModel

LOCATORS = ("likelihood", "edt", "edt-exponential")
COUNT_RULES = ("n_picks", "n_p_picks", "n_s_picks", "n_p_and_s_picks")
MOST_THREADS = 1024


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """The search's internals. The defaults suit every network that we have tried.

    :param thoroughness: Above 1, the search tries fainter candidates, and is slower.
    :param queue_limit: Cells that may wait for one pick before the search goes depth-first.
    :param repairs: Rounds in which events trade picks.
    :param sample_picks: Picks to calibrate on. By default 12,000, or 60 for each station.
    :param learn_station_terms: Whether stations get learned terms, and magnitude corrections.
    :param vectorised: Whether to use the processor's vector instructions. The events are the same.
    """

    thoroughness: float = 1.0
    queue_limit: int = 64
    repairs: int = 2
    sample_picks: int | None = None
    learn_station_terms: bool = True
    vectorised: bool = True

    def __post_init__(self) -> None:
        _require_number("thoroughness", self.thoroughness, 0.1, 100)
        _require_whole("queue_limit", self.queue_limit, 1, 10_000)
        _require_whole("repairs", self.repairs, 1, 100)
        if self.sample_picks is not None:
            _require_whole("sample_picks", self.sample_picks, 100, 10_000_000)


@dataclass(frozen=True, kw_only=True)
class Options:
    """As `Associator` takes them. None leaves the choice to calibration."""

    velocity_model: Model | None = None
    region: Region | None = None
    n_picks: int | None = None
    n_p_picks: int | None = None
    n_s_picks: int | None = None
    n_p_and_s_picks: int | None = None
    false_event_rate: float = 0.01
    association_cutoff_distance: float | None = None
    min_pick_fraction: float | None = None
    locator: str = "likelihood"
    location_model: Model | None = None
    p_threshold: float = 0.3
    s_threshold: float = 0.3
    crs: str | None = None  # as `checked_crs` gives it
    amplitude_type: str | None = None
    distance_term: DistanceTerm | None = None
    magnitude_components: str | None = None
    n_threads: int | None = None
    tuning: Tuning = field(default_factory=Tuning)

    def __post_init__(self) -> None:
        for name in COUNT_RULES:
            if getattr(self, name) is not None:
                _require_whole(name, getattr(self, name), 0, 100_000)
        _require_number("false_event_rate", self.false_event_rate, 1e-9, 0.5)
        if self.association_cutoff_distance is not None:
            _require_number(
                "association_cutoff_distance", self.association_cutoff_distance, 1e-3, math.inf
            )
        if self.min_pick_fraction is not None:
            _require_number("min_pick_fraction", self.min_pick_fraction, 0, 1)
        _require_number("p_threshold", self.p_threshold, 0, 1)
        _require_number("s_threshold", self.s_threshold, 0, 1)
        if self.n_threads is not None:
            _require_whole("n_threads", self.n_threads, 1, MOST_THREADS)
        _require_choice("locator", self.locator, LOCATORS)
        if self.amplitude_type is not None:
            _require_choice("amplitude_type", self.amplitude_type, tuple(AMPLITUDE_TYPES))
        if self.magnitude_components is not None:
            _require_choice("magnitude_components", self.magnitude_components, COMPONENTS)
        if not isinstance(self.region, Region | None):
            raise InputError(
                f"region={self.region!r} is no Region. Give "
                "Region(latitude=(south, north), longitude=(west, east), depth=(top, bottom))."
            )
        if not isinstance(self.tuning, Tuning):
            raise InputError(
                f"tuning={self.tuning!r} is no Tuning. Give Tuning(...), or leave it out."
            )

    @property
    def threads(self) -> int:
        return usable_cores() if self.n_threads is None else int(self.n_threads)


def as_model(name: str, model: Any) -> Model | None:
    if isinstance(model, str | os.PathLike):
        return (VelocityModel3D if holds_3d_model(model) else VelocityModel).read(model)
    if isinstance(model, Model | None):
        return model
    raise InputError(
        f"{name} cannot be a {type(model).__name__}. Give a VelocityModel, such as "
        "VelocityModel.from_nodes(depth, vp, vs), a VelocityModel3D, or the path or name of one."
    )


def _require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name}={value!r} is unknown. Use one of {', '.join(choices)}.")


def _require_number(name: str, value: Any, least: float, most: float, kind: str = "number") -> None:
    if isinstance(value, bool) or not (
        isinstance(value, numbers.Real) and least <= float(value) <= most
    ):
        raise InputError(
            f"{name}={value!r} is out of range. Give a {kind} from {least:g} to {most:g}."
        )


def _require_whole(name: str, value: Any, least: int, most: int) -> None:
    _require_number(name, value, least, most, "whole number")
    if value != int(value):
        raise InputError(f"{name}={value!r} has a fraction. Give a whole number.")
