"""From the wind to every place of a chain, 30 minutes ahead (Wintoft §4, §5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from dstcast.arrays import Columns, Floats, Ints
from dstcast.ground.chain import Chain
from dstcast.ground.circuit import Circuit
from dstcast.ground.elman import HIDDEN
from dstcast.ground.estimates import (
    BAND_LEVELS,
    COMPONENTS,
    ELMAN,
    ENSEMBLE,
    GRID_KINDS,
    Estimate,
    PlaceKind,
    Quantity,
)
from dstcast.ground.intervals import LEAD_S, WindIntervals
from dstcast.ground.region import coordinates, interpolate_rms, latitude_weights
from dstcast.ground.site import CurrentShape
from dstcast.quality import describe
from dstcast.times import MINUTE_S

_BAND_SDS = np.array([NormalDist().inv_cdf(level) for level in BAND_LEVELS])


@dataclass(frozen=True)
class GroundState:
    context: Floats
    """(stations, 2, 5): the Elman networks' context units."""


def initial_state(chain: Chain) -> GroundState:
    return GroundState(np.zeros((len(chain.stations), 2, HIDDEN)))


def run_networks(
    chain: Chain, state: GroundState, wind: WindIntervals, first_row: int
) -> tuple[Floats, dict[str, Floats]]:
    """The context after each row from `first_row`, and each model's (stations, n, 2, LEVELS)."""
    pairs = zip(chain.stations.values(), state.context, strict=True)
    contexts, outputs = zip(*(s.run(context, wind, first_row) for s, context in pairs), strict=True)
    by_model = {model: np.stack([out[model] for out in outputs]) for model in (ENSEMBLE, ELMAN)}
    return np.stack(contexts, axis=1), by_model


def forecast_columns(
    chain: Chain, wind: WindIntervals, by_model: Mapping[str, Floats], issued_s: Ints
) -> list[Columns]:
    """Rows of `ground_forecast` for those intervals of `wind` that have usable wind."""
    rows = np.flatnonzero(wind.usable)
    start_s, travel_s = wind.start_s[rows], wind.travel_s[rows]
    by_interval: Columns = {
        "issued_at": issued_s[rows],
        "valid_at": start_s + LEAD_S,
        # Wind faster than about 780 km/s is here before the forecast interval begins.
        "lead_time_min": (start_s + np.minimum(travel_s, LEAD_S) - issued_s[rows]) / MINUTE_S,
        "l1_lead_time_min": travel_s / MINUTE_S,
        "spacecraft": wind.spacecraft[rows],
        "quality": np.array([describe(flags) for flags in wind.quality[rows].tolist()], dtype=str),
        "model_version": np.full(len(rows), chain.version),
    }
    return [
        estimate.columns(by_interval)
        for model, levels in by_model.items()
        for estimate in _estimates(chain, model, levels[:, rows])
    ]


def _estimates(chain: Chain, model: str, levels: Floats) -> Iterator[Estimate]:
    codes = list(chain.stations)
    for axis, quantity in enumerate(COMPONENTS):
        yield Estimate(PlaceKind.STATION, model, quantity, codes, levels[:, :, axis])
    rms_nt_min = levels.swapaxes(2, 3)
    for site in chain.sites:
        gic_a = site.rms_a(rms_nt_min[[codes.index(code) for code in site.stations]])[None]
        ratios = gic_a[:, :, 1:] / gic_a[:, :, :1]
        yield _current(PlaceKind.SITE, model, [site.name], gic_a[:, :, 0], ratios, site.shape)
    if model == ENSEMBLE:
        field_v_km = chain.earth.field_rms_v_km(rms_nt_min)
        size_v_km = np.linalg.norm(field_v_km, axis=3)
        yield Estimate(PlaceKind.STATION, model, Quantity.FIELD, codes, size_v_km)
        if chain.circuit:
            ratios = size_v_km[:, :, 1:] / size_v_km[:, :, :1]
            yield from _grid(chain, chain.circuit, field_v_km[:, :, 0], ratios)


def _grid(chain: Chain, circuit: Circuit, field_v_km: Floats, ratios: Floats) -> Iterator[Estimate]:
    """Each component swings in step across the grid, and the two are unrelated in time."""
    weights = latitude_weights(chain.station_coordinates, circuit.line_middles)
    at_lines = interpolate_rms(weights, field_v_km)
    north, east = (circuit.currents(at_lines * unit).to_ground for unit in np.eye(2))
    for kind, from_north, from_east in zip(GRID_KINDS, north, east, strict=True):
        places = coordinates(p.position for p in chain.places if p.kind is kind and p.position)
        own_ratios = interpolate_rms(latitude_weights(chain.station_coordinates, places), ratios)
        rms_a = np.hypot(from_north, from_east)
        yield _current(kind, ENSEMBLE, chain.names(kind), rms_a, own_ratios, chain.shape)


def _current(
    kind: PlaceKind,
    model: str,
    places: list[str],
    rms_a: Floats,
    ratios: Floats,
    shape: CurrentShape,
) -> Estimate:
    """The bands hold the field's error and the scatter of real currents about a known field."""
    offsets = np.sign(_BAND_SDS) * np.hypot(np.log10(ratios), _BAND_SDS * shape.scatter_log10)
    levels = np.concatenate([rms_a[:, :, None], rms_a[:, :, None] * 10**offsets], axis=2)
    return Estimate(kind, model, Quantity.GIC, places, levels, shape.peak_ratio * rms_a)
