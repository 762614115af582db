"""Group seismic picks into earthquakes: ``catalog = associate(picks, inventory)``.

The names listed here are public, as are ``obspy_octo.synthetic`` and ``obspy_octo.compat``.
Every other module is private.
"""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

# A checkout shadows the installed package, which alone holds the compiled module.
__path__ = pkgutil.extend_path(__path__, __name__)

if TYPE_CHECKING:
    from .associator import Associator, associate
    from .batch.run import associate_files
    from .batch.stored import read_result
    from .calibration import Calibration
    from .errors import InputError, UnusablePicksWarning
    from .model3d.model import VelocityModel3D
    from .options import Tuning
    from .readers.picks import read_picks
    from .readers.stations import read_stations
    from .region import Region
    from .result import Result
    from .velocity import VelocityModel

__all__ = [
    "Associator",
    "Calibration",
    "InputError",
    "Region",
    "Result",
    "Tuning",
    "UnusablePicksWarning",
    "VelocityModel",
    "VelocityModel3D",
    "associate",
    "associate_files",
    "read_picks",
    "read_result",
    "read_stations",
]

# Imported on first use, so that `obspy-octo --help` and ObsPy's format probing stay quick.
_HOMES = {
    "Associator": "associator",
    "Calibration": "calibration",
    "InputError": "errors",
    "Region": "region",
    "Result": "result",
    "Tuning": "options",
    "UnusablePicksWarning": "errors",
    "VelocityModel": "velocity",
    "VelocityModel3D": "model3d.model",
    "associate": "associator",
    "associate_files": "batch.run",
    "read_picks": "readers.picks",
    "read_result": "batch.stored",
    "read_stations": "readers.stations",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
