"""Coronal mass ejections from NASA's DONKI, with the arrivals that its Enlil runs expect."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from dstcast.errors import FormatError
from dstcast.feeds.json_rows import load_rows
from dstcast.feeds.swpc_text import plain_text
from dstcast.kp_scale import KP_RANGE, g_level
from dstcast.relayed import DONKI, Bulletin, Notice, Relayed
from dstcast.times import DAY_S, parse_iso, to_iso

_SLOWEST_TRANSIT_S = 8 * DAY_S


class _Run(NamedTuple):
    """Runs sort with the one to believe last."""

    most_accurate: bool
    completed_s: int
    link: str
    arrival_s: int | None
    glancing: bool
    kp: list[float]


def donki_urls(address: str, _since_s: int, now_s: int) -> list[str]:
    first, last = (to_iso(time_s)[:10] for time_s in (now_s - _SLOWEST_TRANSIT_S, now_s))
    return [f"{address}{'&' if '?' in address else '?'}startDate={first}&endDate={last}"]


def parse_cmes(body: bytes) -> Relayed:
    """A CME that misses Earth is kept too, because that may withdraw an earlier arrival."""
    # DONKI answers a period without CMEs with an empty body.
    rows = load_rows(body) if body.strip() else []
    if rows and not any("activityID" in row and "cmeAnalyses" in row for row in rows):
        raise FormatError("the rows have no activityID and cmeAnalyses")
    return Relayed([found for row in rows if (found := _bulletin(row))])


def _bulletin(cme: dict[str, Any]) -> Bulletin | None:
    runs = sorted(_runs(cme), key=lambda run: run[:3])
    if not runs:
        return None
    best = runs[-1]
    reference = plain_text(str(cme.get("activityID")))[:80]
    if best.arrival_s is None:
        return Bulletin(DONKI, reference, Notice.CME, best.completed_s)
    arrivals_s = [run.arrival_s for run in runs if run.arrival_s is not None]
    return Bulletin(
        DONKI,
        reference,
        Notice.CME,
        best.completed_s,
        starts_at=best.arrival_s,
        ends_at=best.arrival_s + DAY_S,
        g_level=g_level(max(best.kp)) if best.kp else None,
        facts={
            "run": best.link or f"{best.completed_s}/{best.arrival_s}",
            "runs": len(arrivals_s),
            "earliest_run_at": to_iso(min(arrivals_s)),
            "latest_run_at": to_iso(max(arrivals_s)),
            "glancing": best.glancing,
            "kp_low": min(best.kp, default=None),
            "kp_high": max(best.kp, default=None),
        },
    )


def _runs(cme: dict[str, Any]) -> Iterator[_Run]:
    for analysis in _objects(cme.get("cmeAnalyses")):
        for run in _objects(analysis.get("enlilList")):
            arrival = run.get("estimatedShockArrivalTime")
            peaks = (run.get(f"kp_{angle}") for angle in (90, 135, 180))
            with suppress(FormatError):
                yield _Run(
                    analysis.get("isMostAccurate") is True,
                    parse_iso(str(run.get("modelCompletionTime"))),
                    plain_text(str(run.get("link") or ""))[:200],
                    parse_iso(str(arrival)) if arrival else None,
                    run.get("isEarthGB") is True,
                    [min(k, KP_RANGE[1]) for k in peaks if isinstance(k, int | float) and k >= 0],
                )


def _objects(value: Any) -> list[dict[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []
