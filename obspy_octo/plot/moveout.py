"""One event's picks against distance, beside their residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..errors import InputError
from ..formatting import counted
from ..projection import WGS84
from ..schema import SECOND
from ..solution import Solution
from ..tables.times import to_nanoseconds
from ..velocity import Sources
from . import style
from .pick_table import picks_between
from .waveforms import draw_waveforms

if TYPE_CHECKING:
    from obspy import Stream


_MOST_NAMES = 55
_DISTANCE_MARGIN = (
    1.15  # silent stations are shown out to this many times the farthest pick's distance
)


def plot_moveout(solution: Solution, event_idx: int, stream: Stream | None = None) -> Figure:
    """Waveforms would overlap at their true distances, so with them each station gets a row."""
    event = _event(solution, event_idx)
    origin = int(event["time"].value)
    own = solution.assignments[solution.assignments["event_idx"] == event_idx]
    own = own.assign(seconds=(to_nanoseconds(own["time"]) - origin) / SECOND)
    stations = _stations_in_range(solution, event, own["site_idx"])
    stations["y"] = stations["distance"] if stream is None else np.arange(len(stations))
    own = own.assign(y=stations["y"].loc[own["site_idx"]].to_numpy())
    latest = max([*own["seconds"], *stations["S"], 1e-3])
    window = (-0.06 * latest, (1.12 if stream is None else 1.35) * latest)

    figure = style.new_figure(float(np.clip(2.2 + 0.2 * len(stations), 4.5, 9 if stream else 7)))
    main, side = figure.subplots(1, 2, sharey=True, width_ratios=[5, 1])
    if stream is None:
        _draw_curves(main, solution, event, stations)
        _name_at_distances(main, side, stations)
    else:
        draw_waveforms(main, stream, stations, origin, window)
        _draw_row_predictions(main, stations)
        _name_rows(main, side, stations)
    _draw_own_picks(main, side, own)
    _draw_other_picks(main, solution, event_idx, stations, origin, window)

    main.set(xlim=window, xlabel="Time after origin (s)")
    main.axvline(0, color="0.2", lw=0.5, ls=":")
    main.tick_params(axis="x", labelsize="small")
    main.set_title(_title(event), loc="left", size="medium")
    figure.legend(loc="outside lower center", ncols=5, **style.LEGEND)
    return figure


def _event(solution: Solution, event_idx: int) -> pd.Series:
    numbers = solution.events["event_idx"]
    if not (isinstance(event_idx, (int, np.integer)) and (numbers == event_idx).any()):
        cure = f"Give a number from {numbers.min()} to {numbers.max()}."
        raise InputError(
            f"There is no event {event_idx!r}. "
            + (cure if len(numbers) else "The result has no events; print it to see why.")
        )
    return solution.events[numbers == event_idx].iloc[0]


def _stations_in_range(solution: Solution, event: pd.Series, picked: pd.Series) -> pd.DataFrame:
    """Nearest first, indexed by site, with the distance (km) and the predicted P and S (s)."""
    stations = solution.stations.reset_index(drop=True)
    east, north = stations[["longitude", "latitude"]].to_numpy(float).T
    here = np.full_like(east, event["longitude"]), np.full_like(north, event["latitude"])
    _, _, metres = WGS84.inv(*here, east, north)
    stations["distance"] = metres / 1000
    near = stations["distance"] <= _DISTANCE_MARGIN * stations["distance"].loc[picked].max()
    stations = stations[near].sort_values(["distance", "elevation"])
    place = (np.full(len(stations), event[name]) for name in ("latitude", "longitude", "depth"))
    sources = Sources._make([*place, stations["distance"].to_numpy()])
    model, sites = solution.context.velocity_model, stations.index.to_numpy()
    for phase in "PS":
        stations[phase] = stations[f"{phase.lower()}_residual"].fillna(0.0)
        stations[phase] += model._trace(phase, solution.stations, sites, sources)[0]
    return stations


def _draw_curves(axes: Axes, solution: Solution, event: pd.Series, stations: pd.DataFrame) -> None:
    """The mean model's times to the median sensor, without station terms."""
    model = solution.context.velocity_model._layered(solution.stations)
    distance = np.linspace(0, max(1.04 * stations["distance"].max(), 1e-3), 150)
    receiver = stations["elevation"].median() / -1000
    for phase, colour in style.PHASE_COLOURS.items():
        times = model.travel_time(phase, distance, event["depth"], receiver)
        axes.plot(times, distance, color=colour, lw=0.9, label=f"Model {phase}")
    axes.set(ylim=(-0.015 * distance[-1], distance[-1]), ylabel="Epicentral distance (km)")
    axes.tick_params(axis="y", labelsize="small")


