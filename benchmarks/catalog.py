"""From picks to a QuakeML file with no settings, beside PyOcto: python benchmarks/catalog.py

It times `associate(picks, inventory)` and `catalog.write(path, "QUAKEML")` on `italy`, each run in
a new process. PyOcto gets its settings, and its time is for its two tables alone. See README.md.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from comparison import cases, runners
from comparison.memory import peak_megabytes
from obspy import UTCDateTime
from obspy.core.event import Pick, WaveformStreamID
from obspy.core.inventory import Inventory, Network, Station

from obspy_octo import associate


def seisbench_picks(table):
    from seisbench.util import Pick, PickList

    times = map(UTCDateTime, table["time"])
    rows = zip(table["station"], times, table["probability"], table["phase"], strict=True)
    return PickList(Pick(name, at, at, at, top, phase) for name, at, top, phase in rows)


def obspy_picks(table):
    return [
        Pick(waveform_id=WaveformStreamID(*name.split(".")), phase_hint=phase, time=UTCDateTime(at))
        for name, phase, at in zip(table["station"], table["phase"], table["time"], strict=True)
    ]


KINDS = {"table": None, "SeisBench": seisbench_picks, "ObsPy": obspy_picks}


def as_inventory(stations):
    networks = {}
    for row in stations.itertuples():
        network, code, *_ = row.id.split(".")
        members = networks.setdefault(network, [])
        members.append(Station(code, row.latitude, row.longitude, row.elevation))
    return Inventory([Network(code, members) for code, members in networks.items()])


def measure(folder, kind, threads):
    """The memory of a table counts. That of pick objects, which the caller owns, does not."""
    before = peak_megabytes()
    picks = pd.read_pickle(folder / "picks.pickle")
    inventory = as_inventory(pd.read_pickle(folder / "stations.pickle"))
    if KINDS[kind]:
        picks = KINDS[kind](picks)
        before = peak_megabytes()
    path = folder / "events.xml"

    started = time.perf_counter()
    catalog = associate(picks, inventory, n_threads=threads, progress=False)
    associated = time.perf_counter()
    catalog.write(str(path), format="QUAKEML")
    written, megabytes = time.perf_counter(), peak_megabytes() - before

    count = len(catalog.events)
    built, size = time.perf_counter(), path.stat().st_size / 1e6
    path.unlink()
    return count, associated - started, written - associated, size, megabytes, built - written


def compare(hours, arguments):
    case = cases.load("italy", hours)
    theirs = float("nan")
    if not arguments.no_peer:
        python = arguments.peer_python or runners.install_peer()
        theirs = runners.run_peer(case, arguments.threads, python).seconds
    with tempfile.TemporaryDirectory() as name:
        case.picks.to_pickle(Path(name, "picks.pickle"))
        case.stations.to_pickle(Path(name, "stations.pickle"))
        for kind in arguments.kinds:
            command = [sys.executable, __file__, "--child", name, "--kinds", kind]
            command += ["--threads", str(arguments.threads)]
            runs = [json.loads(subprocess.check_output(command)) for _ in range(arguments.repeats)]
            count, first, second, size, memory, built = map(
                statistics.median, zip(*runs, strict=True)
            )
            print(
                f"| {hours:g} | {kind} | {count:,.0f} | {first:.2f} | {second:.2f} | {size:.0f} "
                f"| {theirs:.1f} | {theirs / (first + second):.0f} | {memory:.0f} | {built:.1f} |",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--hours", type=float, nargs="+", default=[6, 24], help="default: 6 24")
    add("--kinds", nargs="+", choices=KINDS, default=list(KINDS), help="of picks (default: all)")
    add("--repeats", type=int, default=5, help="of which the median counts (default: 5)")
    add("--threads", type=int, default=2, help="for each associator (default: 2)")
    add("--no-peer", action="store_true", help="never run PyOcto")
    add("--peer-python", type=Path, help="a Python with PyOcto 0.2.2 and Pyrocko")
    add("--child", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        print(json.dumps(measure(arguments.child, arguments.kinds[0], arguments.threads)))
        return
    print(
        "| Hours | Picks from | Events | `associate` (s) | `write` (s) | File (MB) | PyOcto (s) "
        "| Speed-up | Memory (MB) | Building every event (s) |\n|--:|---|" + "--:|" * 8
    )
    for hours in arguments.hours:
        compare(hours, arguments)


if __name__ == "__main__":
    main()
