"""Several messages as the one text that a person reads."""

from collections.abc import Sequence
from dataclasses import dataclass

from dstcast.alerts.settings import rank
from dstcast.store.alerts import Change
from dstcast.store.sql import Row
from dstcast.times import to_iso
from dstcast.verdict import Verdict


@dataclass(frozen=True)
class Digest:
    title: str
    body: str
    brief: str
    """The headlines alone, for a service that takes no long text."""
    severity: str | None
    """That of the gravest warning in it; None if it has none."""


@dataclass(frozen=True)
class Backdrop:
    """How things stand when a digest is sent."""

    still_open: Sequence[Row] = ()
    """The newest message of each open event that the reader follows."""
    verdict: Verdict | None = None


def digest(messages: Sequence[Row], backdrop: Backdrop) -> Digest:
    first, *rest = ordered = sorted(messages, key=_urgency, reverse=True)
    covered = {message["event_id"] for message in messages}
    others = [message for message in backdrop.still_open if message["event_id"] not in covered]
    title = first["headline"] + (f" (and {len(rest)} more)" if rest else "")
    if others and not _warns(first):
        title += f"; {len(others)} other alert{'s' * (len(others) > 1)} still open"
    parts = [_part(message, headed=bool(rest)) for message in ordered]
    if others:
        lines = (f"- {row['headline']} (as of {to_iso(row['sent_at'])})" for row in others)
        parts.append("\n".join(["Other alerts that are still open:", *lines]))
    if verdict := backdrop.verdict:
        parts.append(f"Overall: {verdict.headline}. {verdict.reason}")
    brief = "\n".join(message["headline"] for message in rest) or _part(first, headed=False)
    return Digest(title, "\n\n\n".join(parts), brief, first["severity"] if _warns(first) else None)


def _warns(message: Row) -> bool:
    change = Change(message["change"])
    return not (change.ends_event or change is Change.TEST or message.get("expired"))


def _urgency(message: Row) -> tuple[bool, bool, bool, int]:
    """An all-clear leads only when nothing else could."""
    current, no_all_clear = not message.get("expired"), message["change"] != Change.CLEARED
    return current, _warns(message), no_all_clear, rank(message["severity"])


def _part(message: Row, *, headed: bool) -> str:
    text = f"{message['text']}\n\nMessage {message['id']}, sent {to_iso(message['sent_at'])}."
    return f"{message['headline']}\n{text}" if headed else text
