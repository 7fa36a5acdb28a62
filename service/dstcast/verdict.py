"""The one answer to "is there a storm?", for the alerts, both pages, the API and the commands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from operator import itemgetter
from typing import Any

from dstcast.kp.evidence import KpEvidence
from dstcast.kp_scale import KP_INTERVAL_S, g_storm_name
from dstcast.models.base import STORM_LEVELS_NT
from dstcast.observations import STALE_AFTER_S, Kind
from dstcast.quality import ROUTINE, Quality, explain
from dstcast.solarwind.picture import Summary
from dstcast.solarwind.shocks import Shock
from dstcast.times import HOUR_S, MINUTE_S, describe_duration, to_datetime

FRESH_FOR_S = 3 * MINUTE_S
"""Forecasts older than this mean that the service is not forecasting."""
EXPECTED_FROM = 0.5
POSSIBLE_FROM = 0.2
"""The chances from which a level is expected, and possible."""
NO_DOUBT = (
    ROUTINE
    | Quality.FIELD_FALLBACK
    | Quality.PLASMA_FALLBACK
    | Quality.DST_STALE
    | Quality.SPINNING_UP
    | Quality.STATION_STAND_IN
)
"""A backup that passed the screen is as good as the primary, and Dst is judged by its age.
Every other flag, a future one too, is a doubt."""
INPUT_NAMES = {Kind.FIELD: "magnetic field", Kind.PLASMA: "plasma", Kind.DST: "Dst"}

_STRONG_SHOCK_KM_S = 60
_SHOCK_MATTERS_FOR_S = 2 * HOUR_S
_SHADE_OF_G = {1: "moderate", 2: "moderate", 3: "intense", 4: "super", 5: "super"}
_Row = Mapping[str, Any]


class State(StrEnum):
    """Mildest first."""

    CALM = "calm"
    UNSURE = "unsure"
    POSSIBLE = "storm_possible"
    EXPECTED = "storm_expected"
    IN_PROGRESS = "storm_in_progress"


@dataclass(frozen=True)
class Evidence:
    now_s: int
    picture: Summary | None
    """From the newest cycle."""
    quality: str
    """That cycle's flags."""
    forecast: Sequence[_Row]
    """The leading forecast's rows, by horizon."""
    warned: bool = False
    """A storm alert is open."""
    kp: KpEvidence | None = None


@dataclass(frozen=True)
class Verdict:
    state: State
    level: str | None
    """The deepest level that is in progress or expected, or else possible."""
    headline: str
    reason: str
    doubts: list[str]
    """What is missing or doubtful among the inputs. With any, the state is not calm."""
    observed_level: str | None
    expected_level: str | None
    possible_level: str | None
    g_level: int | None
    """The same on the G scale. The levels above are those of Dst."""
    observed_g_level: int | None
    expected_g_level: int | None
    possible_g_level: int | None
    kp: float | None
    """The higher of the running and the last three hours."""

    @property
    def shade(self) -> str | None:
        """The level of Dst whose colour the graver of the two scales takes."""
        return _deepest(self.level, _SHADE_OF_G.get(self.g_level or 0))


