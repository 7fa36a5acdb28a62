"""Sends one message to one subscriber. No error repeats a URL: those hold secrets."""

import asyncio
import json
from collections.abc import Sequence
from dataclasses import dataclass

import httpx
from standardwebhooks import Webhook as Signer

from dstcast.alerts.cap import CAP_MEDIA_TYPE, render_cap
from dstcast.alerts.settings import Severity, Subscriber, Webhook, rank, signing_keys
from dstcast.feeds.http import retry_after_s, user_agent
from dstcast.store.alerts import Change
from dstcast.store.sql import Row
from dstcast.times import to_datetime, to_iso, wall_clock

TIMEOUT_S = 15
_PAYLOAD = ("id", "event_id", "rule", "change", "severity", "certainty", "status")


@dataclass(frozen=True)
class Failure:
    detail: str
    http_status: int | None = None
    retry_after_s: int = 0


def send(
    subscriber: Subscriber, story: Sequence[Row], sender: str, *, expired: bool = False
) -> Failure | None:
    """Send the last message of `story`. An expired one says so wherever a reader looks first."""
    message = story[-1]
    if expired:
        message = message | {
            "headline": f"EXPIRED, for the record only: {message['headline']}",
            "text": f"This was sent at {to_iso(message['sent_at'])} and could not be delivered "
            f"in time. It no longer describes the present. {message['text']}",
            "expires_at": message["sent_at"],
        }
    try:
        if isinstance(subscriber, Webhook):
            as_cap = subscriber.format == "cap"
            body = render_cap([*story[:-1], message], sender).decode() if as_cap else None
            return asyncio.run(_post(subscriber, message, body or _json(message, expired)))
        return _notify(subscriber, message)
    except TimeoutError:
        return Failure(f"no answer in {TIMEOUT_S} s")
    except Exception as error:
        return Failure(f"cannot be reached ({type(error).__name__})")


def _json(message: Row, expired: bool) -> str:
    times = {name: message[name] for name in ("sent_at", "onset_at", "expires_at")}
    data = {name: message[name] for name in (*_PAYLOAD, "headline", "text", "facts")}
    data |= {name: None if time_s is None else to_iso(time_s) for name, time_s in times.items()}
    return json.dumps(
        {
            "type": f"alert.{'expired' if expired else message['change']}",
            "timestamp": data["sent_at"],
            "data": data | {"expired": expired},
        }
    )


async def _post(webhook: Webhook, message: Row, body: str) -> Failure | None:
    # The receiver checks this stamp against its own clock, so it is never a replay's.
    now_s = wall_clock()
    signers = (Signer(key) for key in signing_keys(webhook.secret))
    headers = {
        "Content-Type": CAP_MEDIA_TYPE if webhook.format == "cap" else "application/json",
        "User-Agent": user_agent(),
        "webhook-id": message["id"],
        "webhook-timestamp": str(now_s),
        "webhook-signature": " ".join(
            s.sign(message["id"], to_datetime(now_s), body) for s in signers
        ),
    }
    url = webhook.url.get_secret_value()
    async with (
        asyncio.timeout(TIMEOUT_S),
        httpx.AsyncClient(timeout=None) as client,
        client.stream("POST", url, content=body.encode(), headers=headers) as response,
    ):
        if response.is_success:
            return None
        status = response.status_code
        return Failure(f"HTTP {status}", status, retry_after_s(response, now_s))


def _notify(subscriber: Subscriber, message: Row) -> Failure | None:
    import apprise  # Large, so only for those who use it.

    kind = apprise.NotifyType.WARNING
    if message["change"] in (Change.CLEARED, Change.TEST):
        kind = apprise.NotifyType.INFO
    elif rank(message["severity"]) >= rank(Severity.SEVERE):
        kind = apprise.NotifyType.FAILURE
    sent = apprise.Apprise(subscriber.url.get_secret_value()).notify(
        title=message["headline"],
        body=f"{message['text']}\n\nMessage {message['id']}, sent {to_iso(message['sent_at'])}.",
        notify_type=kind,
        body_format=apprise.NotifyFormat.TEXT,
    )
    return None if sent else Failure("the service cannot be reached, or refused the message")
