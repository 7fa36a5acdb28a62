"""The public page: whole in one answer, since every other route may need the token."""

import base64
import hashlib
from html import escape
from pathlib import Path
from string import Template

import sqlalchemy as sa

from dstcast.models.base import REACH_PROBABILITIES, STORM_LEVELS_NT
from dstcast.times import HOUR_S, describe_duration, floor_to, to_datetime
from dstcast.web.page.glance import Glance, LeadingForecast, read_glance
from dstcast.web.page.observed import PresentDst
from dstcast.web.page.public_chart import draw_chart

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
_NO_ALL_CLEAR = "That does not mean that all is calm."


def _source_hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


CONTENT_POLICY = (
    f"default-src 'none'; connect-src 'self'; img-src data:; base-uri 'none'; "
    f"style-src {_source_hash(_STYLE)}; script-src {_source_hash(_SCRIPT)}"
)


def render_present(connection: sa.Connection, now_s: int) -> bytes:
    start_s = floor_to(now_s, HOUR_S) - _SHOWN_H * HOUR_S
    glance = read_glance(connection, start_s, now_s, now_s)
    forecast = glance.forecast if glance.forecast and not glance.forecast.stale else None
    return _fill(
        now_s,
        _warnings(glance, now_s),
        _present_words(glance.dst.present, forecast.level if forecast else None),
        _forecast_words(forecast),
        draw_chart(glance.dst, forecast.rows if forecast else [], now_s),
    )


def render_unavailable(now_s: int) -> bytes:
    warnings = ["The service cannot reach its records at the moment."]
    return _fill(now_s, warnings, _present_words(None, None), _forecast_words(None), "")


def _fill(
    now_s: int, warnings: list[str], present: tuple[str, str, str], forecast: str, chart: str
) -> bytes:
    level, headline, words = present
    page = Template(_PAGE).substitute(
        style=_STYLE,
        script=_SCRIPT,
        time=to_datetime(now_s).strftime("%d %B %Y, %H:%M UTC").lstrip("0"),
        warnings="".join(f'<p class="warning">{escape(text)}</p>' for text in warnings),
        level=level,
        headline=escape(headline),
        present=escape(words),
        forecast=escape(forecast),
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


def _present_words(present: PresentDst | None, expected: str | None) -> tuple[str, str, str]:
    """The level, the headline and a paragraph. Dst comes late, so a worse forecast leads."""
    if present is None or present.stale:
        level, headline = "unknown", "The present state is not known"
        words = f"No recent measurement has reached us. {_NO_ALL_CLEAR}"
        if present:
            words += f" The last was {_nanotesla(present.dst_nt)}, for {_hour(present.hour_s)}."
    else:
        level, headline = present.level, "There is no magnetic storm"
        words = f"The storm index Dst is {_nanotesla(present.dst_nt)} for {_hour(present.hour_s)}."
        if level in _NAMES:
            headline = f"{_NAMES[level].capitalize()} is in progress"
    if expected and STORM_LEVELS_NT.get(expected, 0) < STORM_LEVELS_NT.get(level, 0):
        coming = f"{_NAMES[expected]} is expected"
        headline = f"{headline}, and {coming}" if level in _NAMES else coming.capitalize()
        level = expected
    return level, headline, f"{words} {_MEANINGS.get(level, '')}".strip()


def _forecast_words(forecast: LeadingForecast | None) -> str:
    if forecast is None:
        return f"There is no current forecast. {_NO_ALL_CLEAR}"
    lowest = forecast.lowest
    words = "No storm is expected."
    if forecast.level in _NAMES:
        words = (
            f"We expect {_NAMES[forecast.level]}, with Dst lowest, near "
            f"{_nanotesla(round(lowest['dst_nt'], -1))}, in {_hour(lowest['valid_at'])}."
        )
    # The level above the expected one is the risk that is left to tell.
    levels = list(STORM_LEVELS_NT)
    for level, name in zip(levels, REACH_PROBABILITIES, strict=True):
        chance = forecast.rows[-1][name]
        if chance is not None and round(lowest["dst_nt"]) > STORM_LEVELS_NT[level]:
            percent = "under 1%" if chance < 0.01 else f"about {min(chance, 0.99):.0%}"
            words += f" The chance of {_NAMES[level]} is {percent}."
            break
    if lowest["spacecraft"] is None or {"no_wind", "wind_stale"} & set(
        lowest["quality"].split(",")
    ):
        words += " This forecast has no fresh measurement of the solar wind, so a new storm could "
        words += "begin without warning."
    elif forecast.doubts:
        words += " Some measurements are missing or doubtful, so it is less certain than usual."
    return words
