"""How time and memory grow with picks, stations and empty time: python benchmarks/scale.py

Every run has a process of its own, and is timed from the files or the table of picks to the
result, calibration included. Use a quiet machine with 5 GB of free disk; Linux or macOS.
"""

import argparse
import math
import multiprocessing
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from comparison import cases
from comparison.memory import peak_megabytes

from obspy_octo import Associator, Region, VelocityModel, associate_files, read_result
from obspy_octo.synthetic import simulate

DAY = pd.Timedelta(days=1)
# For obspy_octo.synthetic: stations along each side, degrees between them, deepest km, and the
# fewest stations that record an event.
GRIDS = {
    "subduction": (5, 0.8, 200, 8),
    "shallow": (10, 2 / 9, 30, 14),
    "wide": (32, 2 / 9, 30, 14),
    "vast": (100, 2 / 9, 30, 14),
}


@dataclass
class Case:
    stations: pd.DataFrame
    options: dict
    picks: pd.DataFrame  # station, phase, time, event (-1 is noise)
    n_events: int


@dataclass
class Cost:
    seconds: float
    megabytes: float
    f1: float = math.nan

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def make_case(world, events_per_day, hours, published=True):
    """With one false pick for each true one. The published scenarios need their data."""
    if published and cases.DATA.is_dir():
        case = cases.load(f"{world}-{events_per_day}-1", hours)
        model = VelocityModel.from_nodes(*case.velocity[["depth", "vp", "vs"]].T.values, "flat")
        options = {"velocity_model": model, "region": Region(**case.region), **case.counts}
        picks = case.picks[["station", "phase", "time", "event"]]
        picks = picks.assign(time=pd.to_datetime(picks["time"], unit="s", utc=True))
        return Case(case.stations, options, picks, len(case.events))
    side, spacing, deepest, recorded = GRIDS[world]
    north, east = spacing * np.indices((side, side)).reshape(2, -1)
    stations = pd.DataFrame({"latitude": north, "longitude": east, "elevation": 0.0})
    stations["id"] = [f"XX.S{number}" for number in stations.index]
    region = Region((0, north.max()), (0, east.max()), (0, deepest))
    model = VelocityModel.from_layers([0, 35], [6.2, 8.0], [3.6, 4.5])
    count = round(events_per_day * hours / 24)
    simulation = simulate(
        stations, region, model, events=count, duration=hours * 3600, min_stations=recorded
    )
    return Case(stations, {"velocity_model": model, "region": region}, simulation.picks, count)


def count_matches(assignments, sizes):
    """Two events match if each holds 60 % of the other's picks. `sizes` repeats with the days."""
    true = assignments[assignments["event"] >= 0]
    pairs = true[["event_idx", "event"]].value_counts().reset_index(name="shared")
    found = pairs["event_idx"].map(assignments["event_idx"].value_counts())
    larger = np.maximum(found, sizes[pairs["event"].to_numpy() % len(sizes)])
    return int((pairs["shared"] >= 0.6 * larger).sum())


def event_sizes(case):
    return np.bincount(case.picks["event"] + 1, minlength=case.n_events + 1)[1:]


def run_in_memory(case):
    started = time.perf_counter()
    result = Associator(case.stations, **case.options).run(case.picks, progress=False)
    cost = Cost(time.perf_counter() - started, peak_megabytes())
    matches = count_matches(result.assignments, event_sizes(case))
    return replace(cost, f1=2 * matches / (len(result.events) + case.n_events))


def run_as_batch(stations, options, paths, output):
    shutil.rmtree(output, ignore_errors=True)
    return continue_batch(stations, options, paths, output)


def continue_batch(stations, options, paths, output):
    started = time.perf_counter()
    associate_files(paths, stations, output, progress=False, **options)
    return Cost(time.perf_counter() - started, peak_megabytes())


def measure(repeats, function, *arguments):
    """The quickest of some runs, each in a new process."""
    costs = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            costs.append(pool.submit(function, *arguments).result())
    return min(costs, key=lambda cost: cost.seconds)


def repeated(case, number):
    """A day's case, some days later, with events of other numbers."""
    event = case.picks["event"]
    return case.picks.assign(
        time=case.picks["time"] + number * DAY,
        event=event.where(event < 0, event + number * case.n_events),
    )


def write_days(case, days, folder):
    folder.mkdir(exist_ok=True)
    paths = [folder / f"{number:04}.parquet" for number in range(days)]
    for number, path in enumerate(paths):
        if not path.exists():
            repeated(case, number).to_parquet(path, index=False)
    return paths


def report(name, value, limit, at_least=False):
    holds = value >= limit if at_least else value <= limit
    bound = f"at {'least' if at_least else 'most'} {limit:g}"
    print(f"  {name:52}{value:10.4g}   {bound:15}{'ok' if holds else 'MISSED'}", flush=True)
    return holds


def tenfold(args, folder):
    case, days = make_case("subduction", 2000, args.hours), args.days
    paths = write_days(case, 10 * days, folder / "days")
    batches, in_memory = [], []
    for count in (days, 10 * days):
        job = (case.stations, case.options, paths[:count], folder / "out")
        batches.append(measure(args.repeats, run_as_batch, *job))
        picks = pd.concat([repeated(case, number) for number in range(count)], ignore_index=True)
        longer = replace(case, picks=picks, n_events=count * case.n_events)
        in_memory.append(measure(args.repeats, run_in_memory, longer))
        print(f"  {len(picks):,} picks: batch {batches[-1]}; in memory {in_memory[-1]}")
    return [
        report("time, in memory", in_memory[1].seconds / in_memory[0].seconds, 11),
        report("time, as a batch", batches[1].seconds / batches[0].seconds, 11),
        report("peak memory, as a batch", batches[1].megabytes / batches[0].megabytes, 1.5),
    ]


