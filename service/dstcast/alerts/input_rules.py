"""The rule on inputs of which no usable sample is left."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from dstcast.alerts.events import Reading
from dstcast.alerts.settings import InputsLostRule, Severity, rank
from dstcast.alerts.situation import Situation
from dstcast.observations import Kind
from dstcast.quality import Quality, describe
from dstcast.solarwind.picture import InputReport
from dstcast.store.alerts import read_hourly_qualities
from dstcast.store.health import read_last_cycle
from dstcast.times import DAY_S, MINUTE_S, describe_duration, floor_to

ROUTINE_WITHIN_S = 30 * DAY_S
_UNLIKELY_LEAP_S = 30 * DAY_S
_ROUTINE_DROPOUTS = 4
_DROPPED_OUT = set(describe(Quality.NO_WIND | Quality.WIND_STALE | Quality.NO_PLASMA).split(","))
_INPUT_WORDS = {
    Kind.FIELD: ("the solar wind's magnetic field", "Nothing can warn of a storm's onset"),
    Kind.PLASMA: ("the solar wind's speed and density", "Forecasts and lead times are less sure"),
    Kind.DST: ("quick-look Dst", "Forecasts rest on the solar wind and are less sure"),
}


def read_inputs_lost(rule: InputsLostRule, situation: Situation) -> dict[str, Reading]:
    connection, now_s = situation.connection, situation.now_s
    assert connection is not None
    hourly_qualities = partial(read_hourly_qualities, connection, now_s - ROUTINE_WITHIN_S, now_s)
    readings = judge_inputs(rule, situation, hourly_qualities)
    if any(reading.reached for reading in readings.values()):
        before = read_last_cycle(connection, floor_to(now_s, MINUTE_S) - 1)
        if before and now_s - before["issued_at"] > _UNLIKELY_LEAP_S:
            return {}  # Every input looks old to a wrong clock. The next cycle will tell.
    return readings


def judge_inputs(
    rule: InputsLostRule, situation: Situation, hourly_qualities: Callable[[], Sequence[str]]
) -> dict[str, Reading]:
    """One subject for the wind and one for Dst, so that a dead feed is not two alerts."""
    now_s, picture = situation.now_s, situation.picture
    newest_s = {kind: picture.newest_usable_s(kind) for kind in _INPUT_WORDS}
    age_s = {kind: now_s - (newest_s[kind] or situation.watching_since_s) for kind in newest_s}

    def read(name: str, kinds: Sequence[Kind], after_min: float) -> Reading:
        for kind in kinds:
            if age_s[kind] >= after_min * MINUTE_S:
                return _lost(rule, kind, picture.reports[kind], now_s, age_s[kind])
        text = "Usable measurements are arriving again. This says nothing about any storm."
        # A few stray minutes of wind are not its return. Dst is often an hour or two late.
        arriving = Kind.DST in kinds or all(map(picture.is_fresh, kinds))
        return Reading(None, None, f"Input restored: {name}", text, usable=arriving)

    wind_after_min = rule.wind_after_min
    if (
        max(age_s[Kind.FIELD], age_s[Kind.PLASMA]) >= wind_after_min * MINUTE_S
        and "wind_after_min" not in rule.model_fields_set
        and "wind" not in situation.events
        and not situation.stormy
        and _drops_out_routinely(hourly_qualities())
    ):
        wind_after_min = max(wind_after_min, rule.routine_gap_min)
    return {
        "wind": read("the solar wind", (Kind.FIELD, Kind.PLASMA), wind_after_min),
        "dst": read("quick-look Dst", (Kind.DST,), rule.dst_after_min),
    }


def _drops_out_routinely(hourly_qualities: Sequence[str]) -> bool:
    """A lone spacecraft is out of sight of the ground stations for some hours on many days."""
    out = (not _DROPPED_OUT.isdisjoint(quality.split(",")) for quality in hourly_qualities)
    return sum(before and not after for before, after in pairwise(out)) >= _ROUTINE_DROPOUTS


def _lost(rule: InputsLostRule, kind: Kind, report: InputReport, now_s: int, age_s: int) -> Reading:
    name, consequence = _INPUT_WORDS[kind]
    span = "in recent days" if report.newest_s is None else f"for {describe_duration(age_s)}"
    faults = "".join(f" {source} is left out: {why}." for source, why in report.rejected.items())
    text = (
        f"There has been no usable measurement of {name} {span}.{faults} {consequence}. "
        "Until it returns, the absence of a storm warning is not an all-clear."
    )
    severity, news = rule.severity, ""
    # The field alone still warns of storms, so its loss on top of the plasma's must be told.
    if kind is Kind.PLASMA and severity is Severity.MINOR:
        news = kind.value
    elif kind is Kind.PLASMA:
        severity = list(Severity)[rank(severity) - 2]
    headline, facts = f"Input lost: {name}", {"input": kind.value}
    return Reading(severity, severity, headline, text, "observed", now_s - age_s, facts, news=news)
