"""The life of an event, as the state machine that docs/alerts.md draws. It does no I/O.

An event is raised and escalated at once, and cleared only after a lasting calm on usable inputs.
Every other way of ending has a name of its own, so that none is taken for an all-clear.
"""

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
    """What a rule makes of the present: a level is reached, all is calm, or it cannot tell.

    Calm is `held=None` with `usable=True`. A rule with nothing to go on gives None, not a reading.
    """

    reached: str | None
    """The highest severity whose level is reached."""
    held: str | None
    """The highest severity whose level is nearly reached: the hysteresis."""
    headline: str
    text: str
    certainty: str = "observed"
    onset_s: int | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    usable: bool = True
    """False if the inputs are stale or doubted. They can then raise an event, but not ease it."""
    ends_as: Change = Change.CLEARED
    """`ENDED` or `CANCELLED` where the end of this event does not show that the danger is over."""
    news: str = ""
    """Subscribers are told again whenever this changes while a level is reached."""

    @property
    def supports(self) -> int:
        return max(rank(self.reached), rank(self.held))


@dataclass(frozen=True)
class Event:
    """A row of the `open_alert` table, without the rule and subject that it belongs to."""

    event_id: str
    severity: str
    raised_at: int
    expires_at: int
    held_at: int
    """When a reading last came near any level."""
    easing_since_at: int | None = None
    outage_ended_at: int | None = None
    """Set from the service's return after an outage, until there is evidence to judge by."""
    exercise: bool = False
    definition: str = ""
    news: str = ""


@dataclass(frozen=True)
class Terms:
    """The circumstances in which a rule was read."""

    now_s: int
    clear_after_s: float
    definition: str = ""
    """Differs once the rule's levels, places or the like have been changed."""
    exercise: bool = False
    unwatched_s: int = 0
    """How long ago the cycle before this one ran."""


@dataclass(frozen=True)
class Transition:
    """Something to tell subscribers."""

    change: Change
    event: Event
    reading: Reading | None
    """None if the rule's words do not explain the change."""


def step(
    event: Event | None, reading: Reading | None, terms: Terms
) -> tuple[Event | None, list[Transition]]:
    """The open event after this reading, and what happened on the way."""
    transitions = []
    if event:
        event = _note_outage(event, terms)
        if ending := _interruption(event, reading, terms):
            transitions.append(Transition(ending, event, None))
            event = None
    if event is None:
        if reading is None or reading.reached is None:
            return None, transitions
        event = _raise(reading, reading.reached, terms)
        return event, [*transitions, Transition(Change.RAISED, event, reading)]

    event, change = _follow(event, reading, terms)
    if change is None and not _is_current(event, terms.now_s):
        change = Change.CONTINUES
    if change is None:
        return event, []
    if change.ends_event:
        return None, [Transition(change, event, reading)]
    event = replace(event, expires_at=terms.now_s + VALID_FOR_S)
    return event, [Transition(change, event, reading)]


def _raise(reading: Reading, severity: str, terms: Terms) -> Event:
    return Event(
        f"evt_{uuid.uuid4().hex}",
        severity,
        raised_at=terms.now_s,
        expires_at=terms.now_s + VALID_FOR_S,
        held_at=terms.now_s,
        exercise=terms.exercise,
        definition=terms.definition,
        news=reading.news,
    )


def _note_outage(event: Event, terms: Terms) -> Event:
    """A clock that leaps ahead looks like an outage too, until it is set back."""
    if event.outage_ended_at is not None and event.outage_ended_at <= terms.now_s:
        return event
    outage = min(terms.unwatched_s, terms.now_s - event.held_at) > VALID_FOR_S
    return replace(event, outage_ended_at=terms.now_s if outage else None)


def _interruption(event: Event, reading: Reading | None, terms: Terms) -> Change | None:
    """How the event ends if the present reading is not about it any more."""
    if event.exercise != terms.exercise:
        return Change.CANCELLED
    if reading is None or not (reading.usable or reading.reached):
        return None
    if event.definition not in ("", terms.definition) and reading.supports < rank(event.severity):
        return Change.CANCELLED
    if not reading.supports:
        return None if event.outage_ended_at is None else Change.LAPSED
    # So long without evidence that the event could have ended unseen, and another begun.
    if terms.now_s - event.held_at > terms.clear_after_s + VALID_FOR_S:
        return Change.LAPSED
    return None


def _follow(event: Event, reading: Reading | None, terms: Terms) -> tuple[Event, Change | None]:
    if reading is None or not (reading.usable or reading.reached):
        return replace(event, easing_since_at=None), None
    if reading.supports:
        held_s = max(event.held_at, terms.now_s)
        event = replace(event, held_at=held_s, outage_ended_at=None, definition=terms.definition)
    if reading.reached and rank(reading.reached) > rank(event.severity):
        escalated = replace(event, severity=reading.reached, easing_since_at=None)
        return replace(escalated, news=reading.news), Change.ESCALATED
    if reading.reached and reading.news != event.news:
        return replace(event, news=reading.news), Change.UPDATED
    if not reading.usable or reading.supports >= rank(event.severity):
        return replace(event, easing_since_at=None), None
    return _ease(event, reading, terms)


def _ease(event: Event, reading: Reading, terms: Terms) -> tuple[Event, Change | None]:
    if reading.ends_as is Change.CANCELLED and not reading.supports:
        return event, Change.CANCELLED  # A warning that was wrong is taken back at once.
    since_s = min(terms.now_s, event.easing_since_at or terms.now_s)
    if not reading.supports and since_s <= event.held_at <= terms.now_s:
        since_s = terms.now_s  # Until now it had only eased to a lower level.
    if terms.now_s - since_s < terms.clear_after_s:
        return replace(event, easing_since_at=since_s), None
    if lower := max(reading.held, reading.reached, key=rank):
        # Quietly, so that a second storm in the tail of the first escalates again.
        return replace(event, severity=lower, easing_since_at=None), None
    return event, reading.ends_as


def _is_current(event: Event, now_s: int) -> bool:
    """Its newest message is neither about to expire, nor dated by a clock that was ahead."""
    return event.expires_at - VALID_FOR_S <= now_s < event.expires_at - _RENEWED_BEFORE_S