def _draw_row_predictions(axes: Axes, stations: pd.DataFrame) -> None:
    for phase, colour in style.PHASE_COLOURS.items():
        ends = stations["y"] - 0.42, stations["y"] + 0.42
        axes.vlines(stations[phase], *ends, colour, lw=1, label=f"Predicted {phase}", zorder=2.5)


def _name_at_distances(main: Axes, side: Axes, stations: pd.DataFrame) -> None:
    gap = main.get_ylim()[1] / (7.5 * (main.figure.bbox.height / main.figure.dpi - 1.3))
    named = stations[style.spaced(stations["distance"].to_numpy(), gap)]
    names = side.secondary_yaxis("right")
    labels = list(map(style.display_name, named["id"]))
    names.set_ticks(named["distance"], labels, size="x-small", **style.AS_TEXT)


def _name_rows(main: Axes, side: Axes, stations: pd.DataFrame) -> None:
    main.set_ylim(-0.8, len(stations) - 0.2)
    style.name_ticks(main.yaxis, stations["id"], _MOST_NAMES)
    distances = side.secondary_yaxis("right")
    style.name_ticks(distances.yaxis, map("{:.3g}".format, stations["distance"]), _MOST_NAMES)
    distances.set_ylabel("Epicentral distance (km)")


def _draw_own_picks(main: Axes, side: Axes, own: pd.DataFrame) -> None:
    size = float(np.clip(45 / np.sqrt(len(own) + 1), 3, 5))
    for phase, colour in style.PHASE_COLOURS.items():
        picks = own[own["phase"] == phase]
        look: dict[str, Any] = {"marker": style.PHASE_MARKERS[phase], "color": colour, "ls": ""}
        look |= {"mec": "white", "mew": 0.4, "zorder": 3}
        main.plot(picks["seconds"], picks["y"], ms=size, label=f"{phase} pick", **look)
        side.errorbar(
            picks["residual"], picks["y"], xerr=picks["time_sigma"], ms=0.8 * size, lw=0.5, **look
        )
    limit = max(np.abs(side.get_xlim()))
    side.axvline(0, color="0.2", lw=0.5)
    side.set(xlim=(-limit, limit), xlabel="Residual (s)")
    side.xaxis.set_major_locator(MaxNLocator(3, symmetric=True))
    side.tick_params(labelsize="small", left=False)


def _draw_other_picks(
    axes: Axes,
    solution: Solution,
    event_idx: int,
    stations: pd.DataFrame,
    origin: int,
    window: tuple[float, float],
) -> None:
    picks = picks_between(solution, *(origin + round(seconds * SECOND) for seconds in window))
    picks = picks[(picks["event_idx"] != event_idx) & picks["site_idx"].isin(stations.index)]
    if len(picks):
        seconds, y = (picks["time"] - origin) / SECOND, stations["y"].loc[picks["site_idx"]]
        size = float(np.clip(60 / np.sqrt(len(picks)), 1, 4))
        rasterized = len(picks) > style.MOST_VECTOR_POINTS
        look: dict[str, Any] = {"color": "0.5", "ms": size, "mew": size / 5, "zorder": 1.5}
        axes.plot(seconds, y, "x", label="Other picks", rasterized=rasterized, **look)


def _title(event: pd.Series) -> str:
    north, east = event["latitude"], event["longitude"]
    return (
        f"Event {event['event_idx']}, {event['time']:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC\n"
        f"{abs(north):.4f}°{'S' if north < 0 else 'N'} {abs(east):.4f}°{'W' if east < 0 else 'E'}, "
        f"depth {event['depth']:.3g} km, {counted(event['n_picks'], 'pick')}, "
        f"rms {event['rms']:.2g} s"
    )
