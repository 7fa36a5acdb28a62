"""The places whose peaks one service forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from dstcast.errors import UsageError
from dstcast.ground.chain import Chain
from dstcast.ground.circuit import Circuit
from dstcast.ground.earth import LayeredEarth, named_earths
from dstcast.ground.geography import Position
from dstcast.ground.settings import DBDT_LEVELS_NT_MIN, GroundSettings


class PeakKind(StrEnum):
    PLACE = "place"
    METER = "meter"
    TRANSFORMER = "transformer"


class PeakQuantity(StrEnum):
    DBDT = "dbdt_nt_min"
    GIC = "gic_a"


class Basis(StrEnum):
    """What a forecast knows besides the wind."""

    WIND = "wind"
    MAGNETOMETER = "magnetometer"
    METER = "meter"


@dataclass(frozen=True)
class PeakPlace:
    kind: PeakKind
    name: str
    position: Position
    levels: tuple[float, ...]
    amperes_per_nt_min: float | None = None
    """A transformer's, from its grid and earth; or where a meter's calibration starts."""
    substation: str | None = None

    @property
    def quantity(self) -> PeakQuantity:
        return PeakQuantity.DBDT if self.kind is PeakKind.PLACE else PeakQuantity.GIC


def peak_places(
    settings: GroundSettings, chain: Chain, more_stations: Mapping[str, Position]
) -> list[PeakPlace]:
    """The paper's two stations are places only while the centre has named none of its own."""
    stations = {code: chain.magnetometers[code] for code in settings.intermagnet}
    stations |= settings.fast_magnetometers
    has_own = settings.places or settings.meters or settings.fast_magnetometers or settings.grid
    if "stations" in settings.model_fields_set or not has_own or chain.circuit:
        stations = {code: chain.magnetometers[code] for code in settings.stations} | stations
    stations |= more_stations
    named = {name.upper() for name in settings.places}
    places = [
        PeakPlace(PeakKind.PLACE, name, place.position, place.levels_nt_min)
        for name, place in settings.places.items()
    ]
    places += [
        PeakPlace(PeakKind.PLACE, code, position, DBDT_LEVELS_NT_MIN)
        for code, position in stations.items()
        if code not in named
    ]
    places += [
        PeakPlace(PeakKind.METER, name, meter.position, meter.levels_a, meter.amperes_per_nt_min)
        for name, meter in settings.meters.items()
    ]
    units = _transformers(settings, chain.whole_grid)
    if twice := {unit.name for unit in units} & set(settings.meters):
        raise UsageError(
            f"configuration: ground.meters: {min(twice)} is a transformer's name; give the meter "
            "another, because it measures the neutral and not the effective current"
        )
    return places + units


def _transformers(settings: GroundSettings, circuit: Circuit | None) -> list[PeakPlace]:
    """The magnetic field is taken to swing alike over the lines that feed one transformer."""
    substations = {s.name: s for s in circuit.grid.substations} if circuit else {}
    units = circuit.grid.transformers if circuit else ()
    for key, given, known in (
        ("earths", settings.earths, set(substations)),
        ("limits_a", settings.limits_a, {unit.name for unit in units}),
    ):
        if unknown := set(given) - known:
            example = f"; its names are like {min(known)!r}" if known else ""
            raise UsageError(
                f"configuration: ground.{key}: {min(unknown)!r} is not in the grid{example}"
            )
    if circuit is None:
        return []
    # Equal earths share one object, so that each one's response is worked out once.
    earths: dict[LayeredEarth, LayeredEarth] = {}
    gain_of_bus: dict[str, float] = {}
    for name, substation in substations.items():
        earth = named_earths()[substation.earth] if substation.earth else settings.earth.layers
        earth = settings.earths[name].layers if name in settings.earths else earth
        gain = earths.setdefault(earth, earth).gain_v_km_per_nt_min
        gain_of_bus |= dict.fromkeys(substation.buses, gain)
    line_gains = np.array(
        [(gain_of_bus[line.from_bus] + gain_of_bus[line.to_bus]) / 2 for line in circuit.lines]
    )
    north_a, east_a = circuit.currents(line_gains[:, None, None] * np.eye(2)).effective_a.T
    return [
        PeakPlace(
            PeakKind.TRANSFORMER,
            unit.name,
            substations[unit.substation].position,
            (settings.limits_a.get(unit.name) or unit.limit_a or settings.limit_a,),
            round(gain, 6),
            unit.substation,
        )
        for unit, gain in zip(units, np.hypot(north_a, east_a).tolist(), strict=True)
    ]