def year(args, folder):
    """One simulated day is repeated, so the truth is as hard in the year as in the day."""
    case, output = make_case("subduction", 2000, args.hours), folder / "out"
    paths = write_days(case, args.year, folder / "days")
    cost = measure(1, run_as_batch, case.stations, case.options, paths, output)
    first, sizes, matches, found = case.picks["time"].min() - DAY, event_sizes(case), 0, 0
    for day in range(0, args.year + 2, 30):
        month = read_result(output, start=first + day * DAY, end=first + (day + 30) * DAY)
        matches += count_matches(month.assignments, sizes)
        found += len(month.events)
    f1, single = 2 * matches / (found + args.year * case.n_events), measure(1, run_in_memory, case)
    print(f"  {args.year * len(case.picks):,} picks: {cost}, F1 {f1:.4f}; one day {single.f1:.4f}")
    return [
        report("peak memory (MB)", cost.megabytes, 2000),
        report("difference in F1", abs(f1 - single.f1), 0.005),
    ]


def growth(args, folder):
    """A batch of 100 days takes a late day from among them, and then the next days one by one.

    The last chunk fills and splits, so the days differ in cost. The dearest counts.
    """
    verdicts = []
    for rate in (2000, 100):
        case, output = make_case("subduction", rate, args.hours), folder / "out"
        paths, job = write_days(case, 107, folder / f"days-{rate}"), (case.stations, case.options)
        rounds = [
            [measure(1, run_as_batch, *job, paths[:50] + paths[51:101], output)]
            + [measure(1, continue_batch, *job, paths[:n], output) for n in range(101, 108)]
            for _ in range(args.repeats)
        ]
        steps = zip(*rounds, strict=True)
        whole, late, *later = (min(costs, key=lambda cost: cost.seconds) for costs in steps)
        dearest = max(later, key=lambda cost: cost.seconds)
        print(f"  {100 * len(case.picks):,} picks: {whole}; late day {late}; next day {dearest}")
        verdicts.append(report("a late day, against the whole", late.seconds / whole.seconds, 0.1))
        verdicts.append(report("the next day, likewise", dearest.seconds / whole.seconds, 0.1))
    return verdicts


def wide(args, folder):
    costs, per_pick = [], []
    for world, rate in (("shallow", 2000), ("wide", 5000)):
        case = make_case(world, rate, args.hours)
        costs.append(measure(args.repeats, run_in_memory, case))
        per_pick.append(costs[-1].seconds / len(case.picks))
        print(f"  {len(case.stations):,} stations, {len(case.picks):,} picks: {costs[-1]}")
    return [
        report("F1", costs[1].f1, 0.98, at_least=True),
        report("peak memory (MB)", costs[1].megabytes, 2000),
        report("time per pick, against 100 stations", per_pick[1] / per_pick[0], 3),
    ]


def vast(args, folder):
    """Each station sees about as many events in both networks."""
    per_pick = []
    for world, rate, hours in (("shallow", 2000, args.hours), ("vast", 200_000, args.hours / 12)):
        case = make_case(world, rate, hours, published=False)
        cost = measure(1, run_in_memory, case)
        per_pick.append(cost.seconds / len(case.picks))
        size = f"{len(case.stations):,} stations, {len(case.picks):,} picks"
        print(f"  {size}: {cost}, F1 {cost.f1:.3f}")
    return [report("time per pick, against 100 stations", per_pick[1] / per_pick[0], 3)]


def empty(args, folder):
    """A bulletin holds only events' picks. The limits of 1.25 and 1.1 allow for timing noise."""
    case = make_case("shallow", 2000, args.hours)
    picks = case.picks[case.picks["event"] >= 0]
    gaps = pd.to_timedelta(picks["event"] * (13 * 365 * 86_400 // case.n_events), unit="s")
    stray = picks.iloc[:1].assign(time=pd.Timestamp("1970-01-01T00:10Z"), event=-1)
    variants = {
        "as they are": picks,
        "over 13 years": picks.assign(time=picks["time"] + gaps),
        "one pick in 1970": pd.concat([stray, picks], ignore_index=True),
    }
    verdicts, plain = [], {}
    for name, table in variants.items():
        table.to_parquet(path := folder / "bulletin.parquet", index=False)
        job = (case.stations, case.options, path, folder / "out")
        costs = {
            "in memory": measure(args.repeats, run_in_memory, replace(case, picks=table)),
            "as a batch": measure(args.repeats, run_as_batch, *job),
        }
        for mode, cost in costs.items():
            base = plain.setdefault(mode, cost)
            print(f"  {len(table):,} picks, {name}, {mode}: {cost}")
            if base is not cost:
                verdicts.append(report("  time", cost.seconds / base.seconds, 1.25))
                verdicts.append(report("  peak memory", cost.megabytes / base.megabytes, 1.1))
    return verdicts


def main():
    parts = {part.__name__: part for part in (tenfold, year, growth, wide, vast, empty)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--days", type=int, default=6, help="in the smaller of the tenfold runs")
    parser.add_argument("--year", type=int, default=365, help="days in the year")
    parser.add_argument("--hours", type=float, default=24, help="of each day that have picks")
    parser.add_argument("--repeats", type=int, default=3, help="of the shorter runs")
    parser.add_argument("--folder", help="where the temporary files go")
    args = parser.parse_args()
    print("Cases from", "the paper" if cases.DATA.is_dir() else "obspy_octo.synthetic")
    verdicts = []
    with tempfile.TemporaryDirectory(dir=args.folder) as folder:
        for name in args.only:
            print(name, flush=True)
            verdicts += parts[name](args, Path(folder))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
