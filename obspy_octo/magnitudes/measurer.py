"""A run's choice of scale and of readings, from its options and waveforms."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ..calibration import Calibration
from ..inputs.stations import StationSet
from ..magnitude_scale import Scale
from ..options import Options
from ..progress import Progress
from ..readers.responses import read_networks
from ..solution import Solution
from ..tables.frames import is_path
from .from_picks import pick_readings
from .run import StationMagnitudes


@dataclass(frozen=True, eq=False)
class Measurer:
    """It pickles if the waveforms do."""

    scale: Scale
    options: Options
    read_waveforms: Callable[[Solution, Progress | None], pd.DataFrame] | None

    def readings(self, solution: Solution, progress: Progress | None = None) -> pd.DataFrame:
        if self.read_waveforms is not None:
            return self.read_waveforms(solution, progress)
        return pick_readings(solution, str(self.options.amplitude_type))

    def calibrated(self, calibration: Calibration, magnitudes: StationMagnitudes) -> Calibration:
        """With the station corrections that these give."""
        if not self.options.tuning.learn_station_terms:
            return calibration
        return replace(calibration, _magnitude_corrections=magnitudes.learn())

    def measure(self, solution: Solution, learn: bool, progress: Progress | None) -> Solution:
        readings = self.readings(solution, progress)
        if readings.empty and len(solution.events):
            warnings.warn(
                "amplitude_type is given, but no event's picks have an amplitude, so there are no "
                "magnitudes. Give the picks a column `amplitude`, or give waveforms.",
                stacklevel=4,
            )
        magnitudes = StationMagnitudes(solution, readings, self.scale)
        if (calibration := solution.context.calibration) and learn:
            calibration = self.calibrated(calibration, magnitudes)
        return magnitudes.corrected(calibration)


def measurer_for(
    options: Options, station_set: StationSet, response_sources: Sequence[Any], waveforms: Any
) -> Measurer | None:
    """None if no magnitudes are asked for. Waveforms come before the picks' amplitudes."""
    components, term = options.magnitude_components or "horizontal", options.distance_term
    if waveforms is not None:
        from .from_waveforms import WaveformReader  # only now, since it imports ObsPy and SciPy

        # A term that was given for PGV does not hold for ML.
        scale = Scale(False, True, components, None if options.amplitude_type == "pgv" else term)
        networks = list(_networks(response_sources))
        return Measurer(scale, options, WaveformReader(waveforms, networks, station_set, scale))
    if options.amplitude_type is None:
        return None
    return Measurer(Scale(options.amplitude_type == "pgv", False, components, term), options, None)


def response_sources(inventory: Any) -> list[Any]:
    """The networks and paths among the stations as they were given. Tables hold no responses."""
    if is_path(inventory):
        return [os.path.abspath(os.path.expanduser(inventory))]
    if isinstance(inventory, list | tuple):
        return [source for part in inventory for source in response_sources(part)]
    if isinstance(inventory, pd.DataFrame):
        return []
    if hasattr(inventory, "networks"):
        return list(inventory.networks)
    return [inventory] if hasattr(inventory, "stations") else []


def _networks(sources: Sequence[Any]) -> Iterator[Any]:
    for source in sources:
        yield from read_networks(source) if is_path(source) else [source]
