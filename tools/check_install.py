"""Run the main job, from picks to a QuakeML file, with the installed package and no test tools.

It works in a new folder, and fails if Python finds the checkout instead of an installed copy.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import obspy
import pandas as pd

import obspy_octo
from obspy_octo import Associator, Tuning, associate


def require(condition, fault):
    if not condition:
        raise SystemExit(fault)


def run_main_job():
    command = shutil.which("obspy-octo", path=Path(sys.executable).parent) or "obspy-octo"
    subprocess.run([command, "demo", "--quiet"], check=True)
    picks, inventory = pd.read_csv("demo/picks.csv"), obspy.read_inventory("demo/stations.xml")
    expected = len(pd.read_csv("demo/true-events.csv"))

    catalog = associate(picks, inventory)
    catalog.write("events.xml", format="QUAKEML")
    require(abs(len(catalog) / expected - 1) < 0.05, f"{len(catalog)} events of {expected}")
    require(obspy.read_events("events.xml") == catalog, "The file differs from the Catalog.")
    catalog[:3].write("events.obs", format="NLLOC_OBS_MULTI")  # an entry point of ObsPy

    fast, portable = (
        Associator(inventory, tuning=Tuning(vectorised=choice)).run(picks).events
        for choice in (True, False)
    )
    require(fast.equals(portable), "The vector and portable paths give different events.")
    return len(catalog)


def main():
    package, start = Path(obspy_octo.__file__).resolve().parent, Path.cwd()
    require(package.parent != Path(__file__).resolve().parents[1], "This is the checkout's copy.")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            count = run_main_job()
        finally:
            os.chdir(start)
    print(f"obspy-octo {obspy_octo.__version__} in {package} found {count} events.")


if __name__ == "__main__":
    main()
