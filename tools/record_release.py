"""Record the files and the interface of the installed release, for the tests in tests/releases.

    python tools/record_release.py tests/releases/VERSION

Run it once for each release, with that release and its `parquet` extra installed. It uses public
names alone, so that it serves any release. All picks are simulated.
"""

import argparse
import dataclasses
import io
import json
import pickle
import shutil
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import UTCDateTime
from obspy.core.event import Pick, WaveformStreamID
from public_interface import describe_interface

import obspy_octo as octo
from obspy_octo import compat
from obspy_octo.synthetic import simulate

LIBRARIES = ("numpy", "obspy", "pandas", "pyarrow")
REGION = {"latitude": [41.8, 42.2], "longitude": [12.7, 13.3], "depth": [1.0, 20.0]}
CRUST = {"depth": [0, 10, 30, 30], "vp": [5.2, 6.0, 6.7, 8.0], "vs": [3.0, 3.45, 3.85, 4.5]}
# None of these is a default, so that one that is lost on loading shows.
FLAT_CRUST = CRUST | {"earth": "flat"}
TUNING = {
    "thoroughness": 1.5, "queue_limit": 32, "repairs": 3, "sample_picks": 5000,
    "learn_station_terms": False, "vectorised": False,
}  # fmt: skip
OPTIONS = {
    "n_picks": 15, "n_p_picks": 4, "n_s_picks": 3, "n_p_and_s_picks": 2, "false_event_rate": 0.02,
    "association_cutoff_distance": 90.0, "min_pick_fraction": 0.2, "locator": "edt-exponential",
    "p_threshold": 0.4, "s_threshold": 0.2, "n_threads": 1,
}  # fmt: skip
FULL_TABLES = ("events", "assignments", "stations", "rejected", "station_magnitudes")
N_OBSPY_PICKS = 70  # each takes about a kilobyte


def record(folder):
    stations = station_table()
    earlier = simulated(stations, 60, "2020-01-01")  # enough to learn from, but too many to store
    calibration = octo.Associator(stations).run(earlier.picks).calibration
    simulation = simulated(stations, 8, "2020-02-01")
    write_inputs(folder, stations, simulation)
    picks = octo.read_picks(folder / "picks")
    results = run_all(folder, picks, calibration)

    calibration.save(folder / "calibration.json")
    (folder / "tables").mkdir()
    for name in ("result.csv", "result.parquet"):
        results["table"].write(folder / "tables" / name)
    write_batch(folder, calibration)
    write_compat_models(folder / "compat", stations)

    objects = {f"result-{name}": result for name, result in results.items()}
    objects["result-batch"] = octo.read_result(folder / "batch")
    objects |= {"calibration": calibration, **settings(folder)}
    full = {}
    if hasattr(octo, "VelocityModel3D"):  # from release 0.2.0 on
        result = objects["result-full"] = write_full_result(folder / "full", stations)
        full = {name: table_values(getattr(result, name)) for name in FULL_TABLES}
    expected = {
        "release": octo.__version__,
        "libraries": {name: version(name) for name in LIBRARIES},
        "pickles": write_pickles(folder / "pickles", objects | library_samples(picks)),
        "region": REGION,
        "velocity_model": FLAT_CRUST,
        "tuning": TUNING,
        "options": OPTIONS,
        "calibration": calibration_values(calibration),
        "results": {name: result_values(result) for name, result in results.items()},
        "full_result": full,
        "true_events": table_values(simulation.events),
    }
    write_json(folder / "expected.json", expected)
    interface = describe_interface(results["table"], folder / "picks", folder / "stations.csv")
    write_json(folder / "interface.json", interface)


def station_table():
    rng = np.random.default_rng(0)
    north, east = np.indices((3, 4)).reshape(2, -1) + rng.uniform(0.2, 0.8, (2, 12))
    columns = {
        "id": [f"XX.S{number:02}" for number in range(12)],
        "latitude": np.round(41.7 + 0.2 * north, 4),
        "longitude": np.round(12.6 + 0.2 * east, 4),
        "elevation": np.round(rng.uniform(0, 900, 12)),
    }
    return pd.DataFrame(columns)


def simulated(stations, events, start):
    """With a probability and an amplitude for each pick. Every start has the same delays."""
    world = stations, octo.Region(**REGION), octo.VelocityModel.from_nodes(**CRUST)
    simulation = simulate(
        *world, events=events, start=start, duration=90 * events, noise_ratio=0.3, station_delay=0.1
    )
    rng, count = np.random.default_rng(0), len(simulation.picks)
    picks = simulation.picks.assign(
        probability=rng.uniform(0.5, 1, count).round(2), amplitude=rng.uniform(1, 9, count).round(2)
    )
    return dataclasses.replace(simulation, picks=picks)


