"""This machine's clock, against the servers' own and the stamps of the solar wind."""

from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime

from dstcast.check.findings import Finding, Result
from dstcast.check.replies import RawReply
from dstcast.feeds.http import FeedState
from dstcast.feeds.poller import Answer
from dstcast.observations import Kind
from dstcast.times import MINUTE_S, describe_duration, to_seconds

_TOLERATED_S = MINUTE_S
_RUINOUS_S = 10 * MINUTE_S
"""Beyond this, the newest wind is taken for stale, or dropped as being from the future."""
_MANY_SAMPLES = 10
_ADVICE = "have NTP set it: `timedatectl set-ntp true`"


def check_clock(replies: Sequence[RawReply], answers: Sequence[Answer]) -> Finding:
    wind = [answer for answer in answers if Kind.FIELD in answer.feed.kinds]
    from_the_future = max((answer.future_samples for answer in wind), default=0)
    # A cache may pass on an old date, so the closest one counts.
    ahead_s = min((s for reply in replies for s in _ahead_s(reply)), key=abs, default=None)
    if ahead_s is not None and abs(ahead_s) > _TOLERATED_S:
        side = "ahead of" if ahead_s > 0 else "behind"
        detail = f"it is {describe_duration(abs(ahead_s))} {side} the servers' clocks"
        # Where the wind's stamps suit this clock, it may be the mirror's that is wrong.
        suits = not from_the_future and any(a.status.state == FeedState.OK for a in wind[:1])
        result = Result.FAILED if abs(ahead_s) > _RUINOUS_S and not suits else Result.WARNING
        return Finding("clock", result, detail, _ADVICE)
    if from_the_future >= _MANY_SAMPLES:
        detail = f"{from_the_future} samples of the wind lie in its future, so it may be behind"
        return Finding("clock", Result.WARNING, detail, _ADVICE)
    if ahead_s is None:
        return Finding("clock", Result.WARNING, "no server told its time", "see `timedatectl`")
    return Finding("clock", Result.OK, f"within {abs(ahead_s) + 1} s of the servers' clocks")


def _ahead_s(reply: RawReply) -> list[int]:
    """A cache gives either the present date, or the original one and its age."""
    with suppress(ValueError, OverflowError):
        ahead_s = reply.received_s - to_seconds(
            parsedate_to_datetime(reply.headers.get("date", ""))
        )
        age = reply.headers.get("age", "")
        return [ahead_s, ahead_s - int(age)] if age.isdecimal() else [ahead_s]
    return []
