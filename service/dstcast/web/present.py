"""How the newest rows are read: which forecast leads, and what a level of Dst is called."""

from collections.abc import Sequence

from dstcast.models.base import STORM_LEVELS_NT
from dstcast.store.health import Origin
from dstcast.store.sql import Row
from dstcast.times import MINUTE_S

GROUND_FRESH_FOR_S = 15 * MINUTE_S
_EXERCISES: dict[str, tuple[str, str]] = {
    Origin.DEMO: ("Demo", "A synthetic storm on a fast clock. None of this is happening."),
    Origin.REPLAY: ("Replay", "Archived data, not present conditions."),
}


def exercise_label(origin: str | None) -> tuple[str, str] | None:
    """A title and a sentence for data that are not live."""
    if origin in (None, Origin.LIVE):
        return None
    return _EXERCISES.get(str(origin), ("Rehearsal", "An exercise, not present conditions."))


def leading_rows(issue: Sequence[Row]) -> list[Row]:
    """Of an issue in reading order, the horizons of the forecast that an operator reads."""
    return [r for r in issue if (r["model"], r["mode"]) == (issue[0]["model"], issue[0]["mode"])]


def storm_level(dst_nt: float) -> str:
    """Judged on the whole number that is shown beside it."""
    passed = [name for name, level_nt in STORM_LEVELS_NT.items() if round(dst_nt) <= level_nt]
    return passed[-1] if passed else "quiet"