def write_inputs(folder, stations, simulation):
    """Two pick files. The last pick is from an unknown station, and so cannot be used."""
    stations.to_csv(folder / "stations.csv", index=False)
    stray = simulation.picks.tail(1).assign(station="XX.GONE", event=-1)
    picks = pd.concat([simulation.picks, stray], ignore_index=True)
    (folder / "picks").mkdir()
    picks[: len(picks) // 2].to_csv(folder / "picks" / "1.csv", index=False)
    picks[len(picks) // 2 :].to_csv(folder / "picks" / "2.csv", index=False)


def obspy_picks(picks):
    return [
        Pick(
            resource_id=f"smi:local/pick/{row.Index}",
            time=UTCDateTime(ns=row.time.value),
            waveform_id=WaveformStreamID(seed_string=f"{row.station}..HHZ"),
            phase_hint=row.phase,
            onset="impulsive",
        )
        for row in picks.itertuples()
    ]


def run_all(folder, picks, calibration):
    stations = folder / "stations.csv"
    return {
        "table": octo.Associator(stations).run(picks, calibration),
        "obspy": octo.Associator(stations).run(obspy_picks(picks[:N_OBSPY_PICKS]), calibration),
        "empty": octo.Associator(stations, n_picks=40).run(picks[:N_OBSPY_PICKS], calibration),
    }


def write_full_result(folder, stations):
    """In a 3D model, relocated, and with magnitudes, projected places and a rejected glitch."""
    vp = np.array([5.2, 6.0, 6.7])[:, None, None] + [[0, 0.02], [0.03, -0.02]]
    model = octo.VelocityModel3D.from_grid([0, 10, 30], [41.5, 42.5], [12.4, 13.6], vp, vp / 1.735)
    picks = simulated(stations, 14, "2020-03-01").picks
    instant = picks["time"].max() + pd.Timedelta("5min")
    glitch = pd.DataFrame({"station": stations["id"], "phase": "P", "time": instant, "event": -1})
    associator = octo.Associator(
        stations,
        velocity_model=model.with_grids(spacing=4),
        amplitude_type="iaspei",
        crs="EPSG:32633",
    )
    result = associator.run(pd.concat([picks, glitch], ignore_index=True)).relocate()
    assert len(result.rejected) == 1 and result.events["magnitude"].notna().all()
    folder.mkdir()
    result.calibration.save(folder / "calibration.json")
    for name in ("result.csv", "result.parquet"):
        result.write(folder / name)
    return result


def write_batch(folder, calibration):
    """Made elsewhere and moved, since its manifest names the pick files by their full paths."""
    with tempfile.TemporaryDirectory() as scratch:
        picks, output = (
            shutil.copytree(folder / "picks", Path(scratch, "picks")),
            Path(scratch, "b"),
        )
        octo.associate_files(picks, folder / "stations.csv", output, calibration=calibration)
        shutil.copytree(output, folder / "batch", ignore=shutil.ignore_patterns(".*"))


def write_compat_models(folder, stations):
    folder.mkdir()
    grid = pd.DataFrame(CRUST), 1.0, 100.0, 40.0
    compat.VelocityModel1D.create_model(*grid, folder / "model-1d")
    compat.StationSpecificVelocityModel1D.create_model(
        *grid, 2.0, stations, folder / "station-specific"
    )


def settings(folder):
    region, tuning = octo.Region(**REGION), octo.Tuning(**TUNING)
    model = octo.VelocityModel.from_nodes(**FLAT_CRUST)
    associator = octo.Associator(
        folder / "stations.csv", velocity_model=model, region=region, tuning=tuning, **OPTIONS
    )
    return {"region": region, "velocity-model": model, "tuning": tuning, "associator": associator}


def library_samples(picks):
    """Other libraries' objects alone. If one does not load, obspy-octo is not at fault."""
    return {
        "only-numpy": np.arange(3.0),
        "only-pandas": picks[:2].copy(),
        "only-obspy": obspy_picks(picks[:1]),
    }


def write_pickles(folder, objects):
    """Gives the classes and functions that each pickle names."""
    folder.mkdir()
    named = {}
    for name, value in objects.items():
        content = pickle.dumps(value, protocol=4)
        (folder / f"{name}.pickle").write_bytes(content)
        named[name] = names_in(content)
    return named


def names_in(content):
    names = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    Listing(io.BytesIO(content)).load()
    return sorted(names)


def table_values(table):
    """By column, with times in ns since 1970."""
    return {
        name: [time.value for time in column] if column.dtype.kind == "M" else column.tolist()
        for name, column in table.items()
    }


def result_values(result):
    tables = ("events", "assignments", "stations")
    return {name: table_values(getattr(result, name)) for name in tables}


def calibration_values(calibration):
    model = calibration.velocity_model
    return {
        "region": {name: getattr(calibration.region, name) for name in REGION},
        "velocity_model": {name: np.asarray(getattr(model, name)).tolist() for name in FLAT_CRUST},
        "station_terms": table_values(calibration.station_terms),
    }


def write_json(path, document):
    path.write_text(as_json(document) + "\n", encoding="utf-8")


def as_json(value, indent=""):
    """One line for each list or small mapping, which keeps the file short and readable."""
    line = json.dumps(value)
    if not isinstance(value, dict) or len(line) <= 140:
        return line
    inner = indent + " "
    lines = (f"{inner}{json.dumps(key)}: {as_json(part, inner)}" for key, part in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a new folder, named after the release")
    folder = parser.parse_args().folder
    if folder.exists():
        parser.error(f"{folder} exists, and a record is never rewritten. Give a new folder.")
    warnings.simplefilter("ignore", octo.UnusablePicksWarning)  # one is there on purpose
    # Results name their input files, and the record must not need those paths.
    with tempfile.TemporaryDirectory() as scratch:
        (made := Path(scratch, folder.name)).mkdir()
        record(made)
        shutil.copytree(made, folder)


if __name__ == "__main__":
    main()
