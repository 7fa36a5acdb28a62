"""Observed Kp: SWPC's estimate from 7 or 8 observatories, and GFZ's index from 13."""

from dstcast.errors import FormatError
from dstcast.feeds.json_rows import load_rows, timed_values
from dstcast.files.json_body import load_json
from dstcast.kp_scale import KP_INTERVAL_S, KP_RANGE, to_thirds
from dstcast.observations import GFZ, SWPC_KP, SWPC_RUNNING_KP, Kind, Observations, Series
from dstcast.times import MINUTE_S, to_iso


def parse_swpc_kp(body: bytes) -> Observations:
    return _observations(SWPC_KP, timed_values(load_rows(body), "time_tag", "kp", KP_RANGE))


def parse_running_kp(body: bytes) -> Observations:
    """Each interval's newest minute. The estimate restarts from 0 at each interval's start."""
    minutes = timed_values(load_rows(body), "time_tag", "estimated_kp", KP_RANGE)
    newest_s = {time_s // KP_INTERVAL_S: time_s for time_s in minutes}.values()
    unfinished = [(time_s + MINUTE_S) % KP_INTERVAL_S > 0 for time_s in newest_s]
    kp = {time_s: minutes[time_s] for time_s in newest_s}
    return _observations(SWPC_RUNNING_KP, kp, unfinished)


def gfz_urls(host: str, since_s: int, now_s: int) -> list[str]:
    return [f"{host}/app/json/?start={to_iso(since_s)}&end={to_iso(now_s)}&index=Kp"]


def parse_gfz_kp(body: bytes) -> Observations:
    found = load_json(body)
    times, values = (found.get(n) if isinstance(found, dict) else None for n in ("datetime", "Kp"))
    if not isinstance(times, list) or not isinstance(values, list) or len(times) != len(values):
        raise FormatError("no arrays datetime and Kp of one length")
    rows = [{"time": time, "kp": kp} for time, kp in zip(times, values, strict=True)]
    return _observations(GFZ, timed_values(rows, "time", "kp", KP_RANGE))


def _observations(
    source: str, kp: dict[int, float], unfinished: list[bool] | bool = False
) -> Observations:
    values = to_thirds(list(kp.values()))
    series = Series.build(Kind.KP, list(kp), kp=values, part_interval=unfinished)
    return Observations.of([(source, series)])
