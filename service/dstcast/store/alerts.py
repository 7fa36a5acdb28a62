"""Alert events, the messages that tell their story, and the outbox that delivers those."""

from collections.abc import Collection, Sequence
from enum import StrEnum
from shlex import quote
from typing import Any

import sqlalchemy as sa

from dstcast.store.health import cycle
from dstcast.store.prepared import Prepared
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
    sa.Column("held_at", Time),
    sa.Column("outage_ended_at", Time),
    sa.Column("exercise", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("definition", sa.Text, nullable=False, server_default=""),
    sa.Column("news", sa.Text, nullable=False, server_default=""),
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
    sa.Column("subject", sa.Text, nullable=False, server_default=""),
    sa.Column("sequence", sa.Integer, nullable=False, server_default="0", index=True),
)
_IN_ORDER = (alert_message.c.sequence, alert_message.c.sent_at, alert_message.c.id)
"""A clock can be wrong, so messages are numbered. Those from before they were all have 0."""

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
    UPDATED = "updated"
    """There is news, at no higher severity."""
    CONTINUES = "continues"
    CLEARED = "cleared"
    """The only all-clear."""
    ENDED = "ended"
    """What was announced has come and gone, but the danger may not have."""
    LAPSED = "lapsed"
    """The event could not be followed through an outage."""
    CANCELLED = "cancelled"
    """Its rule is gone, or whoever gave the warning has withdrawn it."""
    TEST = "test"

    @property
    def ends_event(self) -> bool:
        return self in _ENDINGS


_ENDINGS = (Change.CLEARED, Change.ENDED, Change.LAPSED, Change.CANCELLED)


class DeliveryState(StrEnum):
    PENDING = "pending"
    HELD = "held"
    """Waits on purpose, to go out with the next mail."""
    DELIVERED = "delivered"
    GONE = "gone"
    """The receiver answered 410."""
    ABANDONED = "abandoned"


_OPEN_EVENTS = Prepared(open_alert.select())


def read_open_events(connection: sa.Connection) -> list[Row]:
    return _OPEN_EVENTS.rows(connection)


def write_open_event(connection: sa.Connection, row: Row) -> None:
    upsert(connection, open_alert, [row])


def close_event(connection: sa.Connection, event_id: str) -> None:
    connection.execute(open_alert.delete().where(open_alert.c.event_id == event_id))


def read_current_messages(connection: sa.Connection, as_of_s: int) -> list[Row]:
    """The newest message of each event that was open at that time, newest first.

    An open event is renewed before its message expires. If the service stops, the messages of the
    events that were open stay current: silence is not an all-clear.
    """
    columns = alert_message.c
    by_then = sa.select(columns.sent_at, columns.sequence).where(columns.sent_at <= as_of_s)
    last = connection.execute(
        by_then.order_by(columns.sent_at.desc(), columns.sequence.desc()).limit(1)
    ).first()
    if last is None:
        return []
    # By number too, because a clock that was ahead may have dated the ending in the future.
    other = alert_message.alias().c
    ended = sa.exists().where(
        other.event_id == columns.event_id,
        other.change.in_(_ENDINGS),
        (other.sent_at <= as_of_s) | other.sequence.between(1, last.sequence),
    )
    query = alert_message.select().where(
        columns.sent_at <= as_of_s, columns.expires_at >= last.sent_at, ~ended
    )
    newest = {row["event_id"]: row for row in fetch_rows(connection, query.order_by(*_IN_ORDER))}
    return sorted(newest.values(), key=lambda row: -row["sent_at"])


def read_messages(
    connection: sa.Connection, start_s: int, end_s: int, limit: int = 1000, offset: int = 0
) -> list[Row]:
    """Those sent from `start_s` up to `end_s`, newest first."""
    sent = alert_message.c.sent_at
    query = alert_message.select().where(sent >= start_s, sent < end_s)
    query = query.order_by(sent.desc(), alert_message.c.sequence.desc(), alert_message.c.id)
    return fetch_rows(connection, query.limit(limit).offset(offset))


def read_story(connection: sa.Connection, message_id: str) -> list[Row]:
    """The messages of one event, oldest first, ending with this one; empty if there is none."""
    last = alert_message.alias()
    query = alert_message.select().join(
        last, (last.c.event_id == alert_message.c.event_id) & (last.c.id == message_id)
    )
    story = fetch_rows(connection, query.order_by(*_IN_ORDER))
    return story[: [row["id"] for row in story].index(message_id) + 1] if story else []


def write_message(
    connection: sa.Connection, message: Row, subscribers: Sequence[str], held: Collection[str] = ()
) -> None:
    """Queue it for the subscribers, holding it back for those of them that are in `held`."""
    last = connection.scalar(sa.select(sa.func.max(alert_message.c.sequence)))
    connection.execute(alert_message.insert(), message | {"sequence": (last or 0) + 1})
    queued = {"message_id": message["id"], "attempts": 0}
    queued |= {"attempted_at": None, "retry_at": message["sent_at"], "detail": ""}
    queued |= {"asked_to_wait": False}
    states = {n: DeliveryState.HELD if n in held else DeliveryState.PENDING for n in subscribers}
    rows = [queued | {"subscriber": name, "state": state.value} for name, state in states.items()]
    upsert(connection, outbox, rows)


def read_held(connection: sa.Connection) -> list[Row]:
    return fetch_rows(connection, _HELD)


def release_held(connection: sa.Connection, subscriber: str) -> None:
    held = outbox.c.subscriber == subscriber, outbox.c.state == DeliveryState.HELD
    connection.execute(outbox.update().where(*held).values(state=DeliveryState.PENDING.value))


