"""Posts one message to one webhook, signed as Standard Webhooks."""

import asyncio
import json
from collections.abc import Sequence

from standardwebhooks import Webhook as Signer

from dstcast import network
from dstcast.alerts.cap import CAP_MEDIA_TYPE, render_cap
from dstcast.alerts.failure import Failure, http_words
from dstcast.alerts.settings import Webhook, signing_keys
from dstcast.feeds.http import retry_after_s, user_agent
from dstcast.store.sql import Row
from dstcast.times import to_datetime, to_iso, wall_clock

TIMEOUT_S = 15
_PAYLOAD = ("id", "event_id", "rule", "change", "severity", "certainty", "status")


def send(webhook: Webhook, story: Sequence[Row], sender: str) -> Failure | None:
    """Send the last message of `story`."""
    message = story[-1]
    try:
        body = render_cap(story, sender).decode() if webhook.format == "cap" else _json(message)
        return asyncio.run(_post(webhook, message["id"], body))
    except TimeoutError:
        return Failure(f"no answer in {TIMEOUT_S} s", answered=False)
    except Exception as error:
        cause = network.explain(error, webhook.url.get_secret_value())
        return Failure(f"cannot be reached ({cause})")


def _json(message: Row) -> str:
    expired = message.get("expired", False)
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


async def _post(webhook: Webhook, message_id: str, body: str) -> Failure | None:
    # The receiver checks this stamp against its own clock, so it is never a replay's.
    now_s = wall_clock()
    signers = (Signer(key) for key in signing_keys(webhook.secret))
    headers = {
        "Content-Type": CAP_MEDIA_TYPE if webhook.format == "cap" else "application/json",
        "User-Agent": user_agent(),
        "webhook-id": message_id,
        "webhook-timestamp": str(now_s),
        "webhook-signature": " ".join(
            signer.sign(message_id, to_datetime(now_s), body) for signer in signers
        ),
    }
    url = webhook.url.get_secret_value()
    async with (
        asyncio.timeout(TIMEOUT_S),
        network.async_client() as client,
        client.stream("POST", url, content=body.encode(), headers=headers) as response,
    ):
        if response.is_success:
            return None
        status = response.status_code
        return Failure(http_words(status), status == 410, retry_after_s(response, now_s))
