"""The compiled engine. Lengths are km on the map, times are s, and instants are ns since 1970.

Arrays by station and phase have a row for each station, with P and then S.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Doubles = NDArray[np.float64]
_Singles = NDArray[np.float32]
_Reals = NDArray[np.floating[Any]]

EARTH_RADIUS_KM: float

def instructions() -> str: ...

# The text before, the values, the text after, and the rows that get them. Times must be in µs.
_Field = tuple[str, NDArray[Any] | None, str, NDArray[np.bool_] | None]

def format_rows(fields: Sequence[_Field], count: int) -> list[str]:
    """For each row, every value that is not None or NaN, between its field's start and end."""

def number_texts(
    offsets: NDArray[np.int64], bytes: NDArray[np.uint8]
) -> tuple[NDArray[np.int64], list[bytes]]:
    """Each row's number, and the distinct texts in the order of their first rows."""

class Formatter:
    def groups(self, sections: Sequence[tuple[Sequence[_Field], NDArray[np.int64]]]) -> bytes:
        """For each group, its rows of every section. Those lie between the section's bounds."""

class Earth:
    def __init__(
        self, *, depth: ArrayLike, vp: ArrayLike, vs: ArrayLike, spherical: bool
    ) -> None: ...
    def first_arrivals(
        self,
        *,
        s_wave: bool,
        distance: ArrayLike,
        source_depth: ArrayLike,
        receiver_depth: ArrayLike,
    ) -> tuple[_Doubles, _Doubles]: ...

class StationGrid:
    def __init__(
        self,
        *,
        sensor: tuple[float, float, float],
        east: ArrayLike,  # km from the sensor, with a node at 0
        north: ArrayLike,
        down: ArrayLike,
        spherical: bool,
    ) -> None: ...
    def factors(self) -> _Singles:
        """Time over range, flat, by east, north, down and phase."""
    def fill(self, factors: ArrayLike) -> None: ...
    def arrivals(self, places: ArrayLike) -> _Singles:
        """By place and phase: the time, and its slopes east, north and down."""

class ModelIndices:
    """Where a grid's nodes lie in the model: by depth, and by east and north."""

    def __init__(self, *, levels: ArrayLike, rows: ArrayLike, columns: ArrayLike) -> None: ...

def solve_grids(
    grids: list[StationGrid],
    *,
    indices: list[ModelIndices],
    vp: ArrayLike,
    vs: ArrayLike,
    threads: int,
) -> None: ...

class StationGrids:
    def __init__(self, *, grids: list[StationGrid], transformation: list[complex]) -> None: ...

class Picks:
    def __init__(
        self,
        *,
        station: ArrayLike,
        phase: ArrayLike,
        time: ArrayLike,
        probability: ArrayLike | None,
        stations: int,
        outages: list[tuple[int, int, int]] = ...,  # station, start, end
        uncertainty: ArrayLike | None = None,
    ) -> None: ...
    def __len__(self) -> int: ...
    def time(self, position: int) -> int: ...
    def busiest(self, span: int) -> tuple[int, int]: ...
    def label_changes(self, within: int) -> list[int]:
        """How often a station's next pick has the other label: after P, and after S."""
    def counts(self) -> NDArray[np.int64]:
        """By station and phase."""
    @property
    def duplicates(self) -> int: ...

class Follower:
    station: int  # -1 for every station
    leader_label: int
    label: int
    earliest: float
    latest: float
    rate: float
    def __init__(
        self,
        *,
        station: int,
        leader_label: int,
        label: int,
        earliest: float,
        latest: float,
        rate: float,
    ) -> None: ...

class PickModel:
    """How earthquakes become picks. docs/method.md defines each field."""

    sigma: list[float]
    error_growth: list[float]
    outlier_share: float
    outlier_width: float
    log_detection_range: float
    detection_range_spread: float
    steepness: float
    phase_correlation: float
    event_rate: float
    intruder_rate: float
    confidences: list[float]
    followers: list[Follower]
    # By station and phase. Each is a copy, so assign a whole array.
    term: _Reals
    max_detection_rate: _Reals
    range_shift: _Reals
    variance_factor: _Reals
    mislabelled: _Reals
    station_shares: _Reals
    hypocentres: _Reals  # rows of east, north and down
    def __init__(self, *, stations: int) -> None: ...
    def copy(self) -> PickModel: ...
    def check(self) -> None:
        """Raises ValueError for values that the engine cannot work with."""

class Locator(Enum):
    likelihood = 0
    edt = 1
    edt_exponential = 2

class Rules:
    picks: int
    p_picks: int
    s_picks: int
    pairs: int
    stations: int
    cutoff: float
    pick_fraction: float
    threshold: float
    locator: Locator