def judge(evidence: Evidence) -> Verdict:
    forecast = evidence.forecast if _is_current(evidence) else []
    doubts = _doubts(evidence)
    observed_nt = _fresh_dst_nt(evidence)
    observed = None if observed_nt is None else level_of(observed_nt)
    expected, possible = _forecast_levels(forecast)
    shock = _recent_shock(evidence)
    kp = evidence.kp or KpEvidence()
    officially_warned = kp.official is not None and kp.official.is_warning

    if observed:
        state, level = State.IN_PROGRESS, _deepest(observed, expected)
        headline = f"{storm_name(STORM_LEVELS_NT[observed])} in progress"
        if level != observed:
            headline += f", {_name(level).lower()} expected"
    elif expected:
        state, level, headline = State.EXPECTED, expected, f"{_name(expected)} expected"
    elif possible or shock or ((evidence.warned or officially_warned) and not doubts):
        state, level, headline = State.POSSIBLE, possible, f"{_name(possible)} possible"
    elif doubts:
        state, level, headline = State.UNSURE, None, "Unsure: this is not an all-clear"
    else:
        state, level, headline = State.CALM, None, "Calm: no storm is expected"
        if kp.official:
            headline = f"Calm for now, under a {kp.official.words}"

    g_state, g_levels, g_course = _judge_g(kp)
    # The graver scale speaks first, so that "moderate" never heads a G4 storm.
    if g_levels and (
        level is None
        or _gravity(g_state, _SHADE_OF_G[g_levels[0]]) > _gravity(state, observed or level)
    ):
        by_dst = f" · by Dst, {headline.lower().replace('geomagnetic ', '')}" if level else ""
        state, headline = g_state, f"{g_storm_name(g_levels[0])} {g_course}{by_dst}"
    elif g_levels:
        headline += f" · G{g_levels[0]} {g_course}"

    reasons = [] if observed_nt is None else [f"Dst is {round(observed_nt)} nT"]
    if kp.observed_words:
        reasons = [", and ".join([*reasons, kp.observed_words])]
    if forecast and state is not State.UNSURE:
        reasons.append(
            _outlook_words(forecast, _deepest(expected, possible)) + _g_outlook_words(kp)
        )
    if shock:
        tense = "reaches" if shock.arrives_s > evidence.now_s else "reached"
        reasons.append(f"a shock {tense} Earth at about {to_datetime(shock.arrives_s):%H:%M} UTC")
    elif state is State.POSSIBLE and not (possible or g_levels or officially_warned):
        reasons.append("a storm alert stays open until the calm has lasted")
    sentences = (reasons[1:] if state is State.UNSURE else reasons) + doubts[:2]
    sentences += [f"{kp.official.provider} has a {kp.official.words}"] if kp.official else []
    reason = " ".join(f"{words[0].upper()}{words[1:]}." for words in sentences)
    return Verdict(
        *(state, level, headline, reason, doubts, observed, expected, possible),
        g_level=max(g_levels, default=None),
        observed_g_level=kp.observed_level or None,
        expected_g_level=kp.highest_level(EXPECTED_FROM) or None,
        possible_g_level=kp.highest_level(POSSIBLE_FROM) or None,
        kp=kp.observed.kp if kp.observed else None,
    )


def _gravity(state: State, level: str) -> tuple[int, int]:
    return list(State).index(state), -STORM_LEVELS_NT[level]


def _judge_g(kp: KpEvidence) -> tuple[State, list[int], str]:
    """The state by Kp alone, the levels to name, and the words that follow the first of them."""
    observed, expected = kp.observed_level, kp.highest_level(EXPECTED_FROM)
    if expected > observed > 0:
        return State.IN_PROGRESS, [observed, expected], f"in progress, G{expected} expected"
    for state, level, words in (
        (State.IN_PROGRESS, observed, "in progress"),
        (State.EXPECTED, expected, "expected"),
        (State.POSSIBLE, kp.highest_level(POSSIBLE_FROM), "possible"),
    ):
        if level:
            return state, [level], words
    return State.CALM, [], ""


def _g_outlook_words(kp: KpEvidence) -> str:
    level = kp.highest_level(POSSIBLE_FROM) or 1
    if (chance := kp.chance_of(level)) is None:
        return ""
    until = to_datetime(kp.forecast[-1]["valid_at"] + KP_INTERVAL_S)
    return f", and of G{level} by {until:%H:%M} UTC {percent(chance)}"


def level_of(dst_nt: float) -> str | None:
    """Judged on the whole number that is shown beside it."""
    passed = [name for name, level_nt in STORM_LEVELS_NT.items() if round(dst_nt) <= level_nt]
    return passed[-1] if passed else None


def storm_name(level_nt: float) -> str:
    level = level_of(level_nt)
    return _name(level) if level else "Geomagnetic disturbance"


def likelihood_word(chance: float | None) -> str:
    """For a level that is being warned of. A model without chances warns of what it expects."""
    return "expected" if chance is None or chance >= EXPECTED_FROM else "possible"


def percent(chance: float) -> str:
    """Never rounded to a certainty."""
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def chance_of(forecast: Sequence[_Row], level: str) -> float | None:
    """That any hour of the forecast reaches the level."""
    chance: float | None = forecast[-1][f"p_reach_{-STORM_LEVELS_NT[level]:.0f}"]
    return chance


