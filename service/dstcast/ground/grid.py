"""A power grid as direct current sees it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dstcast.ground.geography import Position

_LOSS_BY_CORE = {-1: 0.33, 1: 1.18, 3: 0.29, 5: 0.66}
"""Mvar per ampere at 500 kV, for shell, single-phase, three-leg and five-leg cores, after Dong,
Liu and Kappenman (2001)."""
_NAMED_IN_A_NOTE = 5


@dataclass(frozen=True)
class Substation:
    name: str
    position: Position
    grounding_ohm: float | None
    """None where nothing is grounded."""
    buses: tuple[str, ...]
    earth: str | None = None
    """The name of its own layered earth."""


@dataclass(frozen=True)
class Line:
    from_bus: str
    to_bus: str
    ohm_per_phase: float
    series_capacitor: bool = False
    shielded: bool = False
    """It conducts, but the field induces nothing in it, as in a cable in a steel pipe."""


@dataclass(frozen=True)
class Coil:
    bus: str
    to: str | int
    """Another bus, for an auto's series winding, or the index of one of the unit's neutrals."""
    ohm_per_phase: float
    turns: float
    """As a share of the high-voltage side's: what an ampere here does to the core."""


@dataclass(frozen=True)
class Transformer:
    name: str
    substation: str
    hv_bus: str
    lv_bus: str | None
    coils: tuple[Coil, ...]
    """Those that carry direct current; a delta has none."""
    neutrals_ohm: tuple[float | None, ...] = (0.0,)
    """From each neutral to the station's ground. None where it is blocked."""
    loss_mvar_per_a: float = 0.0
    limit_a: float | None = None


@dataclass(frozen=True)
class Shunt:
    """A grounded reactor."""

    bus: str
    substation: str
    ohm: float
    """Of the three phases together, with the neutral's resistor."""


@dataclass(frozen=True)
class Grid:
    substations: tuple[Substation, ...]
    lines: tuple[Line, ...]
    transformers: tuple[Transformer, ...]
    shunts: tuple[Shunt, ...] = ()
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """What was guessed or ignored in reading it, in sentences for the planner."""


class Notes:
    """Gathers the items that each remark applies to, so that a large case gives a short list."""

    def __init__(self) -> None:
        self._items: dict[str, list[str]] = {}

    def add(self, remark: str, item: str) -> None:
        self._items.setdefault(remark, []).append(item)

    def sentences(self) -> tuple[str, ...]:
        return tuple(f"{remark}: {_some(items)}" for remark, items in self._items.items())


def _some(items: Sequence[str]) -> str:
    items = list(dict.fromkeys(items))
    more = len(items) - _NAMED_IN_A_NOTE
    return ", ".join(items[:_NAMED_IN_A_NOTE]) + (f" and {more:,} more" if more > 0 else "")


def usual_loss_factor(hv_kv: float, core: int = 0) -> float:
    """Mvar per ampere at 500 kV. Units above 400 kV are mostly banks of single-phase cores."""
    return _LOSS_BY_CORE.get(core, 1.1 if hv_kv > 400 else 0.6)


def loss_mvar_per_a(factor: float, hv_kv: float, voltage_pu: float = 1.0) -> float:
    return factor * hv_kv / 500 * voltage_pu
