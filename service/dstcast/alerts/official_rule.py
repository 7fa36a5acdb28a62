"""Relays SWPC's watches, and its warnings and alerts of K indices, in SWPC's name."""

from collections.abc import Sequence

from dstcast.alerts.events import Reading
from dstcast.alerts.kp_rules import severity_of
from dstcast.alerts.settings import OfficialRule
from dstcast.alerts.situation import Situation, clock_words
from dstcast.kp.official import Standing, follow_messages, is_watch, level_ahead, watched_days
from dstcast.kp.track_record import shipped_record
from dstcast.kp_scale import KP_INTERVAL_S, g_storm_name
from dstcast.relayed import SWPC, Bulletin, Notice
from dstcast.store.alerts import Change
from dstcast.store.relayed import read_bulletins
from dstcast.times import to_datetime, to_iso


def read_official(rule: OfficialRule, situation: Situation) -> dict[str, Reading]:
    assert situation.connection
    return judge_official(rule, read_bulletins(situation.connection, situation.now_s), situation)


def judge_official(
    rule: OfficialRule, bulletins: Sequence[Bulletin], situation: Situation
) -> dict[str, Reading]:
    """A storm's dozens of messages make two stories: the watch, and the warnings and alerts."""
    standing = follow_messages(bulletins)
    watches = [s for s in standing if is_watch(s.message)]
    others = [s for s in standing if not is_watch(s.message) and s.message.g_level]
    return {
        "watch": _read(rule, watches, situation.now_s, "watch"),
        "warning": _read(rule, others, situation.now_s, "warning"),
    }


def _read(rule: OfficialRule, standing: Sequence[Standing], now_s: int, what: str) -> Reading:
    def weight(message: Bulletin) -> tuple[int, bool, int]:
        return level_ahead(message, now_s), message.kind == Notice.WARNING, message.ends_at or 0

    in_force = [s.message for s in standing if s.in_force(now_s)]
    top = max(in_force, key=weight, default=None)
    reached = severity_of(rule, level_ahead(top, now_s)) if top else None
    # Each interval of a storm has its own alert, which must not be a new event.
    lately = (s.message for s in standing if s.in_force(now_s - KP_INTERVAL_S))
    alerted = max((m.g_level or 0 for m in lately if m.kind == Notice.ALERT), default=0)
    if top is None or reached is None:
        return _ending(rule, standing, now_s, what, alerted)
    level = level_ahead(top, now_s)
    headline, text = _words(top, level, now_s)
    facts = {"provider": top.provider, "kind": top.kind, "g_level": level, "message": top.text}
    facts |= {name: top.facts[name] for name in ("code", "serial", "days") if name in top.facts}
    facts |= {"issued_at": to_iso(top.issued_at or now_s), "ends_at": to_iso(top.ends_at or now_s)}
    certainty = {Notice.ALERT: "observed", Notice.WARNING: "likely"}.get(Notice(top.kind))
    return Reading(
        reached,
        severity_of(rule, max(level, alerted)),
        headline,
        f"{text} Relayed from {top.provider}; this is not our own forecast.",
        certainty or "possible",
        top.starts_at,
        facts,
        news=_news(rule, top, level),
    )


def _news(rule: OfficialRule, message: Bulletin, level: int) -> str:
    """A warning's extension is no news, because subscribers are told when it does end."""
    if message.kind != Notice.WATCH:
        return f"G{level}" if level > max(rule.levels.values()) else ""
    days = sorted(message.facts["days"].items())
    return " ".join(f"{day} G{g}" for day, g in days if severity_of(rule, g))


def _words(message: Bulletin, level: int, now_s: int) -> tuple[str, str]:
    issued_s, storm = message.issued_at or now_s, g_storm_name(level)
    issued, until = clock_words(issued_s), clock_words(message.ends_at or now_s)
    if message.kind == Notice.WATCH:
        days = watched_days(message, now_s)
        day_s = min(day_s for day_s, g in days.items() if g == level)
        listed = ", ".join(f"{_day(s)} {f'G{g}' if g else 'none'}" for s, g in days.items())
        record = shipped_record().outcomes(level, issued_s, day_s).words
        text = f"Issued at {issued}. The highest level by UTC day: {listed}. {record}"
        return f"{message.provider} watch: {storm} predicted for {_day(day_s)}", text
    if message.kind == Notice.WARNING:
        more = " or greater" if "greater" in message.facts["headline"].lower() else ""
        text = f"Issued at {issued}. A K index of {level + 4}{more} is expected until {until}. "
        text += "If that is extended, this alert stays open."
        return f"{message.provider} warning: {storm}{more} expected", text
    if message.kind == Notice.ALERT:
        text = f"A K index of {level + 4} was reached at {clock_words(message.starts_at or now_s)}."
        return f"{message.provider} alert: {storm} in progress", text
    return (
        f"{message.provider} message about a {storm}",
        f"It could not be read, and says: {message.text[:1500]}",
    )


def _ending(
    rule: OfficialRule, standing: Sequence[Standing], now_s: int, what: str, alerted: int
) -> Reading:
    """Neither a cancellation nor the end of a period shows that a storm is over."""
    provider = standing[-1].message.provider if standing else SWPC
    current = [s for s in standing if now_s < (s.message.ends_at or 0)]
    cancellations = [
        s.cancelled_by
        for s in current
        if s.cancelled_by and severity_of(rule, level_ahead(s.message, now_s))
    ]
    if cancellations:
        text = f"Its message says: {cancellations[-1].text[:1500]}"
        return Reading(
            None, None, f"{provider} has cancelled its {what}", text, ends_as=Change.CANCELLED
        )
    lower = [s.message for s in standing if s.message.kind == Notice.WATCH]
    if lower and not severity_of(rule, lower[-1].g_level or 0):
        headline = f"{provider} has replaced its watch with a lower one"
        text = f"It now says: {lower[-1].facts['headline']}."
        return Reading(None, None, headline, text, ends_as=Change.CANCELLED)
    text = "Its period is over, and no extension has been received."
    held = severity_of(rule, alerted)
    return Reading(None, held, f"{provider}'s {what} has expired", text, ends_as=Change.ENDED)


def _day(day_s: int) -> str:
    return to_datetime(day_s).strftime("%d %b")
