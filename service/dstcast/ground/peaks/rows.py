"""A forecast of peaks as rows of `peak_forecast`."""

from collections.abc import Collection

import numpy as np

from dstcast.arrays import Bools, Columns, Floats, Ints
from dstcast.ground.peaks.distribution import QUANTILES, WITHIN_MIN
from dstcast.ground.peaks.forecaster import BASES, Forecast, PeakForecaster
from dstcast.ground.peaks.wind import WindFeatures
from dstcast.ground.settings import MOST_LEVELS
from dstcast.quality import describe
from dstcast.times import MINUTE_S

LEVEL_COLUMNS = tuple(f"level{number + 1}" for number in range(MOST_LEVELS))
CHANCE_COLUMNS = tuple(f"p_{name}" for name in LEVEL_COLUMNS)
EACH_MINUTE = 100
"""So many of a grid's most exposed transformers have rows each minute, and the rest take turns."""
TURN_MIN = 10
_LARGEST_CURRENTS = 10
_QUANTILE_LEVELS = np.array([*QUANTILES.values()])[:, None]
_BASIS_NAMES = np.array(BASES, dtype=str)


class RowMaker:
    def __init__(self, forecaster: PeakForecaster, watched: Collection[str] = ()) -> None:
        """Transformers that are `watched`, by name or substation, never wait for their turn."""
        places = forecaster.places
        self._always = ~forecaster.in_grid
        self._always |= np.array([p.name in watched or p.substation in watched for p in places])
        self._version, self._in_grid = forecaster.version, forecaster.in_grid
        self._labels = {
            "place": np.array([place.name for place in places]),
            "quantity": np.array([place.quantity.value for place in places]),
            "kind": np.array([place.kind.value for place in places]),
        }
        self._levels = np.array(
            [(*p.levels, *[np.nan] * MOST_LEVELS)[:MOST_LEVELS] for p in places]
        )

    def rows(
        self,
        forecast: Forecast,
        wind: WindFeatures,
        *,
        whole_grid: Bools | bool = False,
    ) -> Columns:
        """`whole_grid` says at which issues every transformer gets its rows."""
        rank, wanted = self._ranks_and_turns(forecast, wind.issued_s)
        wanted |= self._always | np.reshape(whole_grid, (-1, 1))
        at = (wanted & forecast.issuable)[:, :, None].repeat(len(WITHIN_MIN), axis=2).nonzero()
        issue, place, within = at
        peaks, levels = forecast.peaks[at], self._levels[place].T
        flags = forecast.quality[issue, place].tolist()
        columns: Columns = {
            "issued_at": wind.issued_s[issue],
            **{name: labels[place] for name, labels in self._labels.items()},
            "within_min": np.array(WITHIN_MIN)[within],
            **dict(zip(QUANTILES, peaks.quantile(_QUANTILE_LEVELS).round(3), strict=True)),
        }
        chances = peaks.chance_of(levels).round(4)
        for number, (level, chance) in enumerate(zip(LEVEL_COLUMNS, CHANCE_COLUMNS, strict=True)):
            columns |= {level: levels[number], chance: chances[number]}
        columns |= {
            "exposure_rank": np.where(self._in_grid[place], rank[issue, place], np.nan),
            "basis": _BASIS_NAMES[forecast.basis[issue, place]],
            "l1_lead_time_min": wind.lead_time_min[issue].round(1),
            "quality": np.array(list(map(describe, flags)), dtype=str),
            "model_version": np.full(len(issue), self._version),
        }
        return columns

    def _ranks_and_turns(self, forecast: Forecast, issued_s: Ints) -> tuple[Ints, Bools]:
        """Each transformer's rank by exposure, and whether it gets rows at each issue."""
        if not self._in_grid.any():
            return np.zeros_like(forecast.basis), np.zeros_like(forecast.issuable)
        high = forecast.peaks[:, :, -1].quantile(0.95) * self._in_grid
        rank = _ranks(high / self._levels[:, 0])
        turn = (np.arange(rank.shape[1]) + issued_s[:, None] // MINUTE_S) % TURN_MIN == 0
        return rank, (rank <= EACH_MINUTE) | (_ranks(high) <= _LARGEST_CURRENTS) | turn


def _ranks(values: Floats) -> Ints:
    """1 for the largest of each row."""
    return np.argsort(np.argsort(-values, axis=1, kind="stable"), axis=1) + 1
