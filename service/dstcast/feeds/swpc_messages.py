"""SWPC's watches, warnings and alerts: text written for people, in a wording that drifts."""

import hashlib
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from dstcast.errors import FormatError
from dstcast.feeds.swpc_text import MONTH_DAY, day_near, plain_text, read_time
from dstcast.files.json_body import load_json
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.relayed import SWPC, Bulletin, Notice, Relayed
from dstcast.times import DAY_S, HOUR_S, floor_to, parse_iso, to_iso

_WATCH_LEVELS = {"WATA20": 1, "WATA30": 2, "WATA50": 3, "WATA99": 4}
_GEOMAGNETIC_CODE = re.compile(r"WATA\d\d|(WAR|ALT)K\d\d|(WAR|SUM)SUD")
_HEADLINE = re.compile(r"^[a-z ]*\b(watch|warning|alert|summary)\s*:.*", re.I | re.M)
_WATCHED_DAY = re.compile(rf"({MONTH_DAY})\s*:\s*(?:none|G\s?([1-5]))", re.I)
_IMPULSE_SHOWN_S = 3 * HOUR_S


# Most polls bring the same body as the last.
@lru_cache(maxsize=1)
def parse_messages(body: bytes) -> Relayed:
    """Messages about flares, radio bursts and particles are left out."""
    rows = load_json(body)
    if not isinstance(rows, list):
        raise FormatError("not a list of messages")
    stamped = [pair for pair in map(_stamp_and_text, rows) if pair[1]]
    if rows and not stamped:
        raise FormatError("no row has a message")
    return Relayed([found for pair in stamped if (found := _read(*pair))])


def _stamp_and_text(row: Any) -> tuple[str, str]:
    if isinstance(row, dict) and isinstance(row.get("message"), str):
        return str(row.get("issue_datetime"))[:40], row["message"][:8000]
    return "", ""


# A new body repeats a month of messages.
@lru_cache(maxsize=600)
def _read(stamp: str, message: str) -> Bulletin | None:
    text = plain_text(message)
    code = _labelled(text, "message code").upper()[:12]
    found = _HEADLINE.search(text)
    headline = found[0].strip() if found else ""
    if code and not _GEOMAGNETIC_CODE.fullmatch(code) and "geomagnetic" not in headline.lower():
        return None
    issued_s = None
    with suppress(FormatError):
        issued_s = read_time(_labelled(text, "issue time"))
    with suppress(FormatError):
        issued_s = parse_iso(stamp)
    facts = {
        "code": code,
        "serial": _serial(text, r"^\s*serial number"),
        "follows": _serial(text, r"(?:extension to|cancel|continuation of) serial number"),
        "headline": headline[:200],
    }
    reference = hashlib.sha256(text.encode()).hexdigest()[:16]
    level = _WATCH_LEVELS.get(code)
    if re.fullmatch(r"(WAR|ALT)K0\d", code):
        level = max(int(code[-1]) - 4, 0)
    if "cancel" in headline.lower().partition(":")[0]:
        level = None
    unread = Bulletin(SWPC, reference, Notice.UNREAD, issued_s, None, None, level, text, facts)
    try:
        return _understood(unread)
    except FormatError:
        return unread


def _understood(message: Bulletin) -> Bulletin:
    text, code, issued_s = message.text, message.facts["code"], message.issued_at
    if issued_s is None or not _GEOMAGNETIC_CODE.fullmatch(code):
        raise FormatError("no time or no known code")
    if "cancel" in message.facts["headline"].lower().partition(":")[0]:
        return replace(message, kind=Notice.CANCELLATION)
    if code.startswith("WATA"):
        return _watch(message, issued_s)
    if code.startswith("WAR"):
        kind = Notice.IMPULSE_WARNING if code == "WARSUD" else Notice.WARNING
        starts_s = read_time(_labelled(text, "valid from"))
        ends_s = read_time(_labelled(text, "(?:now )?valid (?:to|until)"))
    elif code == "SUMSUD":
        kind, starts_s = Notice.IMPULSE, read_time(_labelled(text, "observed"))
        ends_s = max(starts_s, issued_s) + _IMPULSE_SHOWN_S
    else:
        kind, starts_s = Notice.ALERT, read_time(_labelled(text, "threshold reached"))
        # One that is reached in an interval's last minutes must still be seen.
        ends_s = max(floor_to(starts_s, KP_INTERVAL_S) + KP_INTERVAL_S, issued_s + HOUR_S // 2)
    if ends_s <= starts_s or abs(ends_s - issued_s) > 7 * DAY_S:
        raise FormatError("its period is impossible")
    return replace(message, kind=kind, starts_at=starts_s, ends_at=ends_s)


def _watch(message: Bulletin, issued_s: int) -> Bulletin:
    table = re.split("supersedes|comment", message.text, flags=re.I)[0]
    days = {day_near(day, issued_s): int(level or 0) for day, level in _WATCHED_DAY.findall(table)}
    listed = len(re.findall(rf"{MONTH_DAY}\s*:", table, re.I))
    if not days or len(days) != listed or max(abs(s - issued_s) for s in days) > 7 * DAY_S:
        raise FormatError("its days cannot be read")
    stormy_s = [day_s for day_s, level in days.items() if level] or list(days)
    return replace(
        message,
        kind=Notice.WATCH,
        starts_at=min(stormy_s),
        ends_at=max(stormy_s) + DAY_S,
        g_level=max(days.values()),
        facts={**message.facts, "days": {to_iso(s)[:10]: level for s, level in days.items()}},
    )


def _labelled(text: str, label: str) -> str:
    found = re.search(rf"\b{label}[ \t]*:[ \t]*(.*)", text, re.I)
    return found[1].strip() if found else ""


def _serial(text: str, label: str) -> int | None:
    found = re.search(rf"{label}\s*:\s*(\d{{1,9}})", text, re.I | re.M)
    return int(found[1]) if found else None
