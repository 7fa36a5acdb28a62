"""The rules on Kp, read every ten minutes of a hindcast."""

import numpy as np

from benchmarks.alert_skill.story import Story
from dstcast.alerts import kp_rules
from dstcast.alerts.situation import Situation
from dstcast.engine.kp_hindcast import kp_hindcast
from dstcast.kp.observed import observed_kp
from dstcast.kp_scale import G_THIRDS, KP_INTERVAL_S
from dstcast.observations import Archive, Kind
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

_OBSERVED_AFTER_S = 10 * MINUTE_S
_FALSE_AFTER_S = 12 * HOUR_S


def issues_every_ten_minutes(archive, model, start_s, end_s):
    """Pairs of rows, for the running and the next interval, in order of time."""
    blocks = [
        block
        for block in kp_hindcast(archive, model, start_s=start_s, end_s=end_s, every_s=600)
        if block["model"][:1] == "dstcast" and block["mode"][:1] == "extrapolation"
    ]
    columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    # Calm can raise nothing, so it is read only as long as an event could still be open.
    issued_s = columns["issued_at"]
    stirred_s = np.unique(np.append(issued_s[columns["p_reach_g2"] > 0.02], 0))
    near = issued_s - stirred_s[stirred_s.searchsorted(issued_s, "right") - 1] < DAY_S
    order = np.flatnonzero(near)[np.argsort(issued_s[near], kind="stable")]
    lead_min = columns["l1_lead_time_min"]
    columns["l1_lead_time_min"] = np.where(np.isnan(lead_min), None, lead_min)
    values = zip(*(column[order].tolist() for column in columns.values()), strict=True)
    rows = [dict(zip(columns, row, strict=True)) for row in values]
    return list(zip(rows[::2], rows[1::2], strict=True))


def forecast_story(rule, issues):
    def reading(rows):
        now_s = rows[0]["issued_at"]
        return now_s, lambda events: kp_rules.judge_forecast(
            rule, rows, Situation(now_s, None, [], 0, events=events)
        )

    return Story(rule, map(reading, issues))


def observed_story(rule, archive, start_s, end_s):
    """Archives have closed intervals only, so this rule speaks later here than it does live."""
    kp = archive.observations.only(Kind.KP)

    def reading(now_s):
        known = Archive(kp.between(now_s - DAY_S, now_s - KP_INTERVAL_S))
        return now_s, lambda events: kp_rules.read_observed(
            rule, Situation(now_s, known, [], 0, events=events)
        )

    return Story(rule, map(reading, range(start_s + _OBSERVED_AFTER_S, end_s, KP_INTERVAL_S)))


def score(story, severity, level, archive, start_s, end_s):
    """A storm begins with the first interval at its level after a day below it."""
    kp = observed_kp(archive.observations).between(start_s, end_s)
    reached_s = kp.time_s[np.round(3 * kp.column("kp")) >= G_THIRDS[level]]
    onsets_s = reached_s[np.diff(reached_s, prepend=0) > DAY_S]
    warnings_s, ahead_min = story.warnings_s(severity), []
    for onset_s in onsets_s.tolist():
        during_s = warnings_s[(warnings_s >= onset_s) & (warnings_s < onset_s + KP_INTERVAL_S)]
        if story.is_open(severity, onset_s):
            ahead_min.append((onset_s - warnings_s[warnings_s <= onset_s].max()) / MINUTE_S)
        elif len(during_s):
            ahead_min.append((onset_s - during_s[0]) / MINUTE_S)
    false = sum(
        not ((reached_s > s - 2 * KP_INTERVAL_S) & (reached_s <= s + _FALSE_AFTER_S)).any()
        for s in warnings_s
    )
    median_min = np.median(ahead_min) if ahead_min else np.nan
    return {
        "level": f"G{level}",
        "storms": len(onsets_s),
        "warned": len(ahead_min),
        "before the start": sum(minutes >= 0 for minutes in ahead_min),
        "false alarms a year": round(false / ((end_s - start_s) / (365.25 * DAY_S)), 1),
        "median to the start (min)": f"{median_min:.0f}",
        "to the end": f"{median_min + KP_INTERVAL_S / MINUTE_S:.0f}",
    }
