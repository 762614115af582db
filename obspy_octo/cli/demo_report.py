"""What the demo found, beside what it simulated."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..result import Result
from ..synthetic import Simulation, score
from .demo_sequence import INTRUDERS, hypocentres


def against_truth(first: Result, relocated: Result, simulation: Simulation) -> str:
    figures, true = score(relocated, simulation), _true_events(relocated, simulation)
    off = (relocated.events["magnitude"] - true["magnitude"]).abs().median()
    before, after = (_between_neighbours(result.events, true) for result in (first, relocated))
    rejected = relocated.rejected.round({"backazimuth": 0, "slowness": 3})
    rejected["time"] = rejected["time"].dt.strftime("%H:%M:%S")
    return (
        f"Against the {len(simulation.events)} simulated events\n"
        f"  Found       recall {figures.recall:.1%}, precision {figures.precision:.1%}, "
        f"median epicentre error {figures.horizontal_error:.2f} km\n"
        f"  Magnitudes  median error {off:.2f}\n"
        f"  Relocation  median error between neighbours {1000 * before:.0f} m before, "
        f"{1000 * after:.0f} m after\n\n"
        f"Rejected, of {len(INTRUDERS)} simulated glitches and teleseisms\n"
        f"{rejected.to_string(index=False)}"
    )


def _true_events(result: Result, simulation: Simulation) -> pd.DataFrame:
    """For each event, the true one that made most of its picks; missing values for noise."""
    makers = pd.Series(simulation.picks["event"].to_numpy()[result.assignments["pick_idx"]])
    rows = makers.groupby(result.assignments["event_idx"]).agg(lambda own: own.mode().iloc[0])
    return simulation.events.reindex(rows[result.events["event_idx"]]).reset_index(drop=True)


def _between_neighbours(events: pd.DataFrame, true: pd.DataFrame) -> float:
    """The median error (km) of the step from an event to one of its ten nearest."""
    is_real = true["depth"].notna()
    places = hypocentres(true[is_real])
    errors = hypocentres(events[is_real]) - places
    nearest = cKDTree(places).query(places, range(2, 12))[1]
    return float(np.median(np.linalg.norm(errors[nearest] - errors[:, None], axis=2)))
