"""Which feeds there are, where they live, and how each is read."""

from collections.abc import Iterable, Iterator
from functools import partial

from pydantic import Field

from dstcast.config_types import BaseUrl, Section
from dstcast.feeds import optional_catalog
from dstcast.feeds.feed import Feed as Feed
from dstcast.feeds.feed import Role as Role
from dstcast.feeds.feed import at
from dstcast.feeds.intermagnet import intermagnet_url, parse_intermagnet
from dstcast.feeds.rolling import RollingFile
from dstcast.file_text import decode
from dstcast.files.ace_text import parse_ace_list
from dstcast.files.hapi_csv import read_hapi_reply
from dstcast.files.kyoto_wdc import parse_wdc
from dstcast.files.reply import Reply, read_line_by_line
from dstcast.files.swpc_json import read_swpc_reply
from dstcast.observations import Kind, Observations
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, to_datetime, to_iso

SWPC_URL = "https://services.swpc.noaa.gov"
BUCKET_URL = "https://noaa-swpc-pds.s3.amazonaws.com"
ISWA_URL = "https://iswa.gsfc.nasa.gov"
KYOTO_URL = "https://wdc.kugi.kyoto-u.ac.jp"
INTERMAGNET_URL = "https://imag-data.bgs.ac.uk"
GFZ_URL = "https://kp.gfz.de"
DONKI_URL = "https://ccmc.gsfc.nasa.gov/DONKI-API/get/CME"

RTSW_PATHS = {
    Kind.FIELD: "/json/rtsw/rtsw_mag_1m.json",
    Kind.PLASMA: "/json/rtsw/rtsw_wind_1m.json",
    Kind.POSITION: "/json/rtsw/rtsw_ephemerides_1h.json",
}
DST_PATH = "/products/kyoto-dst.json"
WEEK_OF_WIND_PATH = "/products/geospace/propagated-solar-wind.json"
_HOUR_OF_WIND_PATH = "/products/geospace/propagated-solar-wind-1-hour.json"
_ACE_PATHS = {Kind.FIELD: "/text/ace-magnetometer.txt", Kind.PLASMA: "/text/ace-swepam.txt"}
_ISWA_DATASETS = {
    Kind.FIELD: "swpc_rtsw_mag_P1M",
    Kind.PLASMA: "swpc_rtsw_plasma_P1M",
    Kind.DST: "dst_quicklook",
}
_ISWA_WINDOW_S = {Kind.FIELD: 5 * DAY_S, Kind.PLASMA: 5 * DAY_S, Kind.DST: 31 * DAY_S}
_WIND = (Kind.FIELD, Kind.PLASMA)


class FeedSettings(Section):
    bucket_url: BaseUrl | None = None
    iswa_url: BaseUrl | None = None
    kyoto_url: BaseUrl | None = None
    intermagnet_url: BaseUrl | None = None
    gfz_url: BaseUrl | None = None
    donki_url: BaseUrl | None = None
    days_ahead: bool = True
    geospace: bool = True
    fmi_url: BaseUrl | None = None
    usgs_url: BaseUrl | None = None
    timeout_s: float = Field(default=12, gt=0, le=25)


def build_catalog(
    swpc_url: str | None, settings: FeedSettings, stations: Iterable[str] = ()
) -> list[Feed]:
    """In order of preference. With a mirror of SWPC, only the configured hosts are used."""

    def host(configured: str | None, usual: str) -> str | None:
        return configured or (None if swpc_url else usual)

    swpc = swpc_url or SWPC_URL
    feeds = [
        *_rtsw_feeds("swpc", swpc, Role.PRIMARY),
        Feed("swpc_dst", Role.PRIMARY, (Kind.DST,), at(swpc + DST_PATH), read_swpc_reply),
    ]
    if bucket := host(settings.bucket_url, BUCKET_URL):
        feeds += _rtsw_feeds("bucket", bucket, Role.SECOND)
    if kyoto := host(settings.kyoto_url, KYOTO_URL):
        feeds += _kyoto_feeds(kyoto)
    if iswa := host(settings.iswa_url, ISWA_URL):
        feeds += _iswa_feeds(iswa)
    feeds += _other_swpc_feeds(swpc)
    if intermagnet := host(settings.intermagnet_url, INTERMAGNET_URL):
        feeds += (_intermagnet_feed(intermagnet, station) for station in stations)
    feeds += optional_catalog.kp_feeds(swpc, host(settings.gfz_url, GFZ_URL))
    if settings.days_ahead:
        feeds += optional_catalog.days_ahead_feeds(swpc, host(settings.donki_url, DONKI_URL))
    if settings.geospace:
        feeds += optional_catalog.geospace_feeds(swpc)
    return feeds


