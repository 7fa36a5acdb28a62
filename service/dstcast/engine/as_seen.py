"""Forecasts from an archive whose Dst has vintages: each sees only what was published by then."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dstcast.engine.runner import (
    WARM_UP_S,
    Issue,
    ModelError,
    RunState,
    first_hour_to_step,
    initial_state,
    run_model,
)
from dstcast.models.base import Model
from dstcast.observations import KYOTO, Archive, Kind, Observations, Series
from dstcast.solarwind.inputs import Inputs, build_inputs, history_needed_s
from dstcast.solarwind.live_dst import FIRST_VALUE_FOR_S, REVISIONS_KEPT_S
from dstcast.times import DAY_S, HOUR_S, floor_to
from dstcast.vintages import Vintages


def with_plain_dst_apart(archive: Archive) -> tuple[Archive, Vintages]:
    """The archive with only the Dst that comes out when its hour ends, and the vintages.

    Around the vintages, plain Dst is a later version, which is only there to be scored against.
    """
    vintages, dst = archive.dst_vintages, archive.observations.dst
    if not vintages:
        return archive, Vintages.build([], [], [])
    is_apart = (dst.time_s < vintages.hour_s.min()) | (dst.time_s > vintages.seen_s[-1] + 2 * DAY_S)
    others = archive.observations.only(*(kind for kind in Kind if kind is not Kind.DST))
    plain = others | Observations.of([(KYOTO, dst.take(is_apart))])
    return replace(archive, observations=plain), vintages


def newest_dst(vintages: Vintages) -> Observations:
    """Each hour's last value, marked if it was seen while it rested on part of the hour."""
    newest = vintages.newest()
    early = newest.seen_s - newest.hour_s < FIRST_VALUE_FOR_S
    series = Series.build(Kind.DST, newest.hour_s, dst_nt=newest.dst_nt, part_hour=early)
    return Observations.of([(KYOTO, series)])


def issues_as_seen(
    archive: Archive, models: Sequence[Model[Any]], times_s: Iterable[int]
) -> Iterator[list[Issue]]:
    """Every model's forecasts at each of the rising times, with one row each.

    As in service, a revised hour is stepped through again from the newest state before it.
    """
    archive, vintages = with_plain_dst_apart(archive)
    plain = archive.observations.only(Kind.DST)
    wind = archive.observations.only(*(kind for kind in Kind if kind is not Kind.DST))
    states: dict[int, list[RunState]] = {}  # By the next hour to step through.
    dst, known_until_s = Observations(), -(2**62)
    for now_s in times_s:
        closed_s = floor_to(now_s, HOUR_S) - HOUR_S
        before = dst.dst
        dst |= plain.between(known_until_s - HOUR_S + 1, now_s - HOUR_S + 1)
        dst |= newest_dst(vintages.seen_between(known_until_s, now_s))
        known_until_s = now_s
        changed_s = _oldest_change_s(before, dst.dst)
        states = {s: v for s, v in states.items() if closed_s - WARM_UP_S <= s <= changed_s}
        if not states:
            cold_s = first_hour_to_step(wind | dst, closed_s)
            states[cold_s] = [initial_state(model) for model in models]

        first_s = max(states)
        known = wind.between(history_needed_s(first_s), now_s) | dst
        seen = vintages.seen_between(now_s - REVISIONS_KEPT_S, now_s) or None
        inputs = build_inputs(
            replace(archive, observations=known, dst_vintages=seen),
            first_s,
            (closed_s - first_s) // HOUR_S + 1,
            after_s=now_s % HOUR_S,
        )
        if first_s < closed_s:
            states[closed_s] = run_models(models, states[first_s], inputs[:-1])[0]
        yield run_models(models, states[closed_s], inputs[-1:])[1]


def _oldest_change_s(before: Series, after: Series) -> int:
    same = np.isin(after.time_s, before.time_s)
    same[same] = after.values[same, 0] == before.values[:, 0]
    return int(after.time_s[~same].min(initial=2**62))


def run_models(
    models: Sequence[Model[Any]], states: list[RunState], inputs: Inputs
) -> tuple[list[RunState], list[Issue]]:
    after, issues = [], list[Issue]()
    for model, state in zip(models, states, strict=True):
        try:
            stepped, found = run_model(model, state, inputs)
        except ModelError as error:
            raise ModelError(f"model {model.name} failed: {error}") from None
        after.append(stepped)
        issues += found
    return after, issues
