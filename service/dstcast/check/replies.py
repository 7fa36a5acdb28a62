"""The feeds' raw replies: evidence for the diagnosis, and for a bug report."""

import base64
import json
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import httpx

from dstcast.check.findings import Report
from dstcast.errors import DstcastError
from dstcast.feeds.catalog import Feed
from dstcast.feeds.http import without_secrets
from dstcast.times import wall_clock

# Others, such as cookies, may be secret.
_KEPT_HEADERS = ("date", "age", "last-modified", "content-type", "server", "via", "retry-after")
_HIDDEN = "[secret]"
_SHORTEST_SECRET = 4


@dataclass(frozen=True)
class RawReply:
    feed: str
    url: str
    status: int
    headers: dict[str, str]
    received_s: int
    body: bytes

    @property
    def page_title(self) -> str | None:
        """None unless the body is a web page."""
        start = self.body[:20_000].decode(errors="replace")
        if not re.match(r"(?is)\W*<(!doctype html|html|head|body|meta|script|title|h1|!--)", start):
            return None
        title = re.search(r"(?is)<(?:title|h1)[^>]*>([^<]{1,200})", start)
        return " ".join(title[1].split())[:80] if title else ""


class Replies(list[RawReply]):
    def keep(self, feed: Feed, response: httpx.Response, body: bytes) -> None:
        headers = {
            name: response.headers[name] for name in _KEPT_HEADERS if name in response.headers
        }
        url = without_secrets(response.url)
        self.append(RawReply(feed.name, url, response.status_code, headers, wall_clock(), body))


class Secrets:
    """Those in the URLs of feeds and proxies. A firewall's page often repeats the request."""

    def __init__(self, urls: Iterable[str]) -> None:
        found: set[str] = set()
        for url in urls:
            parts = urlsplit(url if "://" in url else f"//{url}")
            if parts.username is not None:
                password = parts.password or ""
                login = f"{unquote(parts.username)}:{unquote(password)}"
                secret = password or parts.username
                found |= {secret, unquote(secret), base64.b64encode(login.encode()).decode()}
            shown = parse_qsl(urlsplit(without_secrets(f"http://host/?{parts.query}")).query)
            found |= {value for _, value in set(parse_qsl(parts.query)) - set(shown)}
        # Hiding a shorter one would garble the data, and show what it is.
        self._secrets = sorted((s for s in found if len(s) >= _SHORTEST_SECRET), key=len)[::-1]

    def hide(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, _HIDDEN)
        return text

    def hide_in_bytes(self, body: bytes) -> bytes:
        return self.hide(body.decode(errors="surrogateescape")).encode(errors="surrogateescape")


def save(folder: Path, report: Report, replies: Replies, secrets: Secrets) -> None:
    """Each body under its feed's name, and `report.json`, which lists them."""
    listed: dict[str, dict[str, object]] = {}
    try:
        for reply in replies:
            ending = "html" if reply.page_title is not None else "txt"
            ending = "json" if reply.body.lstrip()[:1] in (b"[", b"{") else ending
            name = f"{reply.feed}.{ending}"
            if name in listed:
                name = f"{reply.feed}-{len(listed)}.{ending}"
            (folder / name).write_bytes(secrets.hide_in_bytes(reply.body))
            headers = {key: secrets.hide(value) for key, value in reply.headers.items()}
            listed[name] = {"url": reply.url, "status": reply.status, "headers": headers}
        text = json.dumps(asdict(report) | {"replies": listed}, indent=2)
        (folder / "report.json").write_text(text + "\n", "utf-8")
    except OSError as error:
        raise DstcastError(f"--save: {error.filename or folder}: {error.strerror}") from None
