"""Archives through the real cycles, each sample released when it would have been published."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from dstcast.engine.as_seen import newest_dst, with_plain_dst_apart
from dstcast.engine.cycle import Engine, Stage
from dstcast.engine.hindcast import issue_span
from dstcast.engine.runner import WARM_UP_S
from dstcast.files.merging import as_minutes
from dstcast.models.base import Model
from dstcast.observations import STEP_S, Archive, Delivery, Kind, Observations
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S, history_needed_s
from dstcast.solarwind.live_dst import REVISIONS_KEPT_S
from dstcast.store.health import Origin
from dstcast.store.writer import Writer
from dstcast.times import HOUR_S, MINUTE_S, floor_to
from dstcast.vintages import Vintages


def replay_minutes(archive: Archive, start_s: int | None, end_s: int | None) -> range:
    first_s, last_s = issue_span(archive, start_s, end_s)
    return range(first_s + -first_s % MINUTE_S, last_s, MINUTE_S)


def published_between(archive: Archive, after_s: int, until_s: int) -> Observations:
    """What came out after `after_s` and by `until_s`. An hour's mean comes out when it ends."""

    def delay_s(kind: Kind) -> int:
        if kind in (Kind.DST, Kind.KP):
            return STEP_S[kind]
        return MINUTE_S if archive.wind_at_earth else ARCHIVE_LATENCY_S

    return Observations.of(
        (
            name,
            series.between(after_s + 1 - delay_s(series.kind), until_s + 1 - delay_s(series.kind)),
        )
        for name, series in archive.observations
    )


def replay(
    archive: Archive,
    writer: Writer,
    models: Sequence[Model[Any]],
    minutes_s: Iterable[int],
    stages: Mapping[str, Stage] | None = None,
) -> int:
    """Returns how many cycles ran. A minute that the database already has is skipped.

    Each hour is committed whole, because a replay that was cut short can be run again.
    """
    hourly = archive.wind_step_s == HOUR_S
    archive, vintages = with_plain_dst_apart(as_minutes(archive))
    engine = Engine(
        writer,
        models,
        stages=stages,
        origin=Origin.REPLAY,
        wind_at_earth=archive.wind_at_earth,
        latency_s=ARCHIVE_LATENCY_S,
    )
    cycles, released_s, seen_s = 0, None, -(2**62)
    for hour_s, minutes_of_hour_s in groupby(minutes_s, lambda time_s: floor_to(time_s, HOUR_S)):
        with writer.one_commit():
            for now_s in minutes_of_hour_s:
                if released_s is None:
                    released_s = history_needed_s(now_s - WARM_UP_S)
                    seen_s = _store_earlier_vintages(engine, vintages, now_s)
                # Minutes made from an hourly mean would give away the rest of their hour.
                until_s = hour_s if hourly else now_s
                published = published_between(archive, released_s, until_s)
                if seen := vintages.seen_between(seen_s, now_s):
                    published |= newest_dst(seen)
                engine.store([Delivery("archive", published)], now_s)
                released_s, seen_s = until_s, now_s
                cycles += engine.run_cycle(now_s) is not None
    return cycles


def _store_earlier_vintages(engine: Engine, vintages: Vintages, now_s: int) -> int:
    """Stores those of the last week, each at its own time, and returns the last such time."""
    seen_s = -(2**62)
    recent = vintages.seen_between(now_s - REVISIONS_KEPT_S, now_s - 1)
    for time_s in np.unique(recent.seen_s).tolist():
        engine.store(
            [Delivery("archive", newest_dst(vintages.seen_between(seen_s, time_s)))], time_s
        )
        seen_s = time_s
    return seen_s
