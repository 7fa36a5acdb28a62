"""A power grid as direct current sees it."""

from dataclasses import dataclass
from enum import StrEnum

from dstcast.ground.geography import Position


class Winding(StrEnum):
    GSU = "gsu"
    """One grounded winding, from the high-voltage bus to the neutral."""
    GY_GY = "gy-gy"
    GY_GY_D = "gy-gy-d"
    AUTO = "auto"
    """A series winding between the buses, and a common one from the lower bus to the neutral."""


@dataclass(frozen=True)
class Substation:
    name: str
    position: Position
    grounding_ohm: float | None
    """None where nothing is grounded."""
    buses: tuple[str, ...]


@dataclass(frozen=True)
class Line:
    from_bus: str
    to_bus: str
    ohm_per_phase: float
    series_capacitor: bool = False


@dataclass(frozen=True)
class Transformer:
    name: str
    substation: str
    winding: Winding
    hv_bus: str
    lv_bus: str | None
    w1_ohm_per_phase: float
    w2_ohm_per_phase: float | None
    neutral_blocked: bool = False


@dataclass(frozen=True)
class Grid:
    substations: tuple[Substation, ...]
    lines: tuple[Line, ...]
    transformers: tuple[Transformer, ...]
