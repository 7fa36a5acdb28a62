"""What the rules look at, and the few words and comparisons that they share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import sqlalchemy as sa

from dstcast.alerts.events import Event
from dstcast.alerts.settings import Severity, rank
from dstcast.engine.runner import Issue
from dstcast.observations import Archive, Kind
from dstcast.quality import ROUTINE, WIND_FLAGS, describe, explain
from dstcast.solarwind.picture import Picture
from dstcast.store.sql import Row
from dstcast.times import HOUR_S, to_datetime
from dstcast.verdict import EXPECTED_FROM, NO_DOUBT, level_of

DST_CURRENT_FOR_H = 4
WIND_IN_DOUBT = WIND_FLAGS & ~NO_DOUBT
"""A forecast with any of these can raise an alert, but is no evidence of calm."""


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
    events: Mapping[str, Event] = field(default_factory=dict)
    """The open events of the rule that is being read, by subject."""
    connection: sa.Connection | None = None
    """The cycle's transaction, with all that earlier stages stored. A benchmark has none."""
    screened: Picture | None = None
    """May be left out for a rule that reads only forecasts."""

    @property
    def picture(self) -> Picture:
        """The screened wind, shocks and Dst. No rule judges those for itself."""
        assert self.screened is not None
        return self.screened

    def observed_dst(self) -> tuple[int, float] | None:
        """The hour and value of the newest trusted Dst, unless it is hours old."""
        hour_s = self.picture.newest_usable_s(Kind.DST)
        if hour_s is None or self.now_s - hour_s >= DST_CURRENT_FOR_H * HOUR_S:
            return None
        return hour_s, float(self.picture.trusted_dst_nt(hour_s)[0])

    @property
    def stormy(self) -> bool:
        """A storm is in progress or may be near, as far as the inputs tell."""
        observed = self.observed_dst()
        if observed and level_of(observed[1]):
            return True
        for issue in self.issues[:1]:
            chances = issue.prediction.columns.get("p_reach_50")
            likely = chances is not None and chances[self.row, -1] >= EXPECTED_FROM
            return bool(likely or level_of(issue.prediction.dst_nt[self.row].min()))
        return False


def highest(levels: Mapping[Severity, float], passes: Callable[[float], bool]) -> Severity | None:
    return max((s for s, level in levels.items() if passes(level)), key=rank, default=None)


@lru_cache(maxsize=64)
def clock_words(time_s: int) -> str:
    return to_datetime(time_s).strftime("%H:%M UTC on %d %b")


@lru_cache(maxsize=64)
def is_usable(quality: str) -> bool:
    """Whether a forecast with this text in its `quality` column is evidence of calm."""
    return set(quality.split(",")).isdisjoint(describe(WIND_IN_DOUBT).split(","))


@lru_cache(maxsize=64)
def doubts_words(quality: str) -> str:
    doubts = explain(quality, without=ROUTINE)
    return f" Take care: {'; '.join(doubts)}." if doubts else ""
