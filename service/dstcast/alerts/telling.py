"""Who is sent a message.

The outbox is the record of what each recipient has been told. Every cycle compares it with the
open events, so a recipient that is new, renamed or enabled again, or whose warning expired on the
way, needs no case of its own: it has not been told, and so it is told.

A storm opens several events, which end one by one. People should read that as one story, so mail
and chat hold such an ending back for a while, until there is more to say. No warning ever waits.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

import sqlalchemy as sa

from dstcast.alerts.events import Event, Transition
from dstcast.alerts.messages import compose
from dstcast.alerts.recipients import Recipient
from dstcast.alerts.settings import Apprise
from dstcast.store import alerts as store
from dstcast.store.alerts import Change, DeliveryState
from dstcast.store.sql import Row
from dstcast.times import HOUR_S

HELD_ENDINGS = (Change.CLEARED, Change.ENDED)
LONGEST_HOLD_S = 4 * HOUR_S


class Teller:
    """Queues the messages of one cycle."""

    def __init__(
        self,
        connection: sa.Connection,
        recipients: Sequence[Recipient],
        storm_rules: Collection[str],
        now_s: int,
    ) -> None:
        self._connection = connection
        self._recipients = recipients
        self._people = {r.key for r in recipients if isinstance(r.subscriber, Apprise)}
        self._storm_rules = storm_rules
        self._now_s = now_s
        self._mailed: set[str] = set()

    def announce(self, rule: str, subject: str, transition: Transition) -> None:
        event = transition.event
        if transition.change.ends_event:
            history = store.read_history(self._connection, event.event_id)
            listeners = [r for r in self._recipients if any(_is_to(r, row) for row in history)]
        elif transition.change is Change.CONTINUES:
            # A renewal is for those who have no current warning, not one more page for the rest.
            listeners = self._untold(rule, event)
        else:
            listeners = [r for r in self._recipients if r.wants(rule, event.severity)]
        message = compose(rule, subject, transition, self._now_s)
        keys = [listener.key for listener in listeners]
        can_wait = transition.change in HELD_ENDINGS and rule in self._storm_rules
        store.write_message(self._connection, message, keys, self._people if can_wait else ())
        self._mailed.update(() if can_wait else keys)

    def finish(self) -> None:
        """Release the endings that have company, have waited long enough, or end the story."""
        held = store.read_held(self._connection) if self._people else []
        overdue = {
            r["subscriber"] for r in held if abs(self._now_s - r["sent_at"]) >= LONGEST_HOLD_S
        }
        for key in {row["subscriber"] for row in held}:
            followed = store.read_followed(self._connection, key)
            story_goes_on = any(row["rule"] in self._storm_rules for row in followed)
            if key in self._mailed or key in overdue or not story_goes_on:
                store.release_held(self._connection, key)

    def owes_news(self, rule: str, event: Event) -> bool:
        return bool(self._untold(rule, event))

    def _untold(self, rule: str, event: Event) -> list[Recipient]:
        wanting = [r for r in self._recipients if r.wants(rule, event.severity)]
        if not wanting:
            return []
        history = store.read_history(self._connection, event.event_id)
        news_ids = [row["id"] for row in history if row["change"] != Change.CONTINUES]
        since = [row["id"] for row in history].index(news_ids[-1]) if news_ids else 0
        telling = [row for row in history[since:] if self._tells(row)]
        untold = (r for r in wanting if not any(_is_to(r, row) for row in telling))
        return [recipient for recipient in untold if recipient.key not in self._disabled]

    def _tells(self, row: Row) -> bool:
        """The message reached its recipient while it was current, or still can."""
        if row["state"] == DeliveryState.DELIVERED:
            return bool(row["attempted_at"] < row["expires_at"])
        return bool(row["state"] == DeliveryState.PENDING and self._now_s < row["expires_at"])

    @cached_property
    def _disabled(self) -> set[str]:
        return store.read_gone_subscribers(self._connection)


def _is_to(recipient: Recipient, row: Row) -> bool:
    # Messages from before they were numbered were queued for a subscriber's whole list at once.
    to_its_list = row["sequence"] == 0 and row["subscriber"] == recipient.subscriber.key
    return bool(to_its_list or row["subscriber"] == recipient.key)
