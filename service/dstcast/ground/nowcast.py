"""The field and the currents that the observed minutes imply, with their true waveform."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from dstcast.arrays import Bools, Columns, Floats
from dstcast.ground.chain import Chain
from dstcast.ground.disturbance import field_steps_nt, interval_peak, interval_rms
from dstcast.ground.earth import MEMORY_MIN
from dstcast.ground.estimates import (
    COMPONENTS,
    GRID_KINDS,
    LEVELS,
    NOWCAST,
    Estimate,
    PlaceKind,
    Quantity,
)
from dstcast.ground.intervals import INTERVAL_S, MINUTES
from dstcast.ground.region import coordinates, interpolate_rms, latitude_weights
from dstcast.observations import Kind, Observations
from dstcast.quality import Quality, describe
from dstcast.times import MINUTE_S


class Nowcast:
    """`count` intervals from `first_s`. One that lacks a minute is left out."""

    def __init__(self, chain: Chain, observations: Observations, first_s: int, count: int) -> None:
        self._chain = chain
        self._valid_s = first_s + INTERVAL_S * np.arange(count)
        self._steps_nt: dict[str, Floats] = {}
        self._field_v_km: dict[str, Floats] = {}
        for code in chain.magnetometers:
            series = observations.get(Kind.GROUND, code)
            minutes = MEMORY_MIN + count * MINUTES
            steps_nt = field_steps_nt(series, first_s - MEMORY_MIN * MINUTE_S, minutes)
            self._steps_nt[code] = steps_nt[MEMORY_MIN:]
            self._field_v_km[code] = chain.earth.field_v_km(steps_nt)[MEMORY_MIN:]

    def at_station(self, code: str, issued_s: int) -> list[Columns]:
        size_v_km = np.linalg.norm(self._field_v_km[code], axis=1)
        minutes = dict(zip(COMPONENTS, self._steps_nt[code].T, strict=True))
        by_interval = self._by_interval(slice(None), issued_s, stand_in=False)
        return [
            _from_minutes(PlaceKind.STATION, quantity, [code], values[None]).columns(by_interval)
            for quantity, values in (minutes | {Quantity.FIELD: size_v_km}).items()
        ]

    def at_sites(self, issued_s: int) -> list[Columns]:
        positions, blocks = self._chain.magnetometers, []
        for codes, rows in self._spells():
            observed = coordinates(positions[code] for code in codes)
            rms_nt_min = np.stack([interval_rms(self._steps_nt[code])[rows] for code in codes])
            for site in self._chain.sites:
                wanted = coordinates(positions[code] for code in site.stations)
                rms_a = site.rms_a(interpolate_rms(latitude_weights(observed, wanted), rms_nt_min))
                levels, peak_a = _bare(rms_a[None]), site.shape.peak_ratio * rms_a[None]
                estimate = Estimate(
                    PlaceKind.SITE, NOWCAST, Quantity.GIC, [site.name], levels, peak_a
                )
                stand_in = not set(site.stations) <= set(codes)
                blocks.append(estimate.columns(self._by_interval(rows, issued_s, stand_in)))
        return blocks

    def in_grid(self, issued_s: int) -> list[Columns]:
        chain, circuit, blocks = self._chain, self._chain.circuit, []
        assert circuit is not None
        for codes, rows in self._spells():
            observed = coordinates(chain.magnetometers[code] for code in codes)
            weights = latitude_weights(observed, circuit.line_middles)
            if np.isnan(weights).any():
                continue
            # Currents are linear in the field: one solution for each station and direction will do.
            responses = circuit.currents(np.kron(weights[:, :, None], np.eye(2)).astype(float))
            field_v_km = np.hstack([self._field_v_km[code][rows.repeat(MINUTES)] for code in codes])
            by_interval = self._by_interval(rows, issued_s, not set(chain.stations) <= set(codes))
            for kind, response in zip(GRID_KINDS, responses.to_ground, strict=True):
                gic_a = response @ field_v_km.T
                estimate = _from_minutes(kind, Quantity.GIC, chain.names(kind), gic_a)
                blocks.append(estimate.columns(by_interval))
        return blocks

    def _spells(self) -> Iterator[tuple[list[str], Bools]]:
        """Each set of magnetometers that saw some intervals whole, with those intervals."""
        complete = (~np.isnan(interval_rms(s)).any(axis=1) for s in self._steps_nt.values())
        seen = np.stack(list(complete), axis=1)
        for present in np.unique(seen[seen.any(axis=1)], axis=0):
            yield list(compress(self._steps_nt, present)), np.all(seen == present, axis=1)

    def _by_interval(self, rows: Bools | slice, issued_s: int, stand_in: bool) -> Columns:
        valid_s = self._valid_s[rows]
        n = len(valid_s)
        return {
            "issued_at": np.full(n, issued_s),
            "valid_at": valid_s,
            "quality": np.full(n, describe(stand_in * int(Quality.STATION_STAND_IN))),
            "model_version": np.full(n, self._chain.version),
        }


def _from_minutes(
    kind: PlaceKind, quantity: Quantity, places: list[str], minutes: Floats
) -> Estimate:
    rms, peak = interval_rms(minutes.T).T, interval_peak(minutes.T).T
    return Estimate(kind, NOWCAST, quantity, places, _bare(rms), peak)


def _bare(rms: Floats) -> Floats:
    levels = np.full((*rms.shape, len(LEVELS)), np.nan)
    levels[:, :, 0] = rms
    return levels
