"""What the pages call an exercise, and a level of Dst."""

from dstcast.store.health import Origin
from dstcast.times import MINUTE_S
from dstcast.verdict import level_of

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


def storm_level(dst_nt: float) -> str:
    return level_of(dst_nt) or "quiet"
