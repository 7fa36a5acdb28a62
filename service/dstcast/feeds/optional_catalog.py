"""The feeds of Kp and of others' forecasts. Each is polled no faster than it changes."""

from collections.abc import Callable, Iterator
from functools import partial

from dstcast.feeds import donki, kp_json, swpc_forecasts
from dstcast.feeds.feed import Feed, Role, at
from dstcast.feeds.swpc_messages import parse_messages
from dstcast.kp_scale import KP_INTERVAL_S
from dstcast.observations import Kind
from dstcast.relayed import Relayed
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

KP_PATH = "/products/noaa-planetary-k-index.json"
RUNNING_KP_PATH = "/json/planetary_k_index_1m.json"
MESSAGE_PATH = "/products/alerts.json"
THREE_DAY_PATH = "/text/3-day-geomag-forecast.txt"
CURRENT_FORECAST_PATH = "/products/noaa-planetary-k-index-forecast.json"
GEOSPACE_DST_PATH = "/json/geospace/geospace_dst_1_hour.json"
GEOSPACE_KP_PATH = "/json/geospace/geospace_pred_est_kp_1_hour.json"

MESSAGE_FEED = "swpc_messages"
THREE_DAY_FEEDS = ("swpc_three_days", "swpc_kp_forecast")
CME_FEED = "donki_cmes"


def kp_feeds(swpc: str, gfz: str | None) -> Iterator[Feed]:
    feed = partial(Feed, kinds=(Kind.KP,), optional=True)
    yield feed(
        "swpc_kp",
        Role.PRIMARY,
        urls=at(swpc + KP_PATH),
        parse=kp_json.parse_swpc_kp,
        every_s=15 * MINUTE_S,
    )
    yield feed(
        "swpc_running_kp",
        Role.PRIMARY,
        urls=at(swpc + RUNNING_KP_PATH),
        parse=kp_json.parse_running_kp,
        every_s=2 * MINUTE_S,
        stale_after_s=KP_INTERVAL_S + 30 * MINUTE_S,
    )
    if gfz:
        feed = partial(feed, urls=partial(kp_json.gfz_urls, gfz), parse=kp_json.parse_gfz_kp)
        yield feed("gfz_kp", Role.SECOND, every_s=15 * MINUTE_S, reach_s=2 * DAY_S)
        yield feed("gfz_kp_history", Role.BACKFILL, every_s=HOUR_S, reach_s=31 * DAY_S)


def days_ahead_feeds(swpc: str, donki_address: str | None) -> Iterator[Feed]:
    yield _relay(MESSAGE_FEED, at(swpc + MESSAGE_PATH), parse_messages, MINUTE_S)
    for name, path, parse in zip(
        THREE_DAY_FEEDS,
        (THREE_DAY_PATH, CURRENT_FORECAST_PATH),
        (swpc_forecasts.parse_three_days, swpc_forecasts.parse_current_forecast),
        strict=True,
    ):
        yield _relay(name, at(swpc + path), parse, HOUR_S, stale_after_s=36 * HOUR_S)
    if donki_address:
        yield _relay(CME_FEED, partial(donki.donki_urls, donki_address), donki.parse_cmes, HOUR_S)


def geospace_feeds(swpc: str) -> Iterator[Feed]:
    for name, path, parse in (
        ("swpc_geospace_dst", GEOSPACE_DST_PATH, swpc_forecasts.parse_geospace_dst),
        ("swpc_geospace_kp", GEOSPACE_KP_PATH, swpc_forecasts.parse_geospace_kp),
    ):
        yield _relay(name, at(swpc + path), parse, 5 * MINUTE_S, stale_after_s=30 * MINUTE_S)


def _relay(
    name: str,
    urls: Callable[[int, int], list[str]],
    parse: Callable[[bytes], Relayed],
    every_s: int,
    stale_after_s: int | None = None,
) -> Feed:
    return Feed(
        name, Role.PRIMARY, (), urls, parse, every_s, optional=True, stale_after_s=stale_after_s
    )
