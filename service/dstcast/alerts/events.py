"""The life of an event: raised at once, escalated at once, and let go only slowly."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any

from dstcast.alerts.settings import rank
from dstcast.store.alerts import Change
from dstcast.times import HOUR_S, MINUTE_S

VALID_FOR_S = 6 * HOUR_S
"""A message is current for this long, which is as far as the forecast reaches."""
_RENEWED_BEFORE_S = 5 * MINUTE_S


@dataclass(frozen=True)
class Reading:
    """What a rule makes of the present. A rule that cannot tell gives no reading at all."""

    reached: str | None
    """The highest severity whose level is reached."""
    held: str | None
    """The highest severity whose level is nearly reached: the hysteresis."""
    headline: str
    text: str
    certainty: str = "observed"
    onset_s: int | None = None
    facts: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Event:
    """A row of the `open_alert` table, without the rule and subject that it belongs to."""

    event_id: str
    severity: str
    raised_at: int
    expires_at: int
    easing_since_at: int | None = None


def advance(
    event: Event | None, reading: Reading | None, now_s: int, clear_after_s: float
) -> tuple[Event | None, Change | None]:
    """The event after this reading, and what to tell subscribers. Silence never clears."""
    expires_s = now_s + VALID_FOR_S
    open_rank = rank(event.severity) if event else 0
    if reading and reading.reached and rank(reading.reached) > open_rank:
        if event is None:
            return Event(
                f"evt_{uuid.uuid4().hex}", reading.reached, now_s, expires_s
            ), Change.RAISED
        return Event(event.event_id, reading.reached, event.raised_at, expires_s), Change.ESCALATED
    if event is None:
        return None, None

    if reading is None or rank(reading.held) >= rank(event.severity):
        event = replace(event, easing_since_at=None)
    else:
        since_s = min(now_s, event.easing_since_at or now_s)
        event = replace(event, easing_since_at=since_s)
        if now_s - since_s >= clear_after_s:
            if reading.held is None:
                return None, Change.CLEARED
            # Quietly, so that a second storm in the tail of the first escalates again.
            event = replace(event, severity=reading.held, easing_since_at=None)
    if now_s >= event.expires_at - _RENEWED_BEFORE_S:
        return replace(event, expires_at=expires_s), Change.CONTINUES
    return event, None
