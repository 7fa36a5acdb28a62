"""Puts a feed's answer into words, with what to do about it."""

from collections.abc import Sequence

from dstcast.check.findings import Finding, Result
from dstcast.check.replies import RawReply
from dstcast.feeds.catalog import Role
from dstcast.feeds.http import FeedState
from dstcast.feeds.poller import Answer
from dstcast.times import describe_duration

_REPORT_IT = "upgrade dstcast, or report it with the files of `dstcast check --save DIR`"
_ADVICE = {
    FeedState.STALE: "if the clock is right, the provider is behind; try again later",
    FeedState.BAD_BODY: f"if this lasts, the format has changed: {_REPORT_IT}",
    FeedState.UNREACHABLE: "allow outbound HTTPS to this host, or name your proxy in HTTPS_PROXY",
    FeedState.BLOCKED: "ask your network's administrator, or set `contact` and ask the provider",
    FeedState.MISSING: "check its URL in the configuration; if it has moved, upgrade dstcast",
}
# Words of `network.explain`, and the advice that fits them better than the state's.
_ADVICE_BY_CAUSE = {
    "certificate": "a proxy that inspects TLS needs its authority named in SSL_CERT_FILE",
    "proxy": "check the address and the password in HTTPS_PROXY, and NO_PROXY",
    "TLS": "check that the URL's scheme and port belong together, and any proxy between",
    "moved to": "if that is the feed's new address, configure it; a login page is your firewall's",
    "too slow": "the service carries on at its next poll; or raise feeds.timeout_s",
    "HTTP 407": "put the proxy's user and password in HTTPS_PROXY",
    "HTTP 429": "too many requests come from your address; try again later",
    "HTTP 5": "the server or a proxy is in trouble; try again later",
}


def describe_feed(answer: Answer, replies: Sequence[RawReply], now_s: int) -> Finding:
    feed, status = answer.feed, answer.status
    age_s = None if status.newest_at is None or answer.error else now_s - status.newest_at
    if status.state == FeedState.OK:
        detail = "; ".join(filter(None, [_what_came(answer, age_s), status.detail]))
        if status.bad_rows:
            advice = f"the rest is used; if this lasts, {_REPORT_IT}"
            return Finding(feed.name, Result.WARNING, detail, advice, status.state, age_s)
        return Finding(feed.name, Result.OK, detail, "", status.state, age_s)

    detail, advice = _what_is_wrong(answer, [r for r in replies if r.feed == feed.name])
    if feed.vet:  # A centre's own instrument: no provider and no release can mend it.
        advice = "check its `source` in the configuration, and what writes to it"
    elif feed.optional:
        advice = f"optional, so the service runs without it; {advice}"
    elif feed.role is not Role.PRIMARY:
        advice = f"only a reserve; {advice}"
    result = Result.FAILED if feed.role is Role.PRIMARY and not feed.optional else Result.WARNING
    return Finding(feed.name, result, detail, advice, status.state, age_s)


def _what_came(answer: Answer, age_s: int | None) -> str:
    if answer.relayed is not None:
        return f"{len(answer.relayed)} bulletins and values"
    sources = sorted({source for source, _ in answer.reply})
    words = f"{len(answer.reply)} samples" + (f" from {', '.join(sources)}" if sources else "")
    return words if age_s is None else f"{words}, the newest {describe_duration(age_s)} old"


def _what_is_wrong(answer: Answer, replies: Sequence[RawReply]) -> tuple[str, str]:
    state, detail = FeedState(answer.status.state), answer.status.detail
    title = next((r.page_title for r in replies if r.page_title is not None), None)
    if title is not None and state in (FeedState.BAD_BODY, FeedState.BLOCKED):
        titled = f', titled "{title}"' if title else ""
        detail += f"; a web page came{titled}, probably a firewall's or a proxy's"
        return detail, "have this host let through; `--save DIR` keeps the page"
    cause = answer.error.cause if answer.error and state is FeedState.UNREACHABLE else ""
    if "SSL_CERT_FILE" in cause or "clock" in cause:
        return detail, "then check again"
    fitting = (advice for words, advice in _ADVICE_BY_CAUSE.items() if words in cause)
    return detail, next(fitting, _ADVICE[state])