class SearchSettings:
    least_evidence: float
    evidence_step: float
    crowding: float
    leaf: float
    queue_limit: int
    expansions: int
    fits: int
    repairs: int
    contests: int

class Job:
    def __init__(
        self, *, model: PickModel, rules: Rules, settings: SearchSettings, threads: int
    ) -> None: ...

class Sampling:
    """Which picks a calibration pass reads: about so many, in so many stretches of time."""

    def __init__(self, *, picks: int, parts: int, longest_lag: float) -> None: ...
    @property
    def longest_lag(self) -> float: ...

class Slicing:
    """Blocks of time from an origin, which are halved until they hold about so many picks."""

    def __init__(self, *, origin: int, block: int, picks: int) -> None: ...

class Kind(Enum):
    outside = 1
    glitch = 2
    distant = 3
    sound = 4

class PassResult:
    def __len__(self) -> int: ...
    @property
    def duration(self) -> float: ...
    @property
    def chance_duration(self) -> float: ...
    @property
    def picks(self) -> int: ...
    def chance_scores(self) -> _Singles: ...
    def events(self) -> dict[str, NDArray[Any]]: ...
    def rejected(self) -> dict[str, NDArray[Any]]: ...
    def assignments(self, picks: Picks, *, rejected: bool = False) -> dict[str, NDArray[Any]]: ...
    def usual_farthest(self) -> float:
        """The range (km) beyond which a hundredth of the picks lie."""
    def learn(
        self,
        *,
        defaults: PickModel,
        model: PickModel,
        fixed: ArrayLike,
        slopes: ArrayLike,
        sizes: ArrayLike,
        limits: ArrayLike,
        threads: int,
    ) -> _Doubles:
        """Updates `model`, and returns the sizes of the velocity model's changes."""

class Volume:
    def __init__(self, *, east: ArrayLike, north: ArrayLike, top: float, bottom: float) -> None: ...

MEMBERS: int

class EarthErrors:
    def __init__(
        self,
        *,
        roughness: float,
        scale: float,
        centre: list[float],
        terms: ArrayLike,
        variants: list[Earth],
        weights: ArrayLike,
        unstated_share: float = ...,
        slowness: list[list[float]] = ...,
    ) -> None: ...
    @staticmethod
    def none() -> EarthErrors: ...

class Network: ...

def relocate(
    network: Network,
    *,
    places: ArrayLike,
    counts: ArrayLike,
    station_phase: ArrayLike,
    time: ArrayLike,
    term: ArrayLike,
    sigma: ArrayLike,
    stated_sigma: ArrayLike,
    weight: ArrayLike,
    threads: int,
) -> tuple[dict[str, NDArray[Any]], dict[str, NDArray[Any]]]: ...

class Engine:
    def __init__(
        self,
        *,
        stations: ArrayLike,
        outer: Volume,
        search: Volume,
        region: Volume,
        earth: Earth,
        refinement: float,
        anchors: int,
        cutoff: float,
        vectorised: bool,
        grids: StationGrids | None = None,
        search_stations: list[bool],
    ) -> None: ...
    def longest_lag(self, job: Job) -> float: ...
    @property
    def network(self) -> Network: ...
    def build_cells(self, *, levels: int, threads: int) -> None: ...
    def model_slopes(
        self, sample: PassResult, *, earths: list[Earth], weights: ArrayLike, threads: int
    ) -> _Singles:
        """By residual and change. `weights` are by model, phase and change."""
    def choose_model(
        self,
        job: Job,
        sample: PassResult,
        *,
        earths: list[Earth],
        penalties: list[float],
        error_scale: float,
    ) -> int:
        """The one with the least misfit and penalty. The events move to fit it."""
    def earth_errors(
        self,
        sample: PassResult,
        *,
        model: PickModel,
        fixed: ArrayLike,
        slopes: ArrayLike,
        sizes: ArrayLike,
    ) -> tuple[float, float, float, _Singles, _Singles, list[list[float]]]:
        """Roughness, scale, unstated share, and the errors of terms, changes and slowness."""
    def calibration_pass(
        self,
        job: Job,
        picks: Picks,
        *,
        sampling: Sampling,
        earlier: PassResult | None = None,
        search: bool = True,
        scrambles: int = 0,
    ) -> PassResult: ...
    def associate(
        self,
        job: Job,
        picks: Picks,
        *,
        locating: Engine,
        pick_model: PickModel | None = None,
        terms: ArrayLike,
        errors: EarthErrors,
        slicing: Slicing,
        start: int,
        end: int,
        progress: Callable[[int, int], object] | None = None,
    ) -> PassResult: ...
