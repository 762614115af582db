"""What 3D models cost, and how exact their times are: `solver`, `times` or `run`."""

import argparse
import resource
import sys
import time
from pathlib import Path

import numpy as np

from obspy_octo import Associator, VelocityModel, VelocityModel3D, _core
from obspy_octo.synthetic import score, simulate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import worlds

ROUNDS = 7


def best_of(*calls):
    """The least seconds of each, tried in turns, and what each returned."""
    seconds, values = np.full(len(calls), np.inf), [None] * len(calls)
    for _ in range(ROUNDS):
        for number, call in enumerate(calls):
            start = time.perf_counter()
            values[number] = call()
            seconds[number] = min(seconds[number], time.perf_counter() - start)
    return seconds, values


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def solver():
    """One grid of 0.5 km in a constant gradient, on one thread, beside eikonalfm."""
    import eikonalfm

    across, down = np.arange(-30, 30.1, 0.5), np.arange(0, 30.1, 0.5)
    x, y, z = np.meshgrid(across, across, down, indexing="ij")
    ranges, speeds = np.sqrt(x * x + y * y + z * z), 4 + 0.08 * z
    exact = np.arccosh(1 + 0.08**2 * ranges**2 / (8 * speeds)) / 0.08
    vp, flat = speeds[0, 0, [0, -1]].reshape(2, 1, 1), np.zeros(len(across) ** 2)

    def ours():
        axes = {"east": across, "north": across, "down": down}
        grid = _core.StationGrid(sensor=(0, 0, 0), **axes, spherical=False)
        indices = _core.ModelIndices(levels=down / 30, rows=flat, columns=flat)
        _core.solve_grids([grid], indices=[indices], vp=vp, vs=vp / 2, threads=1)
        return grid.factors()[::2].reshape(z.shape)

    def theirs():
        return eikonalfm.factored_fast_marching(speeds, (60, 60, 0), (0.5, 0.5, 0.5), 2)

    seconds, factors = best_of(ours, theirs)
    for name, own, factor in zip(("obspy-octo", "eikonalfm"), seconds, factors, strict=True):
        print(f"{name:12}{own:6.3f} s, rms error {1e3 * rms(factor * ranges - exact):.3f} ms")
    print(f"{seconds[1] / seconds[0]:.1f} times as fast, on {z.size:,} nodes")


def on_nodes(vp_at, ratio_at, depth, half, side):
    km = np.linspace(-half, half, side)
    z, y, x = np.meshgrid(depth, km, km, indexing="ij")
    latitude, longitude = worlds.degrees(0, km)["latitude"], worlds.degrees(km, 0)["longitude"]
    vp = vp_at(x, y, z)
    return VelocityModel3D.from_grid(depth, latitude, longitude, vp, vp / ratio_at(x, y, z))


def times():
    """P times in layered models on the default grids, against the 1D solver's."""
    crust = [-2, 2, 2, 10, 10, 20, 20, 32, 32], [4, 4, 5.5, 5.5, 6, 6, 6.6, 6.6, 8]
    cases = {  # depths and vp, half the model's width, and half the network's
        "gradient": (([-2, 30], [4, 7]), 40, 35),
        "sediments": (([-2, 0, 0.2, 0.5, 2, 20], [0.6, 0.6, 1.8, 4, 6, 6.6]), 30, 25),
        "layers": (crust, 50, 45),
        "layers, regional": (crust, 300, 280),
        "layers, mostly beyond the model": (crust, 30, 200),
    }
    rng = np.random.default_rng(0)
    for name, ((depth, vp), half, spread) in cases.items():
        layered = VelocityModel.from_nodes(depth, vp, np.divide(vp, 1.73))
        speeds = layered.vp[:, None, None]
        model = on_nodes(lambda x, *_, v=speeds: v + 0 * x, lambda *_: 1.73, depth, half, 61)
        site = rng.integers(8, size=4000)
        sensors, sources = (
            worlds.degrees(*rng.uniform(-spread, spread, (2, n))) for n in (8, 4000)
        )
        sensors = {key: values[site] for key, values in sensors.items()}
        down, own = rng.uniform(0, 20, 4000), rng.uniform(-1, 1, 8)[site]
        exact = layered.travel_time("P", worlds.km_between(sources, sensors), down, own)
        errors = model.travel_time("P", (*sources.values(), down), (*sensors.values(), own)) - exact
        print(f"{name:32} rms {1e3 * rms(errors):3.0f} ms of a median {np.median(exact):.0f} s")


def run():
    """100 stations over 100 by 100 by 30 km, with a fault, a basin and a vp/vs that varies."""

    def vp_at(x, y, z):
        basin = np.exp(-((x - 15) ** 2 + y**2) / 15**2 - z / 3)
        return (5 + 1.6 * np.tanh(z / 9)) * (1 + 0.06 * np.tanh(x + y / 2)) * (1 - 0.3 * basin)

    model = on_nodes(vp_at, lambda x, y, z: 1.75 + 0.05 * np.sin(y / 9), np.arange(31.0), 50, 101)
    stations, start = worlds.grid(10, 100), time.perf_counter()
    Associator(stations, velocity_model=model)
    print(f"grids: {time.perf_counter() - start:.0f} s")
    for events in (500, 2000):
        runs = []
        for own in (model, model._layered()):
            made = simulate(
                stations, worlds.square(90, (1, 20)), own, events=events, duration=86400
            )
            runs.append((Associator(stations, velocity_model=own), made))
        seconds, results = best_of(*(lambda a=a, made=made: a.run(made.picks) for a, made in runs))
        print(
            f"{events} events a day: {seconds[0]:.2f} s, {seconds[0] / seconds[1]:.2f} times as "
            f"long as in 1D; F1 {score(results[0], runs[0][1]).f1:.3f}"
        )
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (solver, times, run)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
