"""Lines forecasts up by target hour, and picks the hours on which every model is scored."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dstcast.arrays import Bools, Columns, Floats, Ints
from dstcast.errors import FormatError, UsageError
from dstcast.models.base import HOUR_PROBABILITIES, QUANTILES, REACH_PROBABILITIES, Mode
from dstcast.solarwind.inputs import HORIZONS
from dstcast.times import HOUR_S, to_iso

FORECAST_COLUMNS = ("dst_nt", *QUANTILES, *HOUR_PROBABILITIES, *REACH_PROBABILITIES)
_SMALLEST_SHARE = 0.5


class Entrant(NamedTuple):
    model: str
    mode: str


PERSISTENCE = Entrant("persistence", Mode.EXTRAPOLATION.value)
Forecasts = Mapping[str, Floats]
"""Those of `FORECAST_COLUMNS` that an entrant has, as (HORIZONS, hours) with NaN for none."""


@dataclass(frozen=True)
class Comparison:
    valid_s: Ints
    """Every target hour with an observation, in order."""
    observed_nt: Floats
    forecasts: Mapping[Entrant, Forecasts]
    offered: Bools
    """(HORIZONS, hours): some entrant has a forecast."""
    common: Bools
    """(HORIZONS, hours): every entrant has one. Only these are scored."""
    left_out: Mapping[Entrant, int]
    """Entrants too sparse to compare, with the number of forecasts that they have."""
    preliminary_rows: int
    unobserved_rows: int

    @property
    def horizons(self) -> list[int]:
        return [int(index) + 1 for index in np.flatnonzero(self.common.any(axis=1))]

    def observed_before_nt(self, hours: int) -> Floats:
        """For each target hour, the Dst observed so many hours earlier, or NaN."""
        wanted_s = self.valid_s - hours * HOUR_S
        found = self.valid_s.searchsorted(wanted_s)
        return np.where(self.valid_s[found] == wanted_s, self.observed_nt[found], np.nan)


def compare(
    columns: Columns,
    *,
    models: Collection[str] | None = None,
    start_s: int | None = None,
    end_s: int | None = None,
) -> Comparison:
    """Line up the hourly forecasts issued from `start_s` up to `end_s`.

    Persistence is the reference, so it stays whatever `models` says. Unless `models` names it, an
    entrant is left out if it would shrink the comparison to under half of what is typical.
    """
    observed = ~np.isnan(columns["observed_nt"])
    valid_s, observed_nt = _observations(columns, observed)
    wanted = ~np.isnan(columns["dst_nt"])
    if start_s is not None:
        wanted &= columns["issued_at"] >= start_s
    if end_s is not None:
        wanted &= columns["issued_at"] < end_s
    hourly = ~columns["preliminary"]

    rows_by_entrant = _rows_by_entrant(columns, models)
    forecasts = {}
    preliminary_rows = unobserved_rows = 0
    for entrant, all_rows in rows_by_entrant.items():
        rows = all_rows[wanted[all_rows]]
        preliminary_rows += int(np.sum(~hourly[rows]))
        unobserved_rows += int(np.sum(hourly[rows] & ~observed[rows]))
        forecasts[entrant] = _on_grid(columns, rows[hourly[rows] & observed[rows]], valid_s)

    present = {entrant: ~np.isnan(grids["dst_nt"]) for entrant, grids in forecasts.items()}
    kept = _dense_enough(present, models or ())
    masks = np.array([present[e] for e in kept] or [np.zeros((HORIZONS, len(valid_s)), bool)])
    return Comparison(
        valid_s,
        observed_nt,
        {entrant: grids for entrant, grids in forecasts.items() if entrant in kept},
        offered=np.asarray(masks.any(axis=0)),
        common=np.asarray(masks.all(axis=0)),
        left_out={e: int(mask.sum()) for e, mask in present.items() if e not in kept},
        preliminary_rows=preliminary_rows,
        unobserved_rows=unobserved_rows,
    )


def _observations(columns: Columns, observed: Bools) -> tuple[Ints, Floats]:
    times_s, values_nt = columns["valid_at"][observed], columns["observed_nt"][observed]
    valid_s = np.unique(times_s)
    hour = valid_s.searchsorted(times_s)
    observed_nt = np.empty(len(valid_s))
    observed_nt[hour] = values_nt
    if (differs := observed_nt[hour] != values_nt).any():
        raise FormatError(f"{to_iso(times_s[differs][0])} has two values of observed_nt")
    return valid_s, observed_nt


def _rows_by_entrant(columns: Columns, models: Collection[str] | None) -> dict[Entrant, Ints]:
    model_names, model = _factorised(columns["model"])
    mode_names, mode = _factorised(columns["mode"])
    if unknown := sorted(set(models or ()) - set(model_names)):
        there = f"choose from {', '.join(model_names)}" if model_names else "there are none"
        raise UsageError(f"models: there are no forecasts of {unknown[0]!r} to score; {there}")
    code = model * len(mode_names) + mode
    order = np.argsort(code, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(code[order])) + 1) if len(order) else []
    found = {Entrant(model_names[model[g[0]]], mode_names[mode[g[0]]]): g for g in groups}
    return {e: g for e, g in found.items() if not models or e.model in models or e == PERSISTENCE}


def _factorised(names: NDArray[Any]) -> tuple[list[str], Ints]:
    """Sorted distinct names and each row's index in them. Sorting millions of strings is slow."""
    starts = np.flatnonzero(np.append(len(names) > 0, names[1:] != names[:-1]))
    heads = names[starts].tolist()
    index = {name: position for position, name in enumerate(sorted(set(heads)))}
    codes = np.array([index[name] for name in heads], dtype=np.int64)
    return list(index), codes.repeat(np.diff(starts, append=len(names)))


