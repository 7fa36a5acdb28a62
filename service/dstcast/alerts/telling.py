"""Who is sent a message.

The outbox is the record of what each recipient has been told. Every cycle compares it with the
open events, so a recipient that is new, renamed or enabled again, or whose warning expired on the
way, needs no case of its own: it has not been told, and so it is told.
"""

from collections.abc import Sequence
from functools import cached_property

import sqlalchemy as sa

from dstcast.alerts.events import Event, Transition
from dstcast.alerts.messages import compose
from dstcast.alerts.recipients import Recipient
from dstcast.store import alerts as store
from dstcast.store.alerts import Change, DeliveryState
from dstcast.store.sql import Row


class Teller:
    """Queues the messages of one cycle."""

    def __init__(
        self, connection: sa.Connection, recipients: Sequence[Recipient], now_s: int
    ) -> None:
        self._connection = connection
        self._recipients = recipients
        self._now_s = now_s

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
        store.write_message(self._connection, message, [listener.key for listener in listeners])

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
