"""Instruments that are only minutes late: FMI's and USGS's magnetometers, and a centre's own."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import numpy as np

from dstcast.arrays import Ints
from dstcast.errors import FormatError
from dstcast.feeds.catalog import FeedSettings
from dstcast.feeds.feed import Feed, Role, at
from dstcast.feeds.http import FeedState, FetchError
from dstcast.files.json_body import load_json
from dstcast.files.reply import Reply, RowReader
from dstcast.observations import STALE_AFTER_S, Kind, Observations, Series
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, describe_duration, floor_to, to_iso

if TYPE_CHECKING:
    from dstcast.files.measured_gic import MeasuredGic

FMI_URL = "https://space.fmi.fi"
USGS_URL = "https://geomag.usgs.gov"
_USGS_REACH_S = 6 * HOUR_S
_OWN_REACH_S = 2 * DAY_S
_CLOCK_SLACK_S = 2 * MINUTE_S
_WIDEST_ZONE_S = 15 * HOUR_S


def public_feeds(
    swpc_url: str | None, settings: FeedSettings, fmi: Iterable[str], usgs: Iterable[str]
) -> Iterator[Feed]:
    """With a mirror of SWPC, a host is used only if the configuration names it."""
    for name, codes, configured, usual, urls, parse in (
        ("fmi", fmi, settings.fmi_url, FMI_URL, _fmi_urls, parse_fmi),
        ("usgs", usgs, settings.usgs_url, USGS_URL, _usgs_urls, parse_usgs),
    ):
        if host := configured or (None if swpc_url else usual):
            for code in codes:
                fetch = partial(urls, host, code), partial(parse, code=code)
                yield Feed(
                    f"{name}_{code.lower()}",
                    Role.PRIMARY,
                    (Kind.GROUND,),
                    *fetch,
                    optional=True,
                    stale_after_s=STALE_AFTER_S[Kind.GIC],
                )


def _fmi_urls(host: str, code: str, _since_s: int, _now_s: int) -> list[str]:
    return [f"{host}/image/realtime/UT/{code}/{code}data_01.txt"]


def _usgs_urls(host: str, code: str, _since_s: int, now_s: int) -> list[str]:
    query = {
        "id": code,
        "elements": "X,Y",
        "type": "adjusted",
        "sampling_period": 60,
        "format": "json",
        "starttime": to_iso(floor_to(now_s - _USGS_REACH_S, MINUTE_S)),
        "endtime": to_iso(floor_to(now_s, MINUTE_S)),
    }
    return [f"{host}/ws/data/?{urlencode(query, safe=',:')}"]


def parse_fmi(body: bytes, code: str) -> Observations:
    """The file begins within a minute, whose partial mean must not replace the whole one."""
    return Observations.of([(code, magnetometer_series(body, code, None).take(slice(1, None)))])


def parse_usgs(body: bytes, code: str) -> Observations:
    """Minutes that have not arrived yet are null, in different numbers for each element."""
    reply = load_json(body)
    try:
        times: list[Any] = list(reply["times"])
        elements = {str(e["id"]): list(e["values"]) for e in reply["values"]}
        stations = {(e.get("metadata") or {}).get("station", code) for e in reply["values"]}
    except (KeyError, TypeError, AttributeError):
        raise FormatError("unknown shape: no lists named times and values") from None
    if stations - {code}:
        raise FormatError(f"the reply is for {min(map(str, stations - {code}))!r:.20}, not {code}")
    if missing := [name for name in "XY" if len(elements.get(name, [None])) != len(times)]:
        raise FormatError(f"unknown shape: no element {missing[0]} as long as times")
    rows = RowReader(len(times))
    time_s, x_nt, y_nt = rows.times_s(times), *(rows.numbers(elements[n], n) for n in "XY")
    good = rows.good & ~np.isnan(x_nt + y_nt)
    series = Series.build(Kind.GROUND, time_s[good], x_nt=x_nt[good], y_nt=y_nt[good])
    return Reply(Observations.of([(code, series)]).series, rows.bad_rows)


def own_feed(
    kind: Kind,
    name: str,
    source: str,
    *,
    column: str | None = None,
    zone: str | None = None,
    day_first: bool | None = None,
) -> Feed:
    """A magnetometer or a GIC meter, from a file or URL that the centre keeps current."""

    def parse(body: bytes) -> Observations:
        if kind is Kind.GIC:
            from dstcast.files.measured_gic import parse_measured_gic

            series = meter_series(parse_measured_gic(body, column, day_first=day_first), zone)
        else:
            series = magnetometer_series(body, name, zone)
        # The middle of the last few stamps, so that one stray stamp does not push out the rest.
        newest_s = int(np.median(series.time_s[-5:])) if len(series) else 0
        return Observations.of([(name, series.between(newest_s - _OWN_REACH_S, 2**62))])

    label = re.sub(r"\s", "_", f"{'meter' if kind is Kind.GIC else 'magnetometer'}_{name}")
    vet = partial(_vet_clock, source)
    return Feed(label, Role.PRIMARY, (kind,), at(source), parse, vet=vet)


def magnetometer_series(body: bytes, code: str, zone: str | None) -> Series:
    # Only here: the readers of files bring PyArrow, which a daemon is otherwise spared.
    from dstcast.files.magnetometers import parse_magnetometer

    found = parse_magnetometer(body, code)
    x_nt, y_nt = found.values.T
    return Series.build(Kind.GROUND, _to_utc_s(found.time_s, zone), x_nt=x_nt, y_nt=y_nt)


def meter_series(currents: "Mapping[str, MeasuredGic]", zone: str | None) -> Series:
    if len(currents) != 1:
        raise FormatError(f"set `column` to one of {', '.join(currents):.200}")
    (measured,) = currents.values()
    return Series.build(Kind.GIC, _to_utc_s(measured.time_s, zone), gic_a=measured.gic_a)


def _to_utc_s(local_s: Ints, zone: str | None) -> Ints:
    """For stamps that were read as UTC but are in a local time. The repeated hour is the first."""
    if zone is None:
        return local_s
    hours, hour_of = np.unique(local_s // HOUR_S, return_inverse=True)
    walls = (datetime.fromtimestamp(hour * HOUR_S, UTC) for hour in hours.tolist())
    offsets_s = [
        wall.timestamp() - wall.replace(tzinfo=ZoneInfo(zone)).timestamp() for wall in walls
    ]
    return np.asarray(local_s - np.array(offsets_s, dtype=np.int64)[hour_of])


def _vet_clock(source: str, found: Observations, now_s: int) -> None:
    """Under wrong stamps, minutes would pass for the present or spoil a calibration."""
    newest_s = found.between(0, now_s + _WIDEST_ZONE_S).newest_s or found.newest_s
    if newest_s is None:
        return
    remedy = "set its `timezone` if its stamps are in local time"
    if newest_s > now_s + _CLOCK_SLACK_S:
        ahead = describe_duration(newest_s - now_s)
        cause = f"its newest sample lies {ahead} in the future; check its clock, and {remedy}"
        raise FetchError(FeedState.BAD_BODY, source, cause)
    if now_s - newest_s > STALE_AFTER_S[Kind.GIC]:
        age = describe_duration(now_s - newest_s)
        cause = f"its newest sample is {age} old; see whether it has stopped, and {remedy}"
        raise FetchError(FeedState.STALE, source, cause)
