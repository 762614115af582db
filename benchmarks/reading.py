"""Time to read a table of picks from CSV and from Parquet: python benchmarks/reading.py PICKS.csv

It uses public names alone, so it runs on any release.
"""

import argparse
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import pandas as pd

from obspy_octo import read_picks


def main(path):
    with tempfile.TemporaryDirectory() as folder:
        as_text, as_times = Path(folder, "text.parquet"), Path(folder, "times.parquet")
        pd.read_csv(path).to_parquet(as_text)
        read_picks(path).to_parquet(as_times)
        files = {"CSV": path, "Parquet, times as text": as_text, "Parquet": as_times}
        for name, file in files.items():
            wall, cpu = (
                min(timeit.repeat(partial(read_picks, file), number=1, repeat=25, timer=timer))
                for timer in (time.perf_counter, time.process_time)
            )
            print(f"{name:24}{1000 * wall:9.2f} ms{1000 * cpu:9.2f} ms of CPU")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picks", type=Path, help="a CSV file of picks")
    main(parser.parse_args().picks)
