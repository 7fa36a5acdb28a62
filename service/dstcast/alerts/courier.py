"""Empties the outbox, each recipient in a thread of its own.

Messages go oldest first, but one that fails does not stop those behind it. If it gets through after
a newer one of its event, it is marked as expired, so that nobody acts on it.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import groupby

import sqlalchemy as sa
import structlog

from dstcast import backoff
from dstcast.alerts import mail_and_chat, webhooks
from dstcast.alerts.digest import Backdrop, digest
from dstcast.alerts.failure import Failure
from dstcast.alerts.messages import as_expired
from dstcast.alerts.recipients import Recipient, list_recipients
from dstcast.alerts.settings import AlertSettings, Webhook
from dstcast.store import alerts as store
from dstcast.store.alerts import Change, DeliveryState
from dstcast.store.database import DatabaseError
from dstcast.store.sql import Row
from dstcast.store.verdicts import read_verdict
from dstcast.store.writer import Writer
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, Clock
from dstcast.verdict import Verdict

GIVE_UP_AFTER_S = 7 * DAY_S
_LEAST_ATTEMPTS = 10
"""Before a message is given up, so that one cycle with a wrong clock loses none."""
_FIRST_WAIT_S = 10
_LONGEST_WAIT_S = 5 * MINUTE_S
"""Short, because the whole lead time is about half an hour."""

_log = structlog.get_logger()


class _DeposedError(DatabaseError):
    """Another process may have led since this round began, and delivered the same messages."""


def send(
    recipient: Recipient, story: Sequence[Row], sender: str, backdrop: Backdrop | None = None
) -> Failure | None:
    """A webhook gets the last message of `story`; mail and chat get them all in one."""
    if isinstance(recipient.subscriber, Webhook):
        return webhooks.send(recipient.subscriber, story, sender)
    text = digest(story, backdrop or Backdrop())
    return mail_and_chat.send(recipient.subscriber, recipient.target, text)


Send = Callable[[Recipient, Sequence[Row], str, Backdrop | None], Failure | None]


class Courier:
    def __init__(
        self, writer: Writer, settings: AlertSettings, clock: Clock, send: Send = send
    ) -> None:
        self._send = send
        self._writer = writer
        self._sender = settings.sender
        self._recipients = {recipient.key: recipient for recipient in list_recipients(settings)}
        self._clock = clock
        self._threads: dict[str, threading.Thread] = {}
        self._tidied_term: int | None = None

    def dispatch(self) -> None:
        """Start delivering whatever is due, and return at once."""
        # Before the outbox is read, so that a row delivered meanwhile is not sent again.
        busy = {key for key, thread in self._threads.items() if thread.is_alive()}
        waiting = defaultdict(list)
        with self._writer.transaction() as connection:
            term = self._writer.term
            if self._tidied_term != term:
                self._tidy(connection)
            for row in store.read_pending(connection):
                waiting[row["subscriber"]].append(row)
        self._tidied_term = term
        now_s = self._clock()
        for key, rows in waiting.items():
            if key in self._recipients and key not in busy and _is_due(rows, now_s):
                work = (self._recipients[key], rows, term)
                self._threads[key] = threading.Thread(target=self._deliver, args=work, daemon=True)
                self._threads[key].start()

    def wait(self, timeout_s: float | None = None) -> None:
        for thread in list(self._threads.values()):
            thread.join(timeout_s)

    def _tidy(self, connection: sa.Connection) -> None:
        """Bring what an earlier configuration left in the outbox into line with this one."""
        lists = defaultdict(list)
        for key, recipient in self._recipients.items():
            if recipient.target is not None:
                lists[recipient.subscriber.key].append(key)
        for subscriber, keys in lists.items():
            store.split_pending(connection, subscriber, keys)
        store.abandon_all_but(connection, self._recipients)

    def _deliver(self, recipient: Recipient, rows: list[Row], term: int) -> None:
        try:
            if isinstance(recipient.subscriber, Webhook):
                self._deliver_each(recipient, [[row] for row in rows], term)
            elif self._attempt(recipient, rows, term):
                # The fault may lie in one old message, which must not hold back the others.
                cycles = [list(group) for _, group in groupby(rows, lambda row: row["sent_at"])]
                if len(cycles) > 1:
                    self._deliver_each(recipient, cycles[::-1], term)
        except DatabaseError as error:
            _log.warning("delivery interrupted", subscriber=recipient.key, reason=str(error))

    def _deliver_each(self, recipient: Recipient, batches: list[list[Row]], term: int) -> None:
        kept_waiting = False
        while batches:
            failure = self._attempt(recipient, batches.pop(0), term)
            if failure and (failure.retry_after_s or (kept_waiting and not failure.answered)):
                return
            if failure and not failure.answered:
                # Time is short now, so the newest of the least tried goes next.
                kept_waiting = True
                batches.sort(key=lambda batch: (batch[0]["attempts"], -batch[0]["sequence"]))

    def _attempt(self, recipient: Recipient, rows: list[Row], term: int) -> Failure | None:
        key = recipient.key
        # Also proves, just before each send, that this process still leads.
        with self._writer.transaction() as connection:
            if self._writer.term != term:
                raise _DeposedError("the right to write was lost for a while")
            disabled = key in store.read_gone_subscribers(connection)
            messages = [self._as_of_now(connection, row) for row in rows]
            backdrop = None
            if isinstance(recipient.subscriber, Webhook):
                messages = [*store.read_story(connection, rows[0]["id"])[:-1], *messages]
            else:
                verdict = _verdict_if_any(connection, self._clock())
                backdrop = Backdrop(store.read_followed(connection, key), verdict)
        failure: Failure | None = Failure("disabled", gone=True)
        if not disabled:
            failure = self._send(recipient, messages, self._sender, backdrop)
            _log_outcome(key, messages[-len(rows) :], failure)
        with self._writer.transaction() as connection:
            store.write_attempts(connection, [_after(r, failure, self._clock()) for r in rows])
        return failure

    def _as_of_now(self, connection: sa.Connection, row: Row) -> Row:
        if row["change"] == Change.CLEARED:
            outdated = store.is_raised_again(connection, row)
        else:
            outdated = not Change(row["change"]).ends_event and store.is_overtaken(connection, row)
        return as_expired(row) if outdated or self._clock() >= row["expires_at"] else row


def _verdict_if_any(connection: sa.Connection, now_s: int) -> Verdict | None:
    """It only adds to a warning, so a fault in it must not hold one back."""
    try:
        with connection.begin_nested():
            return read_verdict(connection, now_s)
    except Exception:
        _log.exception("no verdict for a mail")
        return None


def _log_outcome(key: str, messages: Sequence[Row], failure: Failure | None) -> None:
    for message in messages:
        log = _log.bind(subscriber=key, message=message["id"])
        if failure:
            log.warning("alert not delivered", reason=failure.detail)
        else:
            expired = message.get("expired", False)
            log.info("alert delivered", headline=message["headline"], expired=expired)


def _is_due(rows: list[Row], now_s: int) -> bool:
    """A new message is tried at once, and takes the waiting ones with it to keep their order."""
    if any(row["attempts"] and now_s < row["attempted_at"] for row in rows):
        return True  # The clock was set back.
    asked_to_wait = any(row["asked_to_wait"] and now_s < row["retry_at"] for row in rows)
    return not asked_to_wait and any(not r["attempts"] or r["retry_at"] <= now_s for r in rows)


def _after(row: Row, failure: Failure | None, now_s: int) -> Row:
    row = row | {"attempts": row["attempts"] + 1, "attempted_at": now_s, "detail": ""}
    if failure is None:
        return row | {"state": DeliveryState.DELIVERED.value}
    wait_s = backoff.wait_s(row["attempts"], _FIRST_WAIT_S, _LONGEST_WAIT_S)
    wait_s = max(wait_s, min(failure.retry_after_s, HOUR_S))
    state = DeliveryState.PENDING
    if failure.gone:
        state = DeliveryState.GONE
    elif now_s - row["sent_at"] > GIVE_UP_AFTER_S and row["attempts"] >= _LEAST_ATTEMPTS:
        state = DeliveryState.ABANDONED
    row |= {"detail": failure.detail, "asked_to_wait": bool(failure.retry_after_s)}
    return row | {"state": state.value, "retry_at": now_s + round(wait_s)}
