"""What the rules look at, and the few words and comparisons that they share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from dstcast.alerts.settings import Severity, rank
from dstcast.engine.runner import Issue
from dstcast.observations import Archive
from dstcast.quality import ROUTINE, explain
from dstcast.store.sql import Row
from dstcast.times import to_datetime


@dataclass(frozen=True)
class Situation:
    now_s: int
    archive: Archive
    issues: Sequence[Issue]
    """The forecasts issued now, the leading one first."""
    watching_since_s: int
    """When the service first ran. An input that never came has been lost since then."""
    ground: Sequence[Row] = ()
    """The current ground forecasts."""
    row: int = -1
    """Which row of each issue is the present."""


def highest(levels: Mapping[Severity, float], passes: Callable[[float], bool]) -> Severity | None:
    return max((s for s, level in levels.items() if passes(level)), key=rank, default=None)


def clock_words(time_s: int) -> str:
    return to_datetime(time_s).strftime("%H:%M UTC on %d %b")


def doubts_words(quality: str) -> str:
    doubts = explain(quality, without=ROUTINE)
    return f" Take care: {'; '.join(doubts)}." if doubts else ""
