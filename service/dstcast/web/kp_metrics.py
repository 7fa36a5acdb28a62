"""The gauges of Kp and of the days ahead. A stale value is left out, so that it shows as a gap."""

from collections.abc import Iterator

import sqlalchemy as sa

from dstcast.days_ahead import read_days_ahead
from dstcast.kp.columns import REACH_CHANCES
from dstcast.relayed import Notice
from dstcast.store.verdicts import read_kp_evidence
from dstcast.times import parse_iso

GAUGES = {
    "observed_kp": "The higher of the running and the last three hours, while it is fresh",
    "forecast_kp": "Our forecast of the running (1) and the next (2) three hours",
    "g_level_probability_ratio": "The probability that either of them reaches the G level",
    "official_g_level": "The highest level of SWPC's watch, and of its warnings, in force",
    "cme_due_seconds": "Until the next CME is expected; negative once it is overdue",
}


def kp_samples(
    connection: sa.Connection, now_s: int
) -> Iterator[tuple[str, dict[str, str], float]]:
    kp, ahead = read_kp_evidence(connection, now_s), read_days_ahead(connection, now_s)
    if kp.observed:
        yield "observed_kp", {}, kp.observed.kp
    for row in kp.forecast:
        yield "forecast_kp", {"horizon": str(row["horizon"])}, row["kp"]
    for name, level in REACH_CHANCES.items() if kp.forecast else ():
        yield "g_level_probability_ratio", {"level": f"G{level}"}, kp.forecast[-1][name]
    for kind in (Notice.WATCH, Notice.WARNING):
        levels = [m.g_level for m in (*ahead.watches, *ahead.messages) if m.kind == kind]
        if levels or "messages" not in ahead.unheard:
            yield "official_g_level", {"kind": kind.value}, max(levels, default=0)
    for cme in ahead.cmes[:1]:
        yield "cme_due_seconds", {}, parse_iso(cme.arrival_at) - now_s
