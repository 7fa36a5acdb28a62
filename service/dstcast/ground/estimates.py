"""What the chain gives: a quantity at some places, for consecutive ten-minute intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from dstcast.arrays import Columns, Floats
from dstcast.ground.geography import Position

ENSEMBLE = "ensemble"
"""The forecast that operators read."""
ELMAN = "elman"
NOWCAST = "nowcast"
"""Not a forecast: computed from the observed field."""

BAND_LEVELS = (0.025, 0.16, 0.84, 0.975)
LEVELS = ("rms", "low95", "low68", "high68", "high95")
"""The last axis of every forecast: the value, then its quantiles at `BAND_LEVELS`."""


class PlaceKind(StrEnum):
    STATION = "station"
    SITE = "site"
    SUBSTATION = "substation"
    TRANSFORMER = "transformer"


class Quantity(StrEnum):
    DX = "dx_nt_min"
    DY = "dy_nt_min"
    FIELD = "e_v_km"
    GIC = "gic_a"


COMPONENTS = (Quantity.DX, Quantity.DY)
GRID_KINDS = (PlaceKind.SUBSTATION, PlaceKind.TRANSFORMER)


@dataclass(frozen=True)
class Place:
    kind: PlaceKind
    name: str
    position: Position | None = None
    substation: str | None = None


@dataclass(frozen=True)
class Estimate:
    kind: PlaceKind
    model: str
    quantity: Quantity
    places: Sequence[str]
    levels: Floats
    """(places, intervals, LEVELS). A nowcast has NaN for bands, and for all where unobserved."""
    peak: Floats | None = None
    """(places, intervals): the largest minute."""

    def columns(self, by_interval: Columns) -> Columns:
        """A row for each interval and place that has a value, with that interval's own columns."""
        interval, place = np.nonzero(~np.isnan(self.levels[:, :, 0].T))
        nulls = np.full(len(place), np.nan)
        order = np.argsort(-self.levels[:, :, 0], axis=0, kind="stable")
        rank = np.argsort(order, axis=0)[place, interval] + 1.0
        shared = {name: values[interval] for name, values in by_interval.items()}
        return {
            "issued_at": shared.pop("issued_at"),
            "valid_at": shared.pop("valid_at"),
            "kind": np.full(len(place), self.kind.value),
            "place": np.array(self.places, dtype=str)[place],
            "model": np.full(len(place), self.model),
            "quantity": np.full(len(place), self.quantity.value),
            **dict(zip(LEVELS, self.levels[place, interval].T, strict=True)),
            "peak": nulls if self.peak is None else self.peak[place, interval],
            "exposure_rank": rank if self.kind in GRID_KINDS else nulls,
            **shared,
        }
