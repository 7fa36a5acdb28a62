"""The words and fields of a message: a row of the `alert_message` table."""

import uuid

from dstcast.alerts.events import VALID_FOR_S, Event, Reading, Transition
from dstcast.alerts.settings import Severity
from dstcast.alerts.situation import clock_words
from dstcast.store.alerts import Change
from dstcast.store.sql import Row
from dstcast.times import to_iso

_OPENINGS = {
    Change.UPDATED: "Update: ",
    Change.CONTINUES: "Still open: ",
    Change.CLEARED: "Cleared: ",
    Change.CANCELLED: "Cancelled: ",
    Change.LAPSED: "Lapsed: ",
}
_NO_ALL_CLEAR = "This is not an all-clear."


def compose(rule: str, subject: str, transition: Transition, now_s: int) -> Row:
    """Its id is the one that every retry carries."""
    change, event, reading = transition.change, transition.event, transition.reading
    if reading is None or not (reading.usable or reading.reached):
        reading = _without_evidence(rule, change, event)
    opening = "EXERCISE: " * event.exercise + _OPENINGS.get(change, "")
    needs_caution = change.ends_event and change is not Change.CLEARED
    return {
        "id": f"msg_{uuid.uuid4().hex}",
        "event_id": event.event_id,
        "rule": rule,
        "subject": subject,
        "change": change.value,
        "severity": str(event.severity),
        "certainty": reading.certainty,
        "status": "Exercise" if event.exercise else "Actual",
        "sent_at": now_s,
        "onset_at": reading.onset_s,
        "expires_at": now_s + VALID_FOR_S,
        "headline": opening + reading.headline,
        "text": f"{reading.text} {_NO_ALL_CLEAR}" if needs_caution else reading.text,
        "facts": reading.facts,
    }


def _without_evidence(rule: str, change: Change, event: Event) -> Reading:
    alert = f"the {event.severity} {rule} alert of {clock_words(event.raised_at)}"
    if change is Change.LAPSED:
        headline = f"{alert} could not be followed"
        text = (
            f"The service or its inputs were away, and this alert was last confirmed at "
            f"{clock_words(event.held_at)}. Whatever holds now is raised anew."
        )
    elif change is Change.CANCELLED:
        headline = f"{alert} is no longer watched"
        text = (
            "Its rule was turned off, renamed or changed, or an exercise has ended. "
            "Whatever holds under the present rules is raised anew."
        )
    else:
        headline = f"the inputs to judge {alert} are missing or in doubt"
        text = "The alert stays open because nothing shows that it is over."
    return Reading(None, None, headline, text, "unknown")


def compose_test(now_s: int) -> Row:
    text = "This only checks that alerts reach you. There is no storm behind it, and nothing to do."
    reading = Reading(None, None, "TEST of the space-weather alert channel", text, "unknown")
    event = Event(f"evt_{uuid.uuid4().hex}", Severity.MINOR, now_s, now_s + VALID_FOR_S, now_s)
    return compose("test", "", Transition(Change.TEST, event, reading), now_s) | {"status": "Test"}


def as_expired(message: Row) -> Row:
    """A message that comes too late says so wherever a reader looks first."""
    return message | {
        "headline": f"EXPIRED, for the record only: {message['headline']}",
        "text": f"This was sent at {to_iso(message['sent_at'])} and could not be delivered "
        f"in time. It no longer describes the present. {message['text']}",
        "expires_at": message["sent_at"],
        "expired": True,
    }
