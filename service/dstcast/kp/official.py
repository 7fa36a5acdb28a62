"""What is in force at a given time, out of all that SWPC and DONKI have said."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dstcast.relayed import Bulletin, Notice
from dstcast.times import DAY_S, HOUR_S, parse_iso

ARRIVAL_ERROR_H = 13
"""The best models' mean absolute error (Riley et al. 2018, doi:10.1029/2018SW001962)."""
_UNREAD_FOR_S = 12 * HOUR_S
_UNREAD_WATCH_FOR_S = 3 * DAY_S
_NOT_MESSAGES = (Notice.CME, Notice.STORM_CHANCES)


@dataclass(frozen=True)
class Standing:
    """The last word on one watch, warning or alert."""

    message: Bulletin
    cancelled_by: Bulletin | None = None

    def in_force(self, now_s: int) -> bool:
        return self.cancelled_by is None and now_s < (self.message.ends_at or 0)


def is_watch(message: Bulletin) -> bool:
    return str(message.facts.get("code")).startswith("WATA")


def follow_messages(bulletins: Sequence[Bulletin]) -> list[Standing]:
    """`bulletins` are oldest first, and so is the result.

    An extension or a cancellation names the serial number that it follows, and a correction reuses
    its own. Each of them replaces what stood. A watch replaces every earlier watch.
    """
    standing: dict[str, Standing] = {}
    thread_of: dict[tuple[str, int], str] = {}
    for message in bulletins:
        if message.kind in _NOT_MESSAGES:
            continue
        code, serial, follows = (message.facts[name] for name in ("code", "serial", "follows"))
        if message.kind == Notice.UNREAD:
            # Not being understood, it replaces nothing.
            shown_s = _UNREAD_WATCH_FOR_S if is_watch(message) else _UNREAD_FOR_S
            ends_s = (message.issued_at or 0) + shown_s
            thread = thread_of.setdefault((code, serial), message.reference)
            thread = message.reference if thread in standing else thread
            standing[thread] = Standing(replace(message, ends_at=ends_s))
        elif message.kind == Notice.CANCELLATION:
            for thread in _cancelled(message, standing, thread_of):
                standing[thread] = replace(standing[thread], cancelled_by=message)
        else:
            if message.kind == Notice.WATCH:
                standing = {t: s for t, s in standing.items() if not is_watch(s.message)}
            thread = thread_of.get((code, follows or serial), message.reference)
            if serial is not None:
                thread_of[code, serial] = thread
            standing.pop(thread, None)
            standing[thread] = Standing(message)
    return list(standing.values())


def _cancelled(
    cancellation: Bulletin, standing: dict[str, Standing], thread_of: dict[tuple[str, int], str]
) -> list[str]:
    """One that names no serial number cancels all with its code."""
    code, follows = cancellation.facts["code"], cancellation.facts["follows"]
    if follows is None:
        return [t for t, s in standing.items() if s.message.facts["code"] == code]
    return [t for t in standing if t == thread_of.get((code, follows))]


def watched_days(watch: Bulletin, now_s: int) -> dict[int, int]:
    """The G level of each of its days that has not ended, by the day's start."""
    days = {parse_iso(day): level for day, level in watch.facts.get("days", {}).items()}
    return {day_s: level for day_s, level in sorted(days.items()) if day_s + DAY_S > now_s}


def level_ahead(message: Bulletin, now_s: int) -> int:
    if message.kind == Notice.WATCH:
        return max(watched_days(message, now_s).values(), default=0)
    return message.g_level or 0


def expected_cmes(bulletins: Sequence[Bulletin], now_s: int) -> list[list[Bulletin]]:
    """Soonest first, until a day after they are due. CMEs that share one run arrive as one."""
    by_run: dict[str, list[Bulletin]] = {}
    for cme in bulletins:
        if cme.kind == Notice.CME and now_s < (cme.ends_at or 0):
            by_run.setdefault(cme.facts["run"], []).append(cme)
    return sorted(by_run.values(), key=lambda cmes: cmes[0].starts_at or 0)
