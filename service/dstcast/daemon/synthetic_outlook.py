"""What an invented forecast office says before and during the demo's storm."""

from typing import Any

from dstcast.kp_scale import KP_INTERVAL_S, to_thirds
from dstcast.relayed import Bulletin, Notice, Path, Product, Relayed
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to, to_iso

PROVIDER = "SYNTHETIC"
_TEXT = "A synthetic message for the demo. No forecast office issued it."


def synthetic_outlook(shock_s: int, now_s: int) -> Relayed:
    """The CME is forecast to come five hours late, and the storm a level too weak."""
    day_s, due_s = floor_to(shock_s, DAY_S), shock_s + 5 * HOUR_S
    days = {to_iso(day_s + ahead * DAY_S)[:10]: level for ahead, level in enumerate((3, 2, 0))}
    run = {"run": "demo", "runs": 1, "glancing": False, "kp_low": 6, "kp_high": 8}
    run |= dict.fromkeys(("earliest_run_at", "latest_run_at"), to_iso(due_s))
    warned_s, warned_until_s = shock_s + 15 * MINUTE_S, shock_s + 15 * HOUR_S
    bulletins = [
        _bulletin(Notice.CME, shock_s - 40 * HOUR_S, (due_s, due_s + DAY_S), 4, run),
        _bulletin(
            Notice.WATCH,
            shock_s - 30 * HOUR_S,
            (day_s, day_s + 2 * DAY_S),
            3,
            _heading("WATA50", "WATCH: Geomagnetic Storm Category G3 Predicted") | {"days": days},
        ),
        _bulletin(
            Notice.WARNING,
            warned_s,
            (warned_s, warned_until_s),
            3,
            _heading("WARK07", "WARNING: Geomagnetic K-index of 7 or greater expected"),
        ),
    ]
    today_s = floor_to(now_s, DAY_S)
    kp = {
        time_s: float(to_thirds(max(7 - abs(time_s - due_s) / (7 * HOUR_S), 2)))
        for time_s in range(today_s, today_s + 3 * DAY_S, KP_INTERVAL_S)
    }
    issued = [found for found in bulletins if (found.issued_at or 0) <= now_s]
    return Relayed(issued, [Path(Product.DAILY, "kp", today_s - 2 * HOUR_S, kp)])


def _heading(code: str, headline: str) -> dict[str, Any]:
    return {"code": code, "serial": None, "follows": None, "headline": headline}


def _bulletin(
    kind: Notice, issued_s: int, span_s: tuple[int, int], level: int, facts: dict[str, Any]
) -> Bulletin:
    return Bulletin(
        PROVIDER, f"{kind} of {to_iso(issued_s)}", kind, issued_s, *span_s, level, _TEXT, facts
    )