def _rtsw_feeds(name: str, host: str, role: Role) -> Iterator[Feed]:
    for kind, path in RTSW_PATHS.items():
        every_s = HOUR_S if kind is Kind.POSITION else MINUTE_S
        parse = read_swpc_reply if kind is Kind.POSITION else RollingFile().parse
        yield Feed(f"{name}_{kind}", role, (kind,), at(host + path), parse, every_s)


def _other_swpc_feeds(host: str) -> Iterator[Feed]:
    yield Feed("swpc_hour", Role.SECOND, _WIND, at(host + _HOUR_OF_WIND_PATH), read_swpc_reply)
    for kind, path in _ACE_PATHS.items():
        yield Feed(f"ace_{kind}", Role.SECOND, (kind,), at(host + path), _parse_ace)
    week = at(host + WEEK_OF_WIND_PATH)
    yield Feed("swpc_week", Role.BACKFILL, _WIND, week, read_swpc_reply, 10 * MINUTE_S, 7 * DAY_S)


def _parse_ace(body: bytes) -> Observations:
    return read_line_by_line(decode(body), partial(parse_ace_list, active=False), r"\s*\d")


def _kyoto_feeds(host: str) -> Iterator[Feed]:
    def month_url(folder: str, time_s: int) -> str:
        return to_datetime(time_s).strftime(f"/dst_realtime/{folder}/dst%y%m.for.request")

    def present(_since_s: int, now_s: int) -> list[str]:
        urls = [host + month_url("presentmonth", now_s)]
        if to_datetime(now_s).day == 1:
            # The old month's last hours are still to come, in whichever folder holds its file.
            urls[:0] = (host + month_url(name, now_s - DAY_S) for name in ("presentmonth", "%Y%m"))
        return urls

    def previous(_since_s: int, now_s: int) -> list[str]:
        day = to_datetime(now_s).day
        return [host + month_url("%Y%m", now_s - day * DAY_S)] if day <= 7 else []

    def parse(body: bytes) -> Observations:
        reply = read_line_by_line(decode(body), parse_wdc, r"\s*DST")
        if reply.bad_rows or not len(hours_s := reply.dst.time_s):
            return reply
        # The file lists every hour, so one that is missing between others has been withdrawn.
        withdrawn_s = set(range(hours_s[0], hours_s[-1], HOUR_S)) - set(hours_s.tolist())
        return Reply(reply.series, withdrawn_s=tuple(sorted(withdrawn_s)))

    yield Feed("kyoto_dst", Role.SECOND, (Kind.DST,), present, parse, 10 * MINUTE_S)
    yield Feed("kyoto_last_month", Role.BACKFILL, (Kind.DST,), previous, parse, HOUR_S, 7 * DAY_S)


def _iswa_feeds(host: str) -> Iterator[Feed]:
    def urls(dataset: str, window_s: int, since_s: int, now_s: int) -> list[str]:
        return [
            f"{host}/hapi/data?id={dataset}&time.min={to_iso(start_s)}"
            f"&time.max={to_iso(min(start_s + window_s, now_s))}&format=csv&include=header"
            for start_s in range(since_s, now_s, window_s)
        ]

    def parse(body: bytes) -> Observations:
        return read_hapi_reply(decode(body))

    for kind, dataset in _ISWA_DATASETS.items():
        every_s, reach_s = (5 * MINUTE_S, DAY_S) if kind is Kind.DST else (MINUTE_S, 2 * HOUR_S)
        window_s = _ISWA_WINDOW_S[kind]
        place = ((kind,), partial(urls, dataset, window_s), parse)
        feed = partial(Feed, window_s=window_s, dataset=dataset)
        yield feed(f"iswa_{kind}", Role.SECOND, *place, every_s, reach_s)
        yield feed(f"iswa_{kind}_history", Role.BACKFILL, *place, HOUR_S, 31 * DAY_S)


def _intermagnet_feed(host: str, station: str) -> Feed:
    return Feed(
        f"intermagnet_{station.lower()}",
        Role.PRIMARY,
        (Kind.GROUND,),
        lambda _since_s, now_s: [intermagnet_url(host, station, now_s)],
        lambda body: parse_intermagnet(body, station),
        every_s=5 * MINUTE_S,
    )