def _on_grid(columns: Columns, rows: Ints, valid_s: Ints) -> Forecasts:
    """Of two forecasts for one hour and horizon, the one issued first counts."""
    rows = rows[np.argsort(columns["issued_at"][rows], kind="stable")]
    cells = (columns["horizon_h"][rows] - 1) * len(valid_s)
    cells += valid_s.searchsorted(columns["valid_at"][rows])
    cells, first, cell_of_row = np.unique(cells, return_index=True, return_inverse=True)
    _refuse_contradictions(columns, rows, rows[first][cell_of_row])
    grids = {}
    for name in FORECAST_COLUMNS:
        values = columns[name][rows[first]] if name in columns else np.array(np.nan)
        if name == "dst_nt" or not np.isnan(values).all():
            grids[name] = np.full((HORIZONS, len(valid_s)), np.nan)
            np.put(grids[name], cells, values)
    return grids


def _refuse_contradictions(columns: Columns, rows: Ints, counted: Ints) -> None:
    issued_s, dst_nt = columns["issued_at"], columns["dst_nt"]
    clashing = rows[(issued_s[rows] == issued_s[counted]) & (dst_nt[rows] != dst_nt[counted])]
    if len(clashing):
        row = clashing[0]
        raise FormatError(
            f"{columns['model'][row]} has two different forecasts for "
            f"{to_iso(columns['valid_at'][row])} issued at {to_iso(issued_s[row])}; "
            "to compare two runs of one model, give them different names"
        )


def _dense_enough(present: Mapping[Entrant, Bools], named: Collection[str]) -> list[Entrant]:
    """Admit entrants, fullest first, while the hours common to all of them stay enough."""
    counts = {entrant: int(mask.sum()) for entrant, mask in present.items() if mask.any()}
    kept = [entrant for entrant in counts if entrant.model in named]
    common: Bools = np.ones((1, 1), dtype=bool)
    for entrant in kept:
        common = common & present[entrant]
    typical = common.sum() if kept else np.median(list(counts.values()) or [0])
    for entrant in sorted(counts, key=lambda entrant: -counts[entrant]):
        if entrant not in kept and (common & present[entrant]).sum() >= _SMALLEST_SHARE * typical:
            common = common & present[entrant]
            kept.append(entrant)
    return kept
