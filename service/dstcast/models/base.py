"""The one protocol behind every model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import Protocol, TypeVar

from dstcast.arrays import Floats, Ints
from dstcast.solarwind.inputs import Inputs

QUANTILES = {"q05_nt": 0.05, "q25_nt": 0.25, "q75_nt": 0.75, "q95_nt": 0.95}
STORM_LEVELS_NT = {"moderate": -50, "intense": -100, "super": -250}
HOUR_PROBABILITIES = {f"p_below_{-level}": level for level in STORM_LEVELS_NT.values()}
"""The probability that the target hour's Dst is at or below the level."""
REACH_PROBABILITIES = {f"p_reach_{-level}": level for level in STORM_LEVELS_NT.values()}
"""The probability that some hour from horizon 1 to this horizon is at or below the level."""
OPTIONAL_COLUMNS = (
    *QUANTILES,
    *HOUR_PROBABILITIES,
    *REACH_PROBABILITIES,
    "aleatoric_sd_nt",
    "epistemic_sd_nt",
)


class Mode(StrEnum):
    SIMULATION = "simulation"
    EXTRAPOLATION = "extrapolation"


class WindUse(Enum):
    NONE = auto()
    OPTIONAL = auto()
    """Uses whatever wind there is, and extrapolates without any."""
    FIELD = auto()
    """Withheld without a usable field; does without plasma."""
    FULL = auto()
    """Withheld without a usable field, speed and density."""


@dataclass(frozen=True)
class Needs:
    """What one mode rests on. The engine withholds and flags its forecasts accordingly."""

    wind: WindUse
    warmup_h: int = 0
    """Hours of wind until the starting state is forgotten."""


@dataclass(frozen=True)
class StormOutlook:
    """The expected course of a storm in progress. Hours are horizons: 1 is the current hour."""

    path_nt: Floats
    error_nt: Floats
    """The expected absolute error at each hour of the path."""
    peak_nt: float
    peak_h: int
    """Zero or less when the peak has passed."""
    recovery_h: int | None
    """The first hour back above −50 nT; None if the path does not get there."""
    convergence_nt: float | None
    severe_warning: bool


@dataclass(frozen=True)
class Prediction:
    """Arrays of shape (len(inputs), HORIZONS). Row i is issued after closed hour i."""

    dst_nt: Floats
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """Any of `OPTIONAL_COLUMNS`."""
    outlook: StormOutlook | None = None
    """As of the last row."""
    quality: Ints | None = None
    """For each row, the `Quality` flags that the model itself raises."""


State = TypeVar("State")


class Model(Protocol[State]):
    """A model is a pure function of its state and inputs.

    The state is a frozen dataclass of numbers, float arrays of fixed shape and further such
    dataclasses; the engine checkpoints it. Cutting the inputs into pieces must not change the
    result, because the daemon runs one hour at a time and a hindcast runs years.
    """

    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str:
        """Changes whenever the parameters or the state's meaning do, which rebuilds the state."""

    @property
    def modes(self) -> Mapping[Mode, Needs]: ...

    def initial_state(self) -> State: ...

    def run(self, state: State, inputs: Inputs) -> tuple[State, Mapping[Mode, Prediction]]:
        """Step through the closed hours, forecasting after each one.

        Only what belongs to closed hours may enter the state: `hour_s`, `dst_nt`, `wind`,
        `measured` and `fine`. An extrapolation steps on through hours whose Dst is NaN.
        """
