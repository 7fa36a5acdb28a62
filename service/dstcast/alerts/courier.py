"""Empties the outbox: in order for each subscriber, and each subscriber in its own thread."""

import random
import threading
from itertools import groupby

import structlog

from dstcast.alerts.channels import Failure, send
from dstcast.alerts.settings import AlertSettings, Subscriber
from dstcast.store import alerts as store
from dstcast.store.alerts import Change, DeliveryState
from dstcast.store.database import DatabaseError
from dstcast.store.sql import Row
from dstcast.store.writer import Writer
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, Clock

GIVE_UP_AFTER_S = 7 * DAY_S
_FIRST_WAIT_S = 10
_LONGEST_WAIT_S = 5 * MINUTE_S
"""Short, because the whole lead time is about half an hour."""

_log = structlog.get_logger()


class Courier:
    def __init__(self, writer: Writer, settings: AlertSettings, clock: Clock) -> None:
        self._writer = writer
        self._sender = settings.sender
        self._subscribers = {subscriber.key: subscriber for subscriber in settings.subscribers}
        self._clock = clock
        self._threads: dict[str, threading.Thread] = {}

    def dispatch(self) -> None:
        """Start delivering whatever is due, and return at once."""
        # Before the outbox is read, so that a row delivered meanwhile is not sent again.
        busy = {key for key, thread in self._threads.items() if thread.is_alive()}
        with self._writer.transaction() as connection:
            pending = store.read_pending(connection)
        now_s = self._clock()
        pending.sort(key=lambda row: row["subscriber"])
        for key, group in groupby(pending, key=lambda row: row["subscriber"]):
            rows = list(group)
            if key not in busy and _is_due(rows, now_s):
                thread = threading.Thread(target=self._deliver, args=(key, rows), daemon=True)
                self._threads[key] = thread
                thread.start()

    def wait(self, timeout_s: float | None = None) -> None:
        for thread in list(self._threads.values()):
            thread.join(timeout_s)

    def _deliver(self, key: str, rows: list[Row]) -> None:
        term = self._writer.term
        failure: Failure | None
        receiver_down: Failure | None = None
        try:
            for row in rows:
                # Also proves, just before each send, that this process still leads.
                with self._writer.transaction() as connection:
                    if self._writer.term != term:
                        return
                    story = store.read_story(connection, row["id"])
                    gone = key in store.read_gone_subscribers(connection)
                    still_open = {event["event_id"] for event in store.read_open_events(connection)}
                subscriber = self._subscribers.get(key)
                if gone or subscriber is None:
                    failure = Failure("disabled", 410) if gone else Failure("no longer configured")
                else:
                    failure = receiver_down or self._send(subscriber, story, still_open)
                with self._writer.transaction() as connection:
                    store.write_attempt(connection, _after(row, failure, self._clock()))
                if failure and not _concerns_one_message(failure):
                    receiver_down = failure
        except DatabaseError as error:
            _log.warning("delivery interrupted", subscriber=key, reason=str(error))

    def _send(
        self, subscriber: Subscriber, story: list[Row], still_open: set[str]
    ) -> Failure | None:
        message = story[-1]
        over = message["change"] != Change.CLEARED and message["event_id"] not in still_open
        expired = over or self._clock() >= message["expires_at"]
        failure = send(subscriber, story, self._sender, expired=expired)
        about = {"subscriber": subscriber.key, "message": message["id"]}
        if failure:
            _log.warning("alert not delivered", **about, reason=failure.detail)
        else:
            _log.info("alert delivered", **about, headline=message["headline"], expired=expired)
        return failure


def _is_due(rows: list[Row], now_s: int) -> bool:
    """A new message is tried at once, and takes the waiting ones with it to keep their order."""
    if any(row["attempts"] and now_s < row["attempted_at"] for row in rows):
        return True  # The clock was set back.
    asked_to_wait = any(row["asked_to_wait"] and now_s < row["retry_at"] for row in rows)
    return not asked_to_wait and any(not r["attempts"] or r["retry_at"] <= now_s for r in rows)


def _concerns_one_message(failure: Failure) -> bool:
    return failure.http_status in (400, 413, 422)


def _after(row: Row, failure: Failure | None, now_s: int) -> Row:
    row = row | {"attempts": row["attempts"] + 1, "attempted_at": now_s, "detail": ""}
    if failure is None:
        return row | {"state": DeliveryState.DELIVERED.value}
    wait_s: float = min(_FIRST_WAIT_S * 2 ** min(row["attempts"] - 1, 10), _LONGEST_WAIT_S)
    wait_s = max(wait_s * random.uniform(0.75, 1), min(failure.retry_after_s, HOUR_S))
    state = DeliveryState.PENDING
    if failure.http_status == 410:
        state = DeliveryState.GONE
    elif now_s - row["sent_at"] > GIVE_UP_AFTER_S:
        state = DeliveryState.ABANDONED
    row |= {"detail": failure.detail, "asked_to_wait": bool(failure.retry_after_s)}
    return row | {"state": state.value, "retry_at": now_s + round(wait_s)}
