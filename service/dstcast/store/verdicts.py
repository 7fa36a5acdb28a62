"""The verdict on what the database held at a given time."""

import sqlalchemy as sa

from dstcast.kp.columns import MODEL
from dstcast.kp.evidence import KpEvidence, OfficialWord
from dstcast.kp.observed import present_kp
from dstcast.kp.official import follow_messages, is_watch, level_ahead, watched_days
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.observations import Kind
from dstcast.relayed import Notice
from dstcast.store import alerts, forecasts, health
from dstcast.store.kp import KP_FORECASTS
from dstcast.store.observations import read_observations
from dstcast.store.relayed import read_bulletins
from dstcast.store.sql import Row
from dstcast.times import HOUR_S, to_datetime
from dstcast.verdict import FRESH_FOR_S, Evidence, Verdict, judge

_OFFICIAL_FROM_G = 2


def read_verdict(connection: sa.Connection, as_of_s: int, *, past: bool = False) -> Verdict:
    """In the `past` the minutes' cycles may have been pruned, so the hour's own one speaks."""
    cycle = health.read_last_cycle(connection, as_of_s)
    if past and cycle and as_of_s - cycle["issued_at"] <= FRESH_FOR_S + HOUR_S:
        as_of_s = cycle["issued_at"]
    # Only our alerts on Dst and on Kp state one among their facts.
    current = alerts.read_current_messages(connection, as_of_s)
    raisings = (alerts.read_story(connection, message["id"])[0] for message in current)
    evidence = Evidence(
        as_of_s,
        health.picture_of(cycle),
        cycle["quality"] if cycle else "ok",
        leading_rows(forecasts.read_newest_issue(connection, as_of_s)),
        warned=any(message["facts"].keys() & {"dst_nt", "kp"} for message in raisings),
        kp=read_kp_evidence(connection, as_of_s),
    )
    return judge(evidence)


def read_kp_evidence(connection: sa.Connection, as_of_s: int, *, past: bool = False) -> KpEvidence:
    seen = read_observations(connection, Kind.KP, as_of_s - 3 * KP_INTERVAL_S, as_of_s + 1, as_of_s)
    current = [
        row
        for row in KP_FORECASTS.read_newest_issue(connection, as_of_s)
        if row["model"] == MODEL and as_of_s - row["issued_at"] <= FRESH_FOR_S + past * HOUR_S
    ]
    official = _official_word(connection, as_of_s)
    return KpEvidence(present_kp(seen, as_of_s), leading_rows(current), official)


def _official_word(connection: sa.Connection, now_s: int) -> OfficialWord | None:
    """The highest warning or alert from G2, or else the watch."""
    standing = follow_messages(read_bulletins(connection, now_s))
    in_force = [s.message for s in standing if s.in_force(now_s)]
    urgent = [m for m in in_force if not is_watch(m) and (m.g_level or 0) >= _OFFICIAL_FROM_G]
    top = max(
        urgent or filter(is_watch, in_force), key=lambda m: level_ahead(m, now_s), default=None
    )
    if top is None or not (level := level_ahead(top, now_s)):
        return None
    what = "watch" if is_watch(top) else "alert" if top.kind == Notice.ALERT else "warning"
    days_s = [day_s for day_s, g in watched_days(top, now_s).items() if g == level]
    when = f"for {to_datetime(days_s[0]):%d %b}" if days_s else "in force"
    return OfficialWord(top.provider, f"G{level} {what} {when}", bool(urgent))


def leading_rows(issue: list[Row]) -> list[Row]:
    """Of an issue in reading order, the horizons of the forecast that an operator reads."""
    return [r for r in issue if (r["model"], r["mode"]) == (issue[0]["model"], issue[0]["mode"])]