def _name(level: str | None) -> str:
    return f"{level.capitalize()} geomagnetic storm" if level else "Geomagnetic storm"


def _deepest(*levels: str | None) -> str | None:
    return min(filter(None, levels), key=STORM_LEVELS_NT.__getitem__, default=None)


def _is_current(evidence: Evidence) -> bool:
    rows = evidence.forecast
    return bool(rows) and evidence.now_s - rows[0]["issued_at"] <= FRESH_FOR_S


def _fresh_dst_nt(evidence: Evidence) -> float | None:
    picture = evidence.picture
    hour_s = picture.inputs[Kind.DST].newest_s if picture else None
    if picture is None or hour_s is None or evidence.now_s - hour_s > STALE_AFTER_S[Kind.DST]:
        return None
    return picture.dst_nt


def _forecast_levels(forecast: Sequence[_Row]) -> tuple[str | None, str | None]:
    """The deepest level that is expected, and the deepest that is possible."""
    if not forecast:
        return None, None
    by_mean = level_of(min(row["dst_nt"] for row in forecast))
    chances = {level: chance_of(forecast, level) for level in STORM_LEVELS_NT}
    if None in chances.values():
        return by_mean, by_mean

    def reaching(least: float) -> list[str]:
        return [level for level, chance in chances.items() if (chance or 0) >= least]

    return _deepest(*reaching(EXPECTED_FROM)), _deepest(by_mean, *reaching(POSSIBLE_FROM))


def _outlook_words(forecast: Sequence[_Row], level: str | None) -> str:
    level, hours = level or next(iter(STORM_LEVELS_NT)), len(forecast)
    chance = chance_of(forecast, level)
    if chance is None:
        lowest = min(forecast, key=itemgetter("dst_nt"))
        return f"the lowest forecast within {hours} hours is {round(lowest['dst_nt'])} nT"
    level_nt = STORM_LEVELS_NT[level]
    return f"the chance of {level_nt:.0f} nT within {hours} hours is {percent(chance)}"


def _recent_shock(evidence: Evidence) -> Shock | None:
    """A strong one, on its way or just past. The field that follows it is not yet known."""
    shocks = [
        shock
        for shock in (evidence.picture.shocks if evidence.picture else [])
        if (shock.speed_step_km_s is None or shock.speed_step_km_s >= _STRONG_SHOCK_KM_S)
        and evidence.now_s <= shock.arrives_s + _SHOCK_MATTERS_FOR_S
    ]
    return shocks[-1] if shocks else None


def _doubts(evidence: Evidence) -> list[str]:
    """The gravest first."""
    now_s, forecast = evidence.now_s, evidence.forecast
    if not forecast:
        return ["there is no forecast"]
    if not _is_current(evidence):
        return [f"the newest forecast is {describe_duration(now_s - forecast[0]['issued_at'])} old"]
    if evidence.picture is None:
        return ["an earlier release made this forecast, and kept no record of its inputs"]
    doubts = []
    for kind, name in INPUT_NAMES.items():
        report = evidence.picture.inputs[kind]
        if report.newest_s is None:
            doubts.append(f"there is no usable {name}")
        elif now_s - report.newest_s > STALE_AFTER_S[kind]:
            age = describe_duration(now_s - report.newest_s)
            doubts.append(f"the newest usable {name} is {age} old")
    said = Quality.WIND_STALE | Quality.NO_WIND | Quality.NO_PLASMA if doubts else Quality(0)
    for why in evidence.picture.inputs[Kind.DST].rejected.values():
        doubts.append(f"the newest Dst is left out, because {why}")
        said |= Quality.DST_SCREENED
    flags = ",".join([evidence.quality, forecast[0]["quality"]])
    doubts += explain(flags, without=NO_DOUBT | said)
    if not doubts and forecast[0]["spacecraft"] is None:
        doubts.append("the leading forecast does not use the solar wind")
    if not doubts and forecast[0]["model"] == "lund":
        doubts.append("the leading forecast is from a model that understates storms")
    if not doubts and evidence.kp and not evidence.kp.forecast:
        doubts.append("there is no forecast of Kp")
    return doubts
