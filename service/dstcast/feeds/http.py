"""One HTTP request with a deadline and a size cap, and a name for each way it can fail."""

import asyncio
import re
import ssl
import zlib
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from enum import StrEnum

import httpx

from dstcast import __version__, network
from dstcast.errors import DstcastError
from dstcast.times import to_seconds

LARGEST_BODY_BYTES = 8 * 2**20
"""Three times the largest real body. It holds before and after decompression."""
_SECRET_PARAMETER = re.compile(r"(?i)([?&][\w-]*(?:key|token|secret|password|signature))=[^&]*")


class FeedState(StrEnum):
    OK = "ok"
    STALE = "stale"
    BAD_BODY = "bad_body"
    UNREACHABLE = "unreachable"
    BLOCKED = "blocked"
    MISSING = "missing"
    RETIRED = "retired"


class FetchError(DstcastError):
    def __init__(
        self,
        state: FeedState,
        url: str,
        cause: str,
        retry_after_s: int = 0,
        *,
        http_status: int | None = None,
        timed_out: bool = False,
    ) -> None:
        super().__init__(f"{without_secrets(url)}: {cause}")
        self.state = state
        self.cause = cause
        self.retry_after_s = retry_after_s
        self.http_status = http_status
        self.timed_out = timed_out


def without_secrets(url: str | httpx.URL) -> str:
    shown = str(
        httpx.URL(url).copy_with(username=None, password=None) if "://" in str(url) else url
    )
    return _SECRET_PARAMETER.sub(r"\1=...", shown)


def user_agent(contact: str = "") -> str:
    return f"dstcast/{__version__} ({contact or 'Dst forecast service'})"


def retry_after_s(response: httpx.Response, now_s: int) -> int:
    """The wait that the server asks for, given in seconds or as a date; else 0."""
    header = response.headers.get("Retry-After", "").strip()
    with suppress(ValueError, OverflowError):
        if header.isdecimal():
            return int(header)
        return max(to_seconds(parsedate_to_datetime(header)) - now_s, 0)
    return 0


async def fetch(
    client: httpx.AsyncClient,
    url: str,
    timeout_s: float,
    now_s: int,
    witness: Callable[[httpx.Response, bytes], None] | None = None,
) -> bytes:
    # httpx's own timeouts start again with every byte, so a trickle would outlast them.
    try:
        async with (
            asyncio.timeout(timeout_s),
            client.stream("GET", url, headers={"Accept-Encoding": "gzip"}) as response,
        ):
            # HAPI servers answer an empty window with 404 and a status of their own.
            hapi_404 = response.status_code == 404 and "/hapi/" in url
            wanted = response.is_success or hapi_404 or witness
            body = await _read_capped(response, url) if wanted else b""
    except TimeoutError:
        through = f" through the proxy {proxy}" if (proxy := network.proxy_name(url)) else ""
        cause = f"no answer in {timeout_s:g} s{through}"
        raise FetchError(FeedState.UNREACHABLE, url, cause, timed_out=True) from None
    except (httpx.HTTPError, ssl.SSLError) as error:
        cause = network.explain(error, url)
        raise FetchError(FeedState.UNREACHABLE, url, f"cannot be reached ({cause})") from None

    if witness:
        witness(response, body)
    status = response.status_code
    challenged = "x-amzn-waf-action" in response.headers or "cf-mitigated" in response.headers
    if (status == 200 and not challenged) or (hapi_404 and b'"HAPI"' in body):
        return body
    state = FeedState.UNREACHABLE
    if challenged or status in (202, 401, 403, 451):
        state = FeedState.BLOCKED
    elif status in (404, 410):
        state = FeedState.MISSING
    cause = f"HTTP {status}"
    if response.has_redirect_location:
        # Not followed: the operator decides which hosts the service talks to.
        cause += f", moved to {response.headers['Location'].partition('?')[0]!r:.200}"
    raise FetchError(state, url, cause, retry_after_s(response, now_s), http_status=status)


async def _read_capped(response: httpx.Response, url: str) -> bytes:
    gzipped = response.headers.get("Content-Encoding", "").lower() == "gzip"
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
    body, received = bytearray(), 0
    try:
        async for chunk in response.aiter_raw():
            received += len(chunk)
            room = LARGEST_BODY_BYTES + 1 - len(body)
            body += unpacker.decompress(chunk, room) if gzipped else chunk
            if max(received, len(body)) > LARGEST_BODY_BYTES:
                limit = f"{LARGEST_BODY_BYTES // 2**20} MiB"
                raise FetchError(FeedState.BAD_BODY, url, f"the body is larger than {limit}")
    except zlib.error as error:
        raise FetchError(FeedState.BAD_BODY, url, f"damaged gzip ({error})") from None
    if gzipped and not unpacker.eof:
        raise FetchError(FeedState.BAD_BODY, url, "the gzip stream is cut short")
    return bytes(body)
