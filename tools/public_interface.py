"""Describe the installed package's signatures, columns, flags and plugins, for JSON."""

import argparse
import dataclasses
import importlib
import inspect
from importlib.metadata import distribution
from unittest import mock

from obspy_octo import compat, read_picks, read_stations
from obspy_octo.synthetic import simulate

MODULES = ("obspy_octo", "obspy_octo.synthetic", "obspy_octo.compat")
# Only the package makes these, so their constructors are no part of the interface.
MADE_BY_THE_PACKAGE = ("Calibration", "Result")


def describe_interface(result, pick_path, station_path):
    """The result is that of a run on these picks and stations."""
    return {
        "names": public_names(),
        "columns": column_types(result, pick_path, station_path),
        "commands": commands(),
        "entry_points": entry_points(),
    }


def public_names():
    """Each public function, class and member of a class, by its dotted name."""
    names = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, dotted = getattr(module, name), f"{module.__name__}.{name}"
            names[dotted] = describe(value)
            if inspect.isclass(value):
                names |= {f"{dotted}.{key}": member for key, member in members(value).items()}
    return names


def describe(value):
    if inspect.isclass(value):
        bases = [base.__name__ for base in value.__mro__ if base.__module__ == "builtins"]
        if issubclass(value, Exception) or value.__name__ in MADE_BY_THE_PACKAGE:
            return {"kind": "class", "bases": bases}
        return {"kind": "class", "bases": bases, "parameters": parameters(value)}
    if inspect.isroutine(value) and callable(value):
        return {"kind": "function", "parameters": parameters(value)}
    return {"kind": "attribute"}  # to a caller, a field and a property are alike


def members(cls):
    names = {name for base in cls.__mro__ if base.__module__ != "builtins" for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    public = sorted(name for name in names if not name.startswith("_"))
    return {name: describe(getattr(cls, name, None)) for name in public}


def parameters(function):
    """By name: how each is passed, and its default as source text. None means that it has none."""
    return {
        name: [one.kind.name.lower(), None if one.default is one.empty else repr(one.default)]
        for name, one in inspect.signature(function).parameters.items()
    }


def column_types(result, pick_path, station_path):
    """Of every table that the package gives. Text has another dtype in each series of pandas."""
    picks, stations = read_picks(pick_path), read_stations(station_path)
    calibration = result.calibration
    simulation = simulate(stations, calibration.region, calibration.velocity_model, events=2)
    events, assignments = run_as_pyocto(picks, stations, calibration.region)
    tables = {
        "Result.events": result.events,
        "Result.assignments": result.assignments,
        "Result.stations": result.stations,
        "Calibration.station_terms": calibration.station_terms,
        "read_picks": picks,
        "read_stations": stations,
        "Simulation.picks": simulation.picks,
        "Simulation.events": simulation.events,
        "Simulation.stations": simulation.stations,
        "compat events": events,
        "compat assignments": assignments,
    }
    later = (name for name in ("rejected", "station_magnitudes") if hasattr(result, name))
    tables |= {f"Result.{name}": getattr(result, name) for name in later}
    return {
        name: {key: "text" if kind.kind == "O" else str(kind) for key, kind in table.dtypes.items()}
        for name, table in tables.items()
    }


def run_as_pyocto(picks, stations, region):
    area = region.latitude, region.longitude, region.depth
    associator = compat.OctoAssociator.from_area(*area, compat.VelocityModel0D(5.6, 3.2, 1.5), 60)
    known = picks[picks["station"].isin(stations["id"])]
    seconds = known.assign(time=[time.timestamp() for time in known["time"]])
    return associator.associate(seconds, associator.transform_stations(stations.copy()))


def commands():
    """The arguments of the program and of each of its commands."""
    program = command_line_parser()
    (choice,) = (one for one in program._actions if one.nargs == argparse.PARSER)
    parsers = {"obspy-octo": program} | {f"obspy-octo {k}": v for k, v in choice.choices.items()}
    return {name: arguments(parser) for name, parser in parsers.items()}


def command_line_parser():
    """Caught as the program uses it, since the function that builds it is private."""
    (script,) = distribution("obspy-octo").entry_points.select(name="obspy-octo")
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        try:
            script.load()()
        except SystemExit:
            return parse.call_args.args[0]
    raise RuntimeError("obspy-octo did not parse its arguments with argparse.")


def arguments(parser):
    """By flag, or by place if they have none."""
    described, places = {}, 0
    for action in parser._actions:
        places += not action.option_strings
        for name in action.option_strings or [f"positional {places}"]:
            described[name] = {
                "nargs": action.nargs,
                "type": getattr(action.type, "__name__", "str"),
                "repeats": isinstance(action, argparse._AppendAction),
                "default": None if action.default == argparse.SUPPRESS else action.default,
                "required": action.required,
                "choices": action.choices and list(action.choices),
            }
    return described


def entry_points():
    """Their groups and names. What they point at is private."""
    return sorted([one.group, one.name] for one in distribution("obspy-octo").entry_points)
