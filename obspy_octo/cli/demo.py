"""Simulate aftershocks among glitches and teleseisms, and make a relocated catalogue of them."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..errors import InputError
from . import options, outputs

_TRUTH = "true-events.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="demo", metavar="FOLDER", help="default: demo")
    options.add_quiet_argument(parser)


def run(args: argparse.Namespace) -> None:
    from ..associator import Associator
    from ..tables.atomic import replacing_all
    from .demo_report import against_truth
    from .demo_sequence import AMPLITUDE_TYPE, as_inventory, simulate_sequence

    folder = Path(args.output)
    if folder.is_dir() and any(folder.iterdir()) and not (folder / _TRUTH).exists():
        raise InputError(f"{folder} holds files that are not the demo's. Give another --output.")
    folder.mkdir(parents=True, exist_ok=True)
    picks, stations, events, figure = (
        str(folder / name) for name in ("picks.csv", "stations.xml", "events.xml", "map.png")
    )
    outputs.prepare_figure(figure)

    simulation = simulate_sequence()
    with replacing_all([picks, stations, folder / _TRUTH]) as scratches:
        simulation.picks.drop(columns="event").to_csv(scratches[0], index=False)
        as_inventory(simulation.stations).write(str(scratches[1]), format="STATIONXML")
        simulation.events.to_csv(scratches[2], index=False)

    associator = Associator(stations, amplitude_type=AMPLITUDE_TYPE)
    first = associator.run(picks, progress=False if args.quiet else None)
    result = first.relocate()
    result.write(events)
    outputs.save_figure(result.plot(), figure)
    if not args.quiet:
        print(f"{result}\n\n{against_truth(first, result, simulation)}")
        print(f"\nRead {picks} and {stations}.\nWrote {events} and {figure}.")