_HISTORY = (
    sa.select(
        *alert_message.c["id", "change", "sequence", "expires_at"],
        *outbox.c["subscriber", "state", "attempted_at"],
    )
    .outerjoin_from(alert_message, outbox)
    .where(alert_message.c.event_id == sa.bindparam("event_id"))
    .order_by(*_IN_ORDER)
)


def read_history(connection: sa.Connection, event_id: str) -> list[Row]:
    """An event's messages, oldest first: a row for each delivery, or one if there is none."""
    return [dict(row) for row in connection.execute(_HISTORY, {"event_id": event_id}).mappings()]


def read_followed(connection: sa.Connection, subscriber: str) -> list[Row]:
    """For each open event, the newest message that was queued for this subscriber."""
    is_open = alert_message.c.event_id.in_(sa.select(open_alert.c.event_id))
    query = _with_messages().where(is_open, outbox.c.subscriber == subscriber)
    return list({row["event_id"]: row for row in fetch_rows(connection, query)}.values())


def is_overtaken(connection: sa.Connection, delivery: Row) -> bool:
    """Its event is over, or its subscriber has taken a later message of that event."""
    still_open = open_alert.select().where(open_alert.c.event_id == delivery["event_id"])
    taken = _with_messages().where(
        alert_message.c.event_id == delivery["event_id"],
        _is_later_than(delivery),
        outbox.c.subscriber == delivery["subscriber"],
        outbox.c.state == DeliveryState.DELIVERED,
    )
    return not fetch_rows(connection, still_open) or bool(fetch_rows(connection, taken))


def is_raised_again(connection: sa.Connection, ending: Row) -> bool:
    """Another event has followed the one that this message ends."""
    query = alert_message.select().where(
        _is_later_than(ending),
        alert_message.c.change == Change.RAISED,
        alert_message.c.rule == ending["rule"],
        alert_message.c.subject == ending["subject"],
    )
    return bool(fetch_rows(connection, query.limit(1)))


def read_pending(connection: sa.Connection) -> list[Row]:
    """Undelivered outbox rows with their messages, oldest first."""
    return fetch_rows(connection, _PENDING)


def read_gone_subscribers(connection: sa.Connection) -> set[str]:
    """Those that answered 410, and are disabled until `enable` is called for them."""
    query = sa.select(outbox.c.subscriber).where(outbox.c.state == DeliveryState.GONE)
    return set(connection.scalars(query.distinct()))


def disabled_words(subscriber: str) -> str:
    return f"it answered 410 and is disabled until `dstcast alerts enable {quote(subscriber)}`"


def read_delivery_problems(connection: sa.Connection) -> list[str]:
    pending = read_pending(connection)
    failing = {row["subscriber"]: row["detail"] for row in pending if row["attempts"]}
    failing |= {key: disabled_words(key) for key in sorted(read_gone_subscribers(connection))}
    return [f"alerts do not reach {subscriber}: {why}" for subscriber, why in failing.items()]


def enable(connection: sa.Connection, subscriber: str) -> bool:
    """Says whether it was disabled. What it has missed stays undelivered."""
    gone = outbox.c.subscriber == subscriber, outbox.c.state == DeliveryState.GONE
    update = outbox.update().where(*gone).values(state=DeliveryState.ABANDONED.value)
    return connection.execute(update).rowcount > 0


def abandon_all_but(connection: sa.Connection, subscribers: Collection[str]) -> None:
    """Give up on the subscribers that are no longer configured."""
    update = outbox.update().where(outbox.c.subscriber.not_in(list(subscribers)))
    update = update.values(state=DeliveryState.ABANDONED.value)
    connection.execute(update.where(outbox.c.state == DeliveryState.GONE))
    waiting = update.where(outbox.c.state.in_([DeliveryState.PENDING, DeliveryState.HELD]))
    connection.execute(waiting.values(detail="no longer configured"))


def split_pending(connection: sa.Connection, subscriber: str, recipients: Sequence[str]) -> None:
    """Queue for each recipient what is waiting for their whole list."""
    waiting = outbox.c.subscriber == subscriber, outbox.c.state == DeliveryState.PENDING
    rows = fetch_rows(connection, outbox.select().where(*waiting))
    connection.execute(outbox.delete().where(*waiting))
    upsert(connection, outbox, [row | {"subscriber": key} for row in rows for key in recipients])


def write_attempts(connection: sa.Connection, rows: Sequence[Row]) -> None:
    upsert(connection, outbox, [{c.name: row[c.name] for c in outbox.columns} for row in rows])


def read_hourly_qualities(connection: sa.Connection, start_s: int, end_s: int) -> list[str]:
    """The quality of the inputs in each hour's cycle, oldest first."""
    minute = cycle.c.minute_at
    query = sa.select(cycle.c.quality).where(minute.between(start_s, end_s), ~cycle.c.preliminary)
    return list(connection.scalars(query.order_by(minute)))


def _is_later_than(message: Row) -> sa.ColumnElement[bool]:
    sequence, sent = alert_message.c["sequence", "sent_at"]
    unnumbered_and_later = (sequence == message["sequence"]) & (sent > message["sent_at"])
    later: sa.ColumnElement[bool] = (sequence > message["sequence"]) | unnumbered_and_later
    return later


def _with_messages() -> sa.Select[*tuple[Any, ...]]:
    return sa.select(outbox, alert_message).join(alert_message).order_by(*_IN_ORDER)


_PENDING = _with_messages().where(outbox.c.state == DeliveryState.PENDING)
_HELD = _with_messages().where(outbox.c.state == DeliveryState.HELD)
