"""The places that one service covers, with everything fitted or factorised for them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from dstcast.arrays import Floats
from dstcast.errors import FormatError, UsageError
from dstcast.ground.circuit import Circuit
from dstcast.ground.earth import LayeredEarth
from dstcast.ground.estimates import Place, PlaceKind
from dstcast.ground.geography import OBSERVATORIES, Position
from dstcast.ground.grid_csv import read_grid_folder
from dstcast.ground.region import REACH_KM, coordinates, latitude_weights
from dstcast.ground.settings import GroundSettings
from dstcast.ground.site import CurrentShape, Site, load_current_shape, load_site
from dstcast.ground.station import Station, fitted_station_codes, load_station


@dataclass(frozen=True)
class Chain:
    stations: Mapping[str, Station]
    magnetometers: Mapping[str, Position]
    """The stations that are forecast, and those that are only observed."""
    sites: tuple[Site, ...]
    earth: LayeredEarth
    circuit: Circuit | None
    shape: CurrentShape

    @cached_property
    def networks_version(self) -> str:
        return _digest([(code, station.version) for code, station in self.stations.items()])

    @cached_property
    def version(self) -> str:
        """Identifies the networks, the sites, the earth and the grid together."""
        sites = [(site.name, site.version) for site in self.sites]
        grid = self.circuit.grid if self.circuit else None
        return _digest((self.networks_version, sites, self.earth, self.shape.version, grid))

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
    station_coordinates = coordinates(station.position for station in stations.values())
    folder = settings.grid_folder
    circuit = _load_circuit(folder, station_coordinates) if folder else None
    shape = load_current_shape(parameters)
    return Chain(stations, magnetometers, sites, settings.earth.layers, circuit, shape)


def _position_of(code: str, parameters: Path | None) -> Position:
    if code in fitted_station_codes(parameters):
        return load_station(code, parameters).position
    if code not in OBSERVATORIES:
        raise UsageError(
            f"configuration: ground.intermagnet: the position of {code} is not known; fit it with "
            f"`dstcast train station`, or choose among {', '.join(OBSERVATORIES)}"
        )
    return OBSERVATORIES[code]


def _load_circuit(folder: Path, stations: Floats) -> Circuit:
    try:
        circuit = Circuit(read_grid_folder(folder))
    except FormatError as error:
        raise UsageError(f"configuration: ground.grid: {error}") from None
    substations = circuit.grid.substations
    places = np.vstack([coordinates(s.position for s in substations), circuit.line_middles])
    for row in np.flatnonzero(np.isnan(latitude_weights(stations, places)[:, 0])):
        place = f"substation {substations[row].name}" if row < len(substations) else "a line"
        raise UsageError(
            f"configuration: ground.grid: {place} at {places[row, 0]:g}° N, {places[row, 1]:g}° E "
            f"is over {REACH_KM:,} km from every station in ground.stations; add a nearer one, or "
            f"see whether latitude and longitude are swapped in {folder / 'substations.csv'}"
        )
    return circuit


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]
