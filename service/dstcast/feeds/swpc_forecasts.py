"""SWPC's own forecasts: Kp for three days, and the Geospace model's Dst and Kp."""

import re

from dstcast.errors import FormatError
from dstcast.feeds.json_rows import load_rows, timed_values
from dstcast.feeds.swpc_text import MONTH_DAY, day_near, plain_text, read_time
from dstcast.file_text import decode
from dstcast.kp_scale import KP_RANGE, parse_kp
from dstcast.observations import POSSIBLE
from dstcast.relayed import SWPC, Bulletin, Notice, Path, Product, Relayed
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, floor_to, to_iso

_STORM_CLASSES = {"g1": "minor storm", "g2": "moderate storm", "g3_or_more": "strong-extreme storm"}
_PERIOD_ROW = re.compile(r"^ *([01]\d|21) *- *\d\d *UTC?(.*)", re.I | re.M)


def parse_three_days(body: bytes) -> Relayed:
    """`3-day-geomag-forecast.txt`."""
    text = plain_text(decode(body)[:8000])
    issued = re.search(r"^:issued: *(.*)", text, re.I | re.M)
    heads = re.search(rf"^ *({MONTH_DAY}) +({MONTH_DAY}) +({MONTH_DAY})$", text, re.I | re.M)
    if not issued or not heads:
        raise FormatError("no time of issue, or no table of three days")
    issued_s = read_time(issued[1])
    days_s = [day_near(head, issued_s) for head in heads.groups()]
    kp = {
        day_s + HOUR_S * int(hour): parse_kp(cell)
        for hour, cells in _PERIOD_ROW.findall(text)
        for day_s, cell in zip(days_s, re.sub(r"\(G\d\)", " ", cells).split(), strict=False)
    }
    if len(kp) != 24 or not all(KP_RANGE[0] <= value <= KP_RANGE[1] for value in kp.values()):
        raise FormatError("the table does not hold eight values of Kp for each of three days")
    chances: dict[str, dict[str, float]] = {to_iso(day_s)[:10]: {} for day_s in days_s}
    for name, label in _STORM_CLASSES.items():
        if percents := re.search(rf"^{label} +(\d\d?)/(\d\d?)/(\d\d?)", text, re.I | re.M):
            for day, percent in zip(chances.values(), percents.groups(), strict=False):
                day[name] = int(percent) / 100
    bulletin = Bulletin(
        SWPC,
        f"three days from {to_iso(days_s[0])[:10]}",
        Notice.STORM_CHANCES,
        issued_s,
        starts_at=days_s[0],
        ends_at=days_s[-1] + DAY_S,
        text=text,
        facts={"days": chances},
    )
    return Relayed([bulletin], [Path(Product.DAILY, "kp", issued_s, kp)], issued_s)


def parse_current_forecast(body: bytes) -> Relayed:
    """Its `estimated` rows reach into the future, so they count as forecasts, not observations."""
    rows = [row for row in load_rows(body) if row.get("observed") != "observed"]
    kp = timed_values(rows, "time_tag", "kp", KP_RANGE)
    return Relayed(paths=[Path(Product.CURRENT, "kp", None, kp)], newest_s=min(kp, default=None))


def parse_geospace_dst(body: bytes) -> Relayed:
    dst_nt = timed_values(load_rows(body), "time_tag", "dst", POSSIBLE["dst_nt"])
    return _geospace("dst_nt", dst_nt)


def parse_geospace_kp(body: bytes) -> Relayed:
    return _geospace("kp", timed_values(load_rows(body), "model_prediction_time", "k", KP_RANGE))


def _geospace(quantity: str, values: dict[int, float]) -> Relayed:
    minutes = {floor_to(time_s, MINUTE_S): round(value, 2) for time_s, value in values.items()}
    path = Path(Product.GEOSPACE, quantity, None, minutes)
    return Relayed(paths=[path], newest_s=max(minutes, default=None))
