"""Other tools' names for our columns. A name makes a column a candidate; its values decide."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..errors import InputError, shown
from .cells import TableSource, numbers
from .labels import split_unit

Found = dict[str, Hashable]  # the label of each of our columns


@dataclass(frozen=True)
class TableKind:
    """One kind of table: our columns, each with its aliases from most to least trusted."""

    name: str  # of the rows, such as "picks"
    aliases: dict[str, str]
    required: tuple[str, ...]
    # Columns that together give required ones, and those that they give.
    stand_ins: dict[str, str] = field(default_factory=dict)
    is_exact: bool = False  # whether numbers must keep their last bit, which can take longer

    @functools.cached_property
    def _meanings(self) -> dict[str, list[tuple[str, int]]]:
        """Our columns that a name may mean, each with the name's rank among its aliases."""
        meanings: dict[str, list[tuple[str, int]]] = {}
        for ours, aliases in self.aliases.items():
            for rank, name in enumerate(aliases.split()):
                meanings.setdefault(name, []).append((ours, rank))
        return meanings

    def candidates(self, labels: Iterable[Hashable]) -> dict[str, list[Hashable]]:
        """The labels that may be each of our columns, from most to least trusted."""
        ranked: dict[str, dict[Hashable, int]] = {}
        for label in labels:
            for ours, rank in self._meanings.get(split_unit(label)[0], ()):
                ranked.setdefault(ours, {})[label] = -1 if label == ours else rank
        return {ours: sorted(ranks, key=ranks.__getitem__) for ours, ranks in ranked.items()}

    def find(self, labels: Iterable[Hashable]) -> Found:
        """The most trusted label of each of our columns that is there."""
        return {ours: own[0] for ours, own in self.candidates(labels).items()}

    def missing(self, labels: Iterable[Hashable]) -> list[str]:
        """The required columns that are not there."""
        given = set(found := self.find(labels))
        for parts, wholes in self.stand_ins.items():
            if all(part in found for part in parts.split()):
                given.update(wholes.split())
        return [ours for ours in self.required if ours not in given]

    def require(self, labels: Iterable[Hashable], name: str) -> Found:
        """As `find`, but each required column must be there, and none twice."""
        labels = list(labels)
        if missing := self.missing(labels):
            has = ", ".join(map(shown, labels[:12])) + (", ..." if len(labels) > 12 else "")
            raise InputError(
                f"{name} has no {' or '.join(missing)} column; it has {has or 'no columns'}. "
                f"A table of {self.name} needs columns named {', '.join(self.required)}."
            )
        found = self.find(labels)
        for ours, label in found.items():
            if labels.count(label) > 1 and ours not in _TIME_PARTS:
                raise InputError(f"{name} has two columns named {shown(label)}. Remove one.")
        return found

    def without(self, names: str) -> TableKind:
        """The same kind, less these aliases."""
        dropped = names.split()
        kept = {
            ours: " ".join(name for name in aliases.split() if name not in dropped)
            for ours, aliases in self.aliases.items()
        }
        return replace(self, aliases=kept)


