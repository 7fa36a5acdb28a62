"""The G level and the next three days, in the public page's plain words."""

from collections.abc import Iterator
from datetime import date
from html import escape

from dstcast.days_ahead import Day, DaysAhead
from dstcast.kp.evidence import KpEvidence
from dstcast.kp_scale import G_NAMES, KP_INTERVAL_S
from dstcast.relayed import Notice
from dstcast.times import parse_iso, to_datetime
from dstcast.verdict import POSSIBLE_FROM, Verdict, percent


def _storm(level: int) -> str:
    return f"{'an' if level == 5 else 'a'} {G_NAMES[level]} storm (G{level})"


def present_g_words(verdict: Verdict) -> str:
    if verdict.observed_g_level:
        return f"On the official scale from G1 to G5, G{verdict.observed_g_level} has been reached."
    return (
        "" if verdict.kp is None else "The index Kp is below G1, the official scale's lowest level."
    )


def forecast_g_words(verdict: Verdict, kp: KpEvidence) -> str:
    if not kp.forecast:
        return ""
    until = f"{to_datetime(kp.forecast[-1]['valid_at'] + KP_INTERVAL_S):%H:%M} UTC"
    level = verdict.expected_g_level or verdict.possible_g_level or 1
    chance = kp.chance_of(level) or 0
    if verdict.doubts and chance < POSSIBLE_FROM:
        return ""  # A small chance from doubtful inputs would read as calm.
    return f"The chance of {_storm(level)} or more by {until} is {percent(chance)}."


def days_html(ahead: DaysAhead | None) -> str:
    if ahead is None:
        return "<p>There is no outlook at the moment.</p>"
    days = "".join(
        f"<li><b>{_day(day.date)}:</b> {escape(_day_words(day))}</li>" for day in ahead.days
    )
    notes = "".join(f"<p>{escape(words)}</p>" for words in _notes(ahead))
    return f'<ul id="days">{days}</ul>{notes}<p class="credit">{escape(ahead.credit)}</p>'


def _day(iso: str) -> str:
    day = date.fromisoformat(iso[:10])
    return f"{day:%A} {day.day} {day:%B}"


def _day_words(day: Day) -> str:
    if day.g_level is None:
        return "no outlook has reached us."
    if not day.g_level:
        return "no storm is forecast."
    if not day.watch_g_level or day.watch_record is None:
        return f"{_storm(day.g_level)} is forecast."
    words = f"there is an official watch for {_storm(day.watch_g_level)}."
    if day.g_level > day.watch_g_level:
        words += f" The forecast itself reaches G{day.g_level}."
    if count := day.watch_record.forecasts:
        words += f" Such a forecast has come true on {day.watch_record.came_true} of {count} days."
    return words


def _notes(ahead: DaysAhead) -> Iterator[str]:
    warnings = [m for m in ahead.messages if m.kind == Notice.WARNING and m.g_level and m.ends_at]
    if top := max(warnings, key=lambda message: message.g_level, default=None):
        until = f"{to_datetime(parse_iso(top.ends_at or '')):%H:%M UTC on %A}"
        yield f"{top.provider} warns of {_storm(top.g_level)} until {until}."
    for cme in ahead.cmes:
        yield (
            f"A cloud of gas from the Sun may {'graze' if cme.glancing else 'reach'} Earth around "
            f"{cme.arrival_at[11:13]}:00 UTC on {_day(cme.arrival_at)}. Such times are typically "
            f"{cme.arrival_error_h} hours off, and some clouds miss."
        )
    for message in ahead.messages:
        if message.kind == Notice.UNREAD:
            yield f"A message from {message.provider} says: {message.text[:600]}"
    if "messages" in ahead.unheard:
        yield "Official watches are not reaching us, so there may be one that is not shown here."
