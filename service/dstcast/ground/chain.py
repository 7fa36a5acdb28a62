"""The places that one service covers, with everything fitted or factorised for them."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import structlog

from dstcast.arrays import Floats
from dstcast.errors import FormatError, UsageError
from dstcast.ground.circuit import Circuit
from dstcast.ground.earth import LayeredEarth
from dstcast.ground.estimates import Place, PlaceKind
from dstcast.ground.geography import OBSERVATORIES, Position
from dstcast.ground.grid_files import is_psse, read_grid_files
from dstcast.ground.region import REACH_KM, coordinates, latitude_weights
from dstcast.ground.settings import GroundSettings
from dstcast.ground.site import CurrentShape, Site, load_current_shape, load_site
from dstcast.ground.station import Station, fitted_station_codes, load_station

_log = structlog.get_logger()


@dataclass(frozen=True)
class Chain:
    stations: Mapping[str, Station]
    magnetometers: Mapping[str, Position]
    """The stations that are forecast, and those that are only observed."""
    sites: tuple[Site, ...]
    earth: LayeredEarth
    circuit: Circuit | None
    """The grid, where the paper's chain covers it: one of tables, within its stations' reach."""
    shape: CurrentShape
    whole_grid: Circuit | None = None
    """The grid in any case, for the forecast of peaks."""

    @cached_property
    def networks_version(self) -> str:
        return digest([(code, station.version) for code, station in self.stations.items()])

    @cached_property
    def version(self) -> str:
        """Identifies the networks, the sites, the earth and the grid together."""
        sites = [(site.name, site.version) for site in self.sites]
        grid = self.circuit.grid if self.circuit else None
        return digest((self.networks_version, sites, self.earth, self.shape.version, grid))

    @cached_property
    def station_coordinates(self) -> Floats:
        return coordinates(station.position for station in self.stations.values())

    @cached_property
    def places(self) -> list[Place]:
        places = [Place(PlaceKind.STATION, *item) for item in self.magnetometers.items()]
        places += [Place(PlaceKind.SITE, site.name) for site in self.sites]
        if self.circuit:
            position_of = {s.name: s.position for s in self.circuit.grid.substations}
            places += [Place(PlaceKind.SUBSTATION, *item) for item in position_of.items()]
            places += [
                Place(PlaceKind.TRANSFORMER, t.name, position_of[t.substation], t.substation)
                for t in self.circuit.grid.transformers
            ]
        return places

    def names(self, kind: PlaceKind) -> list[str]:
        return [place.name for place in self.places if place.kind is kind]


def load_chain(settings: GroundSettings, parameters: Path | None = None) -> Chain:
    stations = {code: load_station(code, parameters) for code in settings.stations}
    sites = tuple(load_site(name, parameters) for name in settings.site_names)
    for site in sites:
        if missing := sorted(set(site.stations) - set(stations)):
            raise UsageError(
                f"configuration: ground.sites: {site.name} needs {', '.join(missing)} "
                "among ground.stations"
            )
    magnetometers = {code: station.position for code, station in stations.items()}
    for code in settings.intermagnet:
        magnetometers.setdefault(code, _position_of(code, parameters))
    # Faster magnetometers serve the nowcast and the running scores too.
    magnetometers |= {c: p for c, p in settings.fast_magnetometers.items() if c not in stations}
    station_coordinates = coordinates(station.position for station in stations.values())
    whole_grid = _load_circuit(settings.grid_files) if settings.grid_files else None
    covered = (
        whole_grid is not None
        and not is_psse(settings.grid_files)
        and _within_reach(whole_grid, station_coordinates)
    )
    circuit, shape = whole_grid if covered else None, load_current_shape(parameters)
    return Chain(stations, magnetometers, sites, settings.earth.layers, circuit, shape, whole_grid)


def _position_of(code: str, parameters: Path | None) -> Position:
    if code in fitted_station_codes(parameters):
        return load_station(code, parameters).position
    if code not in OBSERVATORIES:
        raise UsageError(
            f"configuration: ground.intermagnet: the position of {code} is not known; fit it with "
            f"`dstcast train station`, or choose among {', '.join(OBSERVATORIES)}"
        )
    return OBSERVATORIES[code]


def _load_circuit(files: Sequence[Path]) -> Circuit:
    try:
        grid = read_grid_files(files)
    except FormatError as error:
        raise UsageError(f"configuration: ground.grid: {error}") from None
    for note in grid.notes:
        _log.warning("in reading the grid", note=note)
    return Circuit(grid)


def _within_reach(circuit: Circuit, stations: Floats) -> bool:
    positions = coordinates(s.position for s in circuit.grid.substations)
    places = np.vstack([positions, circuit.line_middles])
    beyond = np.isnan(latitude_weights(stations, places)[:, 0])
    if beyond.any():
        latitude, longitude = places[beyond][0]
        _log.warning(
            f"the grid reaches {latitude:g}° N, {longitude:g}° E, over {REACH_KM:,} km from every "
            "one of ground.stations, so it gets peak forecasts but no ten-minute RMS; "
            "if it does not lie there, see whether latitude and longitude are swapped"
        )
    return not beyond.any()


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
