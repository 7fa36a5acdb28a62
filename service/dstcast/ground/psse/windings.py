"""A transformer's paths for direct current, from its vector group and winding resistances.

Missing values are guessed as PowerWorld guesses them, and each guess is noted.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from dstcast.ground.grid import Coil, Notes, Transformer, loss_mvar_per_a, usual_loss_factor
from dstcast.ground.psse.raw import PowerFlow, Unit
from dstcast.ground.psse.records import Record

LEAST_OHM = 0.0015
"""Stands in for a resistance of zero, as in PowerWorld."""
_GENERATOR_KV = 50
_CONNECTION = re.compile(r"(yn|y|zn|z|d|a)\d*")


@dataclass(frozen=True)
class _Winding:
    bus: int
    kv: float
    connection: str
    ohm_per_phase: float
    neutral_ohm: float | None


def build_transformer(
    unit: Unit, record: Record | None, flow: PowerFlow, substation: str, notes: Notes
) -> Transformer:
    """`record` is its line in the `.gic`, whose windings may come in another order."""
    order = [record.whole(n + 1, "a bus") for n in range(len(unit.buses))] if record else unit.buses
    kv = {bus: flow.buses[bus].kv for bus in order}
    by_kv = sorted(order, key=lambda bus: -kv[bus])
    high, low = by_kv[:2]
    name = "-".join(map(str, [*by_kv, unit.circuit]))
    if record is None:
        notes.add("these transformers are not in the .gic", name)
    data = record or Record(unit.record.line, ())

    connections = _stated_connections(data, order, unit)
    if connections is None:
        notes.add("guessed the vector group from the voltages", name)
        is_step_up = kv[low] < _GENERATOR_KV
        connections = dict.fromkeys(order, "d")
        connections[high] = "yn" if kv[high] >= _GENERATOR_KV else "d"
        connections[low] = "d" if is_step_up else "a" if kv[low] < kv[high] else "yn"
    windings = [
        _Winding(
            bus,
            kv[bus],
            connections[bus],
            data.ohm(5 + n, "a winding's resistance"),
            None
            if data.choice(8 + n, "a blocking device", range(2), 0)
            else data.ohm(14 + n, "a neutral's resistance"),
        )
        for n, bus in enumerate(order)
    ]
    coils, neutrals_ohm = _coils(windings, unit, flow.base_mva, name, data, notes)

    factor = data.number(13, "KFACTOR", 0.0)
    if factor <= 0 and coils:
        notes.add("guessed KFACTOR, for the reactive loss, from the core or the voltage", name)
        factor = usual_loss_factor(kv[high], data.whole(12, "the core", 0))
    if data.whole(17, "TMODEL", 0):
        notes.add("ignored TMODEL, and took these as ordinary transformers", name)
    loss = loss_mvar_per_a(factor, kv[high], flow.buses[order[0]].voltage_pu)
    return Transformer(name, substation, str(high), str(low), coils, neutrals_ohm, loss)


def _stated_connections(data: Record, order: Sequence[int], unit: Unit) -> dict[int, str] | None:
    """The first letters describe the record's first bus, even if that is the low side."""
    if data.text(11):
        group = re.sub(r"[\s,+/-]", "", data.text(11).lower())
        letters = _CONNECTION.findall(group)
        if _CONNECTION.sub("", group) or len(letters) < len(order):
            raise data.error(
                f"the vector group {data.text(11)!r:.30} does not name {len(order)} windings, "
                "as YNd1, YNa0 or YNyn0d1 do"
            )
        return dict(zip(order, letters, strict=False))
    letters = _CONNECTION.findall(unit.vector_group.lower())
    return dict(zip(unit.buses, letters, strict=False)) if len(letters) >= len(order) else None


def _coils(
    windings: list[_Winding], unit: Unit, base_mva: float, name: str, data: Record, notes: Notes
) -> tuple[tuple[Coil, ...], tuple[float | None, ...]]:
    top, second, *_ = by_kv = sorted(windings, key=lambda winding: -winding.kv)
    coils: list[Coil] = []
    neutrals_ohm: list[float | None] = []

    def terminal(winding: _Winding) -> str:
        """A winding that is switched off ends in the air; an auto's other part still conducts."""
        return str(winding.bus) if winding.bus in unit.connected else f"{name} open {winding.bus}"

    def ohm(winding: _Winding, across_kv: float, other: _Winding) -> float:
        if winding.ohm_per_phase:
            return winding.ohm_per_phase
        notes.add("guessed winding resistances from the .raw's R", name)
        half_pu = unit.resistance_pu[frozenset((winding.bus, other.bus))] / 2
        return half_pu * across_kv**2 / base_mva or LEAST_OHM

    pair = _auto_pair(by_kv, data)
    if pair:
        upper, lower = pair
        series_ohm = ohm(upper, upper.kv, lower)
        common_ohm = ohm(lower, upper.kv * lower.kv / max(upper.kv - lower.kv, 1.0), upper)
        series_turns = (upper.kv - lower.kv) / top.kv
        coils.append(Coil(terminal(upper), terminal(lower), series_ohm, series_turns))
        coils.append(Coil(terminal(lower), 0, common_ohm, lower.kv / top.kv))
        resistors_ohm = [w.neutral_ohm for w in pair if w.neutral_ohm is not None]
        grounded = len(resistors_ohm) == 2 and all(w.connection != "y" for w in pair)
        neutrals_ohm.append(max(resistors_ohm) if grounded else None)
    for winding in windings:
        if winding.connection in ("yn", "zn") and winding not in pair:
            # A zigzag's two halves on each leg cancel.
            turns = winding.kv / top.kv if winding.connection == "yn" else 0.0
            own_ohm = ohm(winding, winding.kv, second if winding is top else top)
            coils.append(Coil(terminal(winding), len(neutrals_ohm), own_ohm, turns))
            neutrals_ohm.append(winding.neutral_ohm)
    return (tuple(coils), tuple(neutrals_ohm)) if unit.connected else ((), ())


def _auto_pair(by_kv: list[_Winding], data: Record) -> list[_Winding]:
    """The winding marked `a` and the star that it is part of, the higher voltage first."""
    tapped = next((w for w in by_kv if w.connection == "a"), None)
    if tapped is None:
        return []
    stars = (w for w in by_kv if w is not tapped and w.connection in ("yn", "y", "a"))
    if (star := next(stars, None)) is None:
        raise data.error("the vector group has an auto winding, but no star for it to be part of")
    return [w for w in by_kv if w in (tapped, star)]