_CODE_PARTS = {
    "network": "network networkcode net",
    "location": "location locationcode loc",
    "channel": "channel channelcode cha chan",
}
_TIME_PARTS = {
    "year": "year yr yyyy",
    "month": "month mon mo",
    "day": "day dy dd",
    "day_of_year": "dayofyear doy julday jday julianday yday",
    "hour": "hour hours hr hh",
    "minute": "minute minutes min mn mi",
    "hour_minute": "hhmm hrmn hourmin hourminute",
    "second": "second seconds sec secs ss",
    "millisecond": "millisecond milliseconds msec",
    "microsecond": "microsecond microseconds usec",
}
_UNCERTAINTY = "uncertainty timeuncertainty pickuncertainty timeerror pickerror"
_ONE_PHASE = (
    "#arrivaltime #time #picktime #arrival #pick #onset #onsettime #sec #seconds "
    "time# arrival# pick#"
)
ARRIVAL_NAMES = "phasetime picktime arrivaltime onsettime"  # no other time is called so
PICKS = TableKind(
    "picks",
    {
        "station": "station stationid traceid seedid waveformid stationcode stationname sta id "
        "stacode stn code name",
        "phase": "phase phasetype phasehint phasename type",
        "time": "time phasetime timestamp peaktime picktime arrivaltime datetime times onsettime "
        "utcdatetime utctime arrival hhmmss secondsofday timeofday",
        "probability": "probability phasescore prob peakvalue confidence",
        "amplitude": "amplitude phaseamplitude phaseamp amp",
        "uncertainty": " ".join(
            name + unit for unit in ("", "s", "ms") for name in _UNCERTAINTY.split()
        ),
        "date": "date pickdate arrivaldate yyyymmdd",
        **_TIME_PARTS,
        "zone": "timezone tz utcoffset",
        "origin_time": "origintime eventtime eventorigintime origin otime ot",
        "travel_time": "traveltime ttime tt",
        "start": "t0 begintime starttime",  # of the trace that was picked
        "sample": "phaseindex",
        "sampling_rate": "samplingrate samplerate",
        "sampling_interval": "dt delta",
        "file": "fname filename",
        **{f"{wave}_time": _ONE_PHASE.replace("#", wave) for wave in "ps"},
        **{f"{wave}_alone": f"{wave} t{wave}" for wave in "ps"},  # these say little unless paired
        **{f"{wave}_travel": f"{wave}traveltime {wave}tt tt{wave}" for wave in "ps"},
        **{f"{wave}_samples": f"{wave}idx it{wave}" for wave in "ps"},
        **_CODE_PARTS,
    },
    required=("station", "phase", "time"),
    stand_ins={
        **dict.fromkeys(["p_time", "s_time", "p_alone s_alone"], "phase time"),
        **dict.fromkeys(["p_travel", "s_travel", "p_samples", "s_samples"], "phase time"),
        **dict.fromkeys(["date", "year second", "year minute", "start sample"], "time"),
        "origin_time travel_time": "time",
        "file p_samples": "station",
    },
)
_STATION = "{0} station{0} sta{0} site{0} gps{0}"
STATIONS = TableKind(
    "stations",
    {
        "id": "id stationid traceid seedid station stationcode sta code stationname name "
        "stacode stn sitecode site",
        "latitude": f"latitude lat {_STATION.format('latitude')} {_STATION.format('lat')} stla",
        "longitude": f"longitude lon lng long {_STATION.format('longitude')} "
        f"{_STATION.format('lon')} stlo",
        "elevation": "elevation elev elv ele stationelevation stationelv stel altitude alt height "
        "sensorelevation stationelev",
        "ground": "groundelevation surfaceelevation",
        "burial": "sensordepth boreholedepth burialdepth burial localdepth stdp depth",
        "water_depth": "waterdepth",
        "p_residual": "presidual presiduals",
        "s_residual": "sresidual sresiduals",
        "start_time": "starttime startdate",
        "end_time": "endtime enddate",
        "easting": "easting eastings utmeasting utme utmx xutm east",
        "northing": "northing northings utmnorthing utmn utmy yutm north",
        "x": "x pointx xcoord",
        "y": "y pointy ycoord",
        "z": "z pointz zcoord",
        **_CODE_PARTS,
    },
    required=("id", "latitude", "longitude"),
    stand_ins=dict.fromkeys(["easting northing", "x y"], "latitude longitude"),
)
VELOCITIES = TableKind(
    "velocities",
    {
        "depth": "depth z dep",
        "top": "top topdepth depthtop layertop depthtotop ztop",
        "bottom": "bottom base bottomdepth depthbottom zbottom",
        "thickness": "thickness thick layerthickness",
        "vp": "vp pvelocity velocityp pvel velp pwavevelocity alpha velocity vel",
        "vs": "vs svelocity velocitys svel vels swavevelocity beta",
        "ratio": "vpvs vpvsratio ratio",
        "poisson": "poisson poissonratio poissonsratio",
        **{f"{v}_gradient": f"{v}grad {v}gradient grad{v} d{v}dz" for v in ("vp", "vs")},
        "earth": "earth",
    },
    required=("depth", "vp"),
    stand_ins={"top": "depth", "thickness": "depth"},
)


def renamed(table: pd.DataFrame, found: Found, wanted: tuple[str, ...]) -> pd.DataFrame:
    """With our names for these columns. One that had such a name, and lost, gets "input_"."""
    ours = {found[name]: name for name in wanted if name in found}
    for name in {*ours.values()} & {*table.columns} - ours.keys():
        ours[name] = free_name(table, f"input_{name}")
    table = table.copy(deep=False)
    table.columns = pd.Index([ours.get(label, label) for label in table.columns])
    return table


def free_name(table: pd.DataFrame, name: str) -> str:
    while name in table.columns:
        name = f"input_{name}"
    return name


def with_uncertainty(picks: pd.DataFrame, label: Hashable, source: TableSource) -> pd.DataFrame:
    """With the column of this label, if any, copied to `uncertainty` in s.

    It is not renamed, since programs for release 0.1.0 find it in the assignments as they gave it.
    """
    if label is not None and picks[label].dtype.kind == "m":
        return picks.assign(uncertainty=picks[label].to_numpy("m8[ns]") / np.timedelta64(1, "s"))
    if label is None or label == "uncertainty":
        return picks
    name, unit = split_unit(label)
    if unit not in ("", "s", "sec"):  # such as an event's, in km
        return picks
    per_second = 1000 if name.endswith("ms") else 1
    return picks.assign(uncertainty=numbers(picks[label], source) / per_second)
