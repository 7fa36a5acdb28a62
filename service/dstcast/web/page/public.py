"""The public page: whole in one answer, since every other route may need the token."""

import base64
import hashlib
from html import escape
from pathlib import Path
from string import Template

import sqlalchemy as sa

from dstcast.models.base import STORM_LEVELS_NT
from dstcast.times import HOUR_S, describe_duration, floor_to, to_datetime
from dstcast.verdict import POSSIBLE_FROM, Evidence, State, Verdict, chance_of, judge, percent
from dstcast.web.page.glance import Glance, LeadingForecast, read_glance
from dstcast.web.page.observed import PresentDst
from dstcast.web.page.public_chart import draw_chart
from dstcast.web.page.public_days import days_html, forecast_g_words, present_g_words

_PAGE, _STYLE, _SCRIPT = (
    (Path(__file__).parent / f"public.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
)
_SHOWN_H = 24
_NAMES = {"moderate": "a moderate storm", "intense": "an intense storm", "super": "a superstorm"}
_MEANINGS = {
    "quiet": "A storm begins at −50 nT.",
    "moderate": "Most people will notice nothing. Aurora may be seen at high latitudes.",
    "intense": "Aurora may be seen much farther from the poles than usual. Satellite navigation "
    "and shortwave radio may be disturbed.",
    "super": "Such storms are rare. Aurora may be seen far from the poles. Power grids, "
    "satellites, navigation and radio may be disturbed.",
}
_OUTLOOKS = {
    State.CALM: "No storm is expected.",
    State.UNSURE: "We cannot rule out a storm.",
    State.POSSIBLE: "A storm is possible.",
    State.EXPECTED: "A storm is expected.",
    State.IN_PROGRESS: "The storm should ease.",
}
"""Where no level of Dst is expected."""
_NO_ALL_CLEAR = "That does not mean that all is calm."


def _source_hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


CONTENT_POLICY = (
    f"default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; "
    f"style-src {_source_hash(_STYLE)}; script-src {_source_hash(_SCRIPT)}"
)


def render_present(connection: sa.Connection, now_s: int) -> bytes:
    glance = read_glance(connection, floor_to(now_s, HOUR_S) - _SHOWN_H * HOUR_S, now_s)
    forecast = glance.forecast if glance.forecast and not glance.forecast.stale else None
    chart = draw_chart(glance.dst, forecast.rows if forecast else [], now_s)
    present, warnings = glance.dst.present, _warnings(glance, now_s)
    return _fill(now_s, warnings, glance.verdict, present, forecast, chart, glance)


def render_unavailable(now_s: int) -> bytes:
    warnings = ["The service cannot reach its records at the moment."]
    return _fill(now_s, warnings, judge(Evidence(now_s, None, "ok", [])), None, None, "")


def _fill(
    now_s: int,
    warnings: list[str],
    verdict: Verdict,
    present: PresentDst | None,
    forecast: LeadingForecast | None,
    chart: str,
    glance: Glance | None = None,
) -> bytes:
    g_words = forecast_g_words(verdict, glance.kp) if glance else ""
    page = Template(_PAGE).substitute(
        style=_STYLE,
        script=_SCRIPT,
        time=to_datetime(now_s).strftime("%d %B %Y, %H:%M UTC").lstrip("0"),
        warnings="".join(f'<p class="warning">{escape(text)}</p>' for text in warnings),
        level="quiet" if verdict.state is State.CALM else verdict.shade or "unknown",
        headline=escape(verdict.headline),
        present=escape(_present_words(verdict, present)),
        forecast=escape(f"{_forecast_words(verdict, forecast)} {g_words}".strip()),
        days=days_html(glance.days_ahead if glance else None),
        chart=chart,
    )
    return page.encode()


def _warnings(glance: Glance, now_s: int) -> list[str]:
    warnings = [". ".join(glance.exercise)] if glance.exercise else []
    if glance.forecast and glance.forecast.stale:
        age = describe_duration(now_s - glance.forecast.issued_s)
        warnings.append(f"Out of date: the service has made no forecast for {age}.")
    return warnings


def _nanotesla(dst_nt: float) -> str:
    return f"{round(dst_nt)} nT".replace("-", "−")


def _hour(hour_s: int) -> str:
    return f"the hour from {to_datetime(hour_s):%H:%M} UTC"


def _present_words(verdict: Verdict, present: PresentDst | None) -> str:
    if present is None or present.stale:
        words = f"No recent measurement of the storm index has reached us. {_NO_ALL_CLEAR}"
        if present:
            words += f" The last was {_nanotesla(present.dst_nt)}, for {_hour(present.hour_s)}."
    else:
        words = f"The storm index Dst is {_nanotesla(present.dst_nt)} for {_hour(present.hour_s)}."
    meaning = _MEANINGS[verdict.shade or "quiet"]
    return " ".join(filter(None, [words, meaning, present_g_words(verdict)]))


def _forecast_words(verdict: Verdict, forecast: LeadingForecast | None) -> str:
    if forecast is None:
        return f"There is no current forecast. {_NO_ALL_CLEAR}"
    lowest, expected = forecast.lowest, verdict.expected_level
    words = _OUTLOOKS[State.EXPECTED if verdict.expected_g_level else verdict.state]
    if expected:
        words = (
            f"We expect {_NAMES[expected]}. Dst should be lowest, near "
            f"{_nanotesla(round(lowest['dst_nt'], -1))}, in {_hour(lowest['valid_at'])}."
        )
    # The level beyond the expected one is the risk that is left to tell. A small chance from
    # doubtful inputs would read as calm.
    levels = list(STORM_LEVELS_NT)
    for level in levels[levels.index(expected) + 1 if expected else 0 :][:1]:
        chance = chance_of(forecast.rows, level)
        if chance is not None and (chance >= POSSIBLE_FROM or not verdict.doubts):
            words += f" The chance of {_NAMES[level]} is {percent(chance)}."
    if lowest["spacecraft"] is None or {"no_wind", "wind_stale"} & set(
        lowest["quality"].split(",")
    ):
        words += " This forecast has no fresh measurement of the solar wind, so a new storm could "
        words += "begin without warning."
    elif verdict.doubts:
        words += " Some measurements are missing or doubtful, so this is less certain than usual."
    return words
