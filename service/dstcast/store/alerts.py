"""Alert events, the messages that tell their story, and the outbox that delivers those."""

from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from dstcast.store.sql import Row, Time, fetch_rows, metadata, upsert

open_alert = sa.Table(
    "open_alert",
    metadata,
    sa.Column("rule", sa.Text, primary_key=True),
    sa.Column("subject", sa.Text, primary_key=True),
    sa.Column("event_id", sa.Text, nullable=False),
    sa.Column("severity", sa.Text, nullable=False),
    sa.Column("raised_at", Time, nullable=False),
    sa.Column("expires_at", Time, nullable=False),
    sa.Column("easing_since_at", Time),
)

alert_message = sa.Table(
    "alert_message",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("event_id", sa.Text, nullable=False, index=True),
    sa.Column("rule", sa.Text, nullable=False),
    sa.Column("change", sa.Text, nullable=False),
    sa.Column("severity", sa.Text, nullable=False),
    sa.Column("certainty", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("sent_at", Time, nullable=False, index=True),
    sa.Column("onset_at", Time),
    sa.Column("expires_at", Time, nullable=False, index=True),
    sa.Column("headline", sa.Text, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("facts", sa.JSON, nullable=False),
)

outbox = sa.Table(
    "outbox",
    metadata,
    sa.Column("message_id", sa.Text, sa.ForeignKey(alert_message.c.id), primary_key=True),
    sa.Column("subscriber", sa.Text, primary_key=True),
    sa.Column("state", sa.Text, nullable=False, index=True),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("attempted_at", Time),
    sa.Column("retry_at", Time, nullable=False),
    sa.Column("asked_to_wait", sa.Boolean, nullable=False),
    sa.Column("detail", sa.Text, nullable=False),
)


class Change(StrEnum):
    RAISED = "raised"
    ESCALATED = "escalated"
    CONTINUES = "continues"
    CLEARED = "cleared"
    TEST = "test"


class DeliveryState(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    GONE = "gone"
    """The receiver answered 410."""
    ABANDONED = "abandoned"


def read_open_events(connection: sa.Connection) -> list[Row]:
    return fetch_rows(connection, open_alert.select())


def write_open_event(connection: sa.Connection, row: Row) -> None:
    upsert(connection, open_alert, [row])


def close_event(connection: sa.Connection, event_id: str) -> None:
    connection.execute(open_alert.delete().where(open_alert.c.event_id == event_id))


def read_current_messages(connection: sa.Connection, as_of_s: int) -> list[Row]:
    """The newest message of each event that was open at that time, newest first.

    An open event is renewed before its message expires. If the service stops, the messages of the
    events that were open stay current: silence is not an all-clear.
    """
    last_sent_s = connection.scalar(
        sa.select(sa.func.max(alert_message.c.sent_at)).where(alert_message.c.sent_at <= as_of_s)
    )
    if last_sent_s is None:
        return []
    # Not "is the newest a clearance?": a clock that was ahead may have dated the raising later.
    other = alert_message.alias().c
    cleared = sa.exists().where(
        other.event_id == alert_message.c.event_id,
        other.change == Change.CLEARED,
        other.sent_at <= as_of_s,
    )
    query = alert_message.select().where(
        alert_message.c.sent_at <= as_of_s, alert_message.c.expires_at >= last_sent_s, ~cleared
    )
    rows = fetch_rows(connection, query.order_by(alert_message.c.sent_at))
    newest = {row["event_id"]: row for row in rows}
    return sorted(newest.values(), key=lambda row: -row["sent_at"])


def read_messages(
    connection: sa.Connection, start_s: int, end_s: int, limit: int = 1000, offset: int = 0
) -> list[Row]:
    """Those sent from `start_s` up to `end_s`, newest first."""
    sent = alert_message.c.sent_at
    query = alert_message.select().where(sent >= start_s, sent < end_s)
    query = query.order_by(sent.desc(), alert_message.c.id).limit(limit).offset(offset)
    return fetch_rows(connection, query)


def read_story(connection: sa.Connection, message_id: str) -> list[Row]:
    """The messages of one event, oldest first, ending with this one; empty if there is none."""
    last = alert_message.alias()
    query = alert_message.select().join(
        last, (last.c.event_id == alert_message.c.event_id) & (last.c.id == message_id)
    )
    query = query.where(alert_message.c.sent_at <= last.c.sent_at)
    return fetch_rows(connection, query.order_by(alert_message.c.sent_at))


def write_message(connection: sa.Connection, message: Row, subscribers: list[str]) -> None:
    connection.execute(alert_message.insert(), message)
    queued = {"message_id": message["id"], "state": DeliveryState.PENDING.value, "attempts": 0}
    queued |= {"attempted_at": None, "retry_at": message["sent_at"], "detail": ""}
    queued |= {"asked_to_wait": False}
    upsert(connection, outbox, [queued | {"subscriber": name} for name in subscribers])


def read_newest_deliveries(connection: sa.Connection, event_id: str) -> dict[str, Row]:
    """For each subscriber that was sent anything about an event, the newest of it."""
    query = _with_messages().where(alert_message.c.event_id == event_id)
    return {row["subscriber"]: row for row in fetch_rows(connection, query)}


def read_pending(connection: sa.Connection) -> list[Row]:
    """Undelivered outbox rows with their messages, oldest first."""
    return fetch_rows(connection, _with_messages().where(outbox.c.state == DeliveryState.PENDING))


def read_gone_subscribers(connection: sa.Connection, since_s: int = 0) -> set[str]:
    """Those that answered 410; with `since_s`, only those that have missed a message since."""
    gone = outbox.c.state == DeliveryState.GONE, outbox.c.attempted_at >= since_s
    query = sa.select(outbox.c.subscriber).where(*gone)
    return set(connection.scalars(query.distinct()))


def write_attempt(connection: sa.Connection, row: Row) -> None:
    upsert(connection, outbox, [{column.name: row[column.name] for column in outbox.columns}])


def _with_messages() -> sa.Select[*tuple[Any, ...]]:
    query = sa.select(outbox, alert_message).join(alert_message)
    return query.order_by(alert_message.c.sent_at, alert_message.c.id)
