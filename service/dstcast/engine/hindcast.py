"""Archives through the models, a year at a time, with no database."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from dstcast.arrays import Columns
from dstcast.engine.as_seen import issues_as_seen, run_models
from dstcast.engine.forecast_rows import forecast_columns
from dstcast.engine.runner import first_hour_to_step, initial_state
from dstcast.errors import DstcastError
from dstcast.models.base import Model
from dstcast.observations import Archive, Kind
from dstcast.solarwind.inputs import HORIZONS, build_inputs
from dstcast.times import DAY_S, HOUR_S, floor_to, to_iso

_CHUNK_S = 366 * DAY_S
_HOURS_OF_MINUTES = 92 * 24
"""Screening a whole year of minutes at once would take half a gigabyte."""


def issue_span(archive: Archive, start_s: int | None, end_s: int | None) -> tuple[int, int]:
    """The first issue time, and the time before which the last one lies.

    Unless told otherwise it is the span of the wind, since Dst often comes in far longer files.
    """
    everything = _issue_times_s(archive, Kind.FIELD, Kind.PLASMA, Kind.DST)
    if everything is None:
        raise DstcastError("the files hold no solar wind and no Dst")
    first_s, last_s = _issue_times_s(archive, Kind.FIELD, Kind.PLASMA) or everything
    if start_s is not None:
        first_s = max(start_s, everything[0])
        last_s = last_s if first_s < last_s else everything[1]
    if end_s is not None:
        last_s = min(end_s, everything[1])
        first_s = first_s if first_s < last_s or start_s is not None else everything[0]
    if first_s >= last_s:
        covered = " to ".join(to_iso(time_s - HOUR_S) for time_s in everything)
        raise DstcastError(f"nothing lies between --start and --end: the files cover {covered}")
    return first_s, last_s


def _issue_times_s(archive: Archive, *kinds: Kind) -> tuple[int, int] | None:
    found = archive.observations.only(*kinds)
    if found.oldest_s is None or found.newest_s is None:
        return None
    return floor_to(found.oldest_s, HOUR_S) + HOUR_S, floor_to(found.newest_s, HOUR_S) + HOUR_S + 1


def _chunks_s(archive: Archive, start_s: int | None, end_s: int | None) -> range:
    first_s, last_s = issue_span(archive, start_s, end_s)
    first_closed_s = first_hour_to_step(archive.observations, floor_to(first_s, HOUR_S) - HOUR_S)
    return range(first_closed_s + HOUR_S, last_s, _CHUNK_S)


def count_blocks(
    archive: Archive, models: Sequence[Model[Any]], start_s: int | None, end_s: int | None
) -> int:
    return len(_chunks_s(archive, start_s, end_s)) * sum(len(model.modes) for model in models)


def hindcast(
    archive: Archive,
    models: Sequence[Model[Any]],
    *,
    horizons: Sequence[int] = range(1, HORIZONS + 1),
    start_s: int | None = None,
    end_s: int | None = None,
    hold_every_gap: bool = False,
) -> Iterator[Columns]:
    """Forecasts issued on each hour from `start_s` up to `end_s`, with `observed_nt` beside them.

    Yields one block for each year, model and mode. Dst with vintages is shown as it was seen.
    """
    first_s, last_s = issue_span(archive, start_s, end_s)
    if archive.dst_vintages:
        yield from _as_seen(archive, models, horizons, _chunks_s(archive, start_s, end_s), first_s)
        return
    states = [initial_state(model) for model in models]
    for chunk_s in _chunks_s(archive, start_s, end_s):
        hours = len(range(chunk_s, min(chunk_s + _CHUNK_S, last_s), HOUR_S))
        # Holding every gap makes a row depend on where its piece starts, so it is done by the year.
        at_once = hours if hold_every_gap or archive.wind_step_s == HOUR_S else _HOURS_OF_MINUTES
        pieces = [
            build_inputs(
                archive,
                chunk_s + (first - 1) * HOUR_S,
                min(at_once, hours - first),
                hold_every_gap=hold_every_gap,
            )
            for first in range(0, hours, at_once)
        ]
        observed_nt = archive.observations.dst.on_grid(chunk_s, hours + HORIZONS)[:, 0]
        for index, model in enumerate(models):
            by_piece = []
            for inputs in pieces:
                (states[index],), issues = run_models([model], [states[index]], inputs)
                is_wanted = inputs.issued_s >= first_s
                wanted = (replace(issue, issuable=issue.issuable & is_wanted) for issue in issues)
                by_piece.append([forecast_columns([issue], horizons) for issue in wanted])
            for parts in zip(*by_piece, strict=True):
                columns = {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
                columns["observed_nt"] = observed_nt[(columns["valid_at"] - chunk_s) // HOUR_S]
                yield columns


def _as_seen(
    archive: Archive,
    models: Sequence[Model[Any]],
    horizons: Sequence[int],
    chunks_s: range,
    first_s: int,
) -> Iterator[Columns]:
    """An hour at a time, which is far slower, because each issue has a past of its own."""
    times_s = range(first_s + -first_s % HOUR_S, chunks_s.stop, HOUR_S)
    issued = issues_as_seen(archive, models, times_s)
    for chunk_s in chunks_s:
        hours = sum(chunk_s <= time_s < chunk_s + _CHUNK_S for time_s in times_s)
        observed_nt = archive.observations.dst.on_grid(chunk_s, _CHUNK_S // HOUR_S + HORIZONS)[:, 0]
        by_hour = [
            [forecast_columns([issue], horizons) for issue in issues]
            for issues in islice(issued, hours)
        ]
        for parts in zip(*by_hour, strict=True):
            columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            columns["observed_nt"] = observed_nt[(columns["valid_at"] - chunk_s) // HOUR_S]
            yield columns
