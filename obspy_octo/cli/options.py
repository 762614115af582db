"""The flags of every command that associates, and the objects that they stand for."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..errors import InputError

if TYPE_CHECKING:
    from ..associator import Associator
    from ..calibration import Calibration

# Keywords of `Associator` whose flag has the same name: type, placeholder and help.
_MODELS = {
    "velocity_model": (
        str,
        "FILE",
        "a 1D or 3D model, or a name such as iasp91 (default: learned)",
    ),
    "location_model": (str, "FILE", "another model, for the final locations only"),
}
# Keywords of `VelocityModel3D.read`, whose flags start with --model.
_FILES_3D: dict[str, dict[str, Any]] = {
    "origin": {"type": float, "nargs": 2, "metavar": ("LAT", "LON"), "help": "of x = y = 0"},
    "rotation": {"type": float, "metavar": "DEGREES", "help": "the azimuth of the y axis"},
    "handedness": {"choices": ["right", "left"], "help": "right if x is east when y is north"},
    "crs": {"metavar": "CODE", "help": "of the model's easting and northing"},
    "vs": {"metavar": "FILE", "help": "S velocities on the same nodes"},
    "vp_vs": {"type": float, "metavar": "RATIO", "help": "for a model of only vp or only vs"},
    "surface": {"type": float, "metavar": "M", "help": "the elevation of the model's depth 0"},
}
_RULES = {
    "false_event_rate": (float, "SHARE", "the share of events that may be chance (default: 0.01)"),
    "n_picks": (int, "N", "the fewest picks in an event"),
    "n_p_picks": (int, "N", "the fewest P picks"),
    "n_s_picks": (int, "N", "the fewest S picks"),
    "n_p_and_s_picks": (int, "N", "the fewest stations with both"),
    "association_cutoff_distance": (float, "KM", "meet the counts within this distance"),
    "min_pick_fraction": (
        float,
        "SHARE",
        "meet the counts where this share of stations picked",
    ),
}
_MAGNITUDES = {
    "amplitude_type": (
        str,
        "TYPE",
        "what the picks' amplitudes are: pgv (m/s), iaspei (nm), iaspei-m, wood-anderson (m) or "
        "wood-anderson-mm (REAL's)",
    ),
    "magnitude_components": (str, "WHICH", "horizontal (default), vertical or all"),
}
_REGION = {
    "latitude": (("SOUTH", "NORTH"), "degrees"),
    "longitude": (("WEST", "EAST"), "degrees; WEST above EAST crosses the antimeridian"),
    "depth": (("TOP", "BOTTOM"), "km below sea level"),
}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("picks", nargs="+", metavar="PICKS", help="pick files or folders")
    parser.add_argument(
        "--stations", required=True, metavar="FILE", help="StationXML, a table, or a folder of them"
    )
    parser.add_argument(
        "--crs", metavar="CODE", help="of the stations' easting and northing, such as EPSG:32633"
    )


def add_associator_arguments(parser: argparse.ArgumentParser) -> None:
    groups: dict[str, Any] = {"velocities": _MODELS, "what counts as an event": _RULES}
    groups["magnitudes"] = _MAGNITUDES
    for title, flags in groups.items():
        group = parser.add_argument_group(title)
        for name, (kind, metavar, text) in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)
    group.add_argument(
        "--waveforms",
        metavar="FOLDER",
        help="raw counts, for local magnitudes: an SDS archive, or files that ObsPy reads; "
        "--stations must have their responses",
    )
    group.add_argument(
        "--distance-term",
        type=float,
        nargs="+",
        metavar="NUMBER",
        help="the region's own: A B C of A log10(R) + B R + C, or pairs of R (km) and the term",
    )
    _add_3d_arguments(parser.add_argument_group("3D models"))
    region = parser.add_argument_group("region (give all three, or none to have it learned)")
    for name, (ends, text) in _REGION.items():
        region.add_argument(f"--{name}", type=float, nargs=2, metavar=ends, help=text)
    running = parser.add_argument_group("running")
    running.add_argument(
        "--calibration", metavar="FILE", help="skip the learning, and use a saved calibration"
    )
    running.add_argument(
        "--locator", choices=["likelihood", "edt", "edt-exponential"], help="default: likelihood"
    )
    running.add_argument("--n-threads", type=int, metavar="N", help="default: all cores")
    add_quiet_argument(running)


def _add_3d_arguments(group: argparse._ActionsContainer) -> None:
    for name, settings in _FILES_3D.items():
        group.add_argument(f"--model-{name.replace('_', '-')}", **settings)
    add_grid_folder_argument(group)
    group.add_argument(
        "--grid-spacing", type=float, metavar="KM", help="of those grids (default: chosen)"
    )
    group.add_argument(
        "--grid-memory", type=float, metavar="GB", help="the most that they may take (default: 4)"
    )


def add_grid_folder_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--grid-folder", metavar="FOLDER", help="keep a 3D model's travel-time grids between runs"
    )


def add_quiet_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress bar or summary")


def build_associator(args: argparse.Namespace) -> Associator:
    from ..associator import SingleUseAssociator
    from ..region import Region
    from ..tables.protected import recording_inputs

    names = [*_MODELS, *_RULES, *_MAGNITUDES, "crs", "locator", "n_threads"]
    options: dict[str, Any] = {n: getattr(args, n) for n in names if getattr(args, n) is not None}
    if (term := args.distance_term) is not None:
        pairs = list(zip(term[::2], term[1::2], strict=False))
        options["distance_term"] = term if len(term) % 2 else pairs
    ranges = {name: getattr(args, name) for name in _REGION}
    missing = [f"--{name}" for name, ends in ranges.items() if ends is None]
    if not missing:
        options["region"] = Region(**ranges)
    elif len(missing) < len(ranges):
        raise InputError(f"The region is incomplete. Give {' and '.join(missing)} too.")
    with recording_inputs() as model_files:
        options |= _models_in_3d(args)
    associator = SingleUseAssociator(args.stations, **options)
    associator._input_files = [*associator._input_files, *model_files]
    return associator


def _models_in_3d(args: argparse.Namespace) -> dict[str, Any]:
    from ..model3d.model import VelocityModel3D
    from ..readers.models3d.formats import holds_3d_model

    told = {name: getattr(args, f"model_{name}") for name in _FILES_3D}
    grids = {name: getattr(args, f"grid_{name}") for name in ("folder", "spacing", "memory")}
    paths = {name: getattr(args, name) for name in _MODELS}
    paths = {name: path for name, path in paths.items() if path and holds_3d_model(path)}
    if not paths and any(value is not None for value in (told | grids).values()):
        raise InputError(
            "The flags --model-... and --grid-... are for a 3D model. Give its file as "
            "--velocity-model or --location-model, or leave them out."
        )
    return {
        name: VelocityModel3D.read(path, **told).with_grids(**grids) for name, path in paths.items()
    }


def load_calibration(args: argparse.Namespace) -> Calibration | None:
    from ..calibration import Calibration

    return None if args.calibration is None else Calibration.load(args.calibration)
