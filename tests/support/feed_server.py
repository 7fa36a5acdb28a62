"""Serves observations in today's formats, as the feeds would have shown them at a given time."""

import gzip
import json
import zlib
from operator import itemgetter
from urllib.parse import parse_qs, urlsplit

import msgspec
import numpy as np

from dstcast.feeds import optional_catalog
from dstcast.feeds.catalog import DST_PATH, RTSW_PATHS, WEEK_OF_WIND_PATH
from dstcast.observations import Kind, Observations
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S
from dstcast.times import DAY_S, HOUR_S, parse_iso, to_iso
from tests.support.loopback import Loopback

FIELD, PLASMA, POSITION = RTSW_PATHS.values()
DST, WEEK = DST_PATH, WEEK_OF_WIND_PATH
PRIMARIES = (FIELD, PLASMA, POSITION, DST)
OPTIONAL = {path for name, path in vars(optional_catalog).items() if name.endswith("_PATH")}
HAPI = "/hapi/data"
_RTSW_NAMES = {
    Kind.FIELD: ("bx_gsm", "by_gsm", "bz_gsm", "bt", "active", "overall_quality"),
    Kind.PLASMA: (
        "proton_density",
        "proton_speed",
        "proton_temperature",
        "active",
        "overall_quality",
    ),
    Kind.POSITION: ("x_gse",),
}
_ISWA = {
    "swpc_rtsw_mag_P1M": (Kind.FIELD, ("B_x", "B_y", "B_z", "B_t", "isPrimary", "source")),
    "swpc_rtsw_plasma_P1M": (
        Kind.PLASMA,
        ("ProtonDensity", "BulkSpeed", "IonTemperature", "isPrimary", "source"),
    ),
    "dst_quicklook": (Kind.DST, ("Dst",)),
}


class FeedServer(Loopback):
    """`answers[path]` replaces a path's answer, with bytes or a function of the request."""

    def __init__(self, observations=None, now_s=0):
        self.observations = observations or Observations()
        self.now_s = now_s
        self.answers = {}
        self.requests = []
        super().__init__()

    def asked(self, path):
        return [request for request in self.requests if urlsplit(request.path).path == path]

    def handle(self, request):
        self.requests.append(request)
        url = urlsplit(request.path)
        answer = (
            self.answers[url.path] if url.path in self.answers else self.body(url.path, url.query)
        )
        if callable(answer):
            answer(request)
        elif answer is None:
            request.reply(b"Not Found", 404)
        else:
            request.reply(gzip.compress(answer, 1), headers={"Content-Encoding": "gzip"})

    def body(self, path, query=""):
        for kind, rtsw_path in RTSW_PATHS.items():
            if path == rtsw_path:
                return self._rtsw(kind)
        if path == DST:
            rows = self._rows(Kind.DST, self.now_s - 7 * DAY_S)
            return _json([{"time_tag": tag, "dst": values[0]} for tag, _, values in rows])
        if path == WEEK:
            return self._week()
        return self._iswa(parse_qs(query)) if path == HAPI else None

    def _rows(self, kind, since_s, until_s=2**62):
        late_s = HOUR_S if kind is Kind.DST else ARCHIVE_LATENCY_S
        found = self.observations.only(kind).between(since_s, min(self.now_s - late_s + 1, until_s))
        rows = []
        for source, series in found:
            tags = np.datetime_as_string(series.time_s.astype("datetime64[s]")).tolist()
            rows += zip(tags, [source] * len(series), series.values.tolist(), strict=True)
        return sorted(rows, key=itemgetter(0))

    def _rtsw(self, kind):
        rows = self._rows(kind, self.now_s - DAY_S)
        if kind is Kind.POSITION and not rows:
            rows = [(to_iso(self.now_s - HOUR_S)[:-1], "ELSEWHERE", [1.5e6])]
        names = ("time_tag", "source", *_RTSW_NAMES[kind])
        named = [dict(zip(names, (*row[:2], *row[2]), strict=True)) for row in reversed(rows)]
        for row in named:
            row["active"] = row.get("active") == 1
        return _json(named)

    def _week(self):
        field, plasma = (
            {
                tag: values[:-2]
                for tag, _, values in self._rows(kind, self.now_s - 7 * DAY_S)
                if values[-2]
            }
            for kind in (Kind.FIELD, Kind.PLASMA)
        )
        header = ["time_tag", "density", "speed", "temperature", "bx", "by", "bz", "bt"]
        rows = [
            [f"{tag}Z", *plasma.get(tag, [None] * 3), *field.get(tag, [None] * 4)]
            for tag in sorted(field | plasma)
        ]
        return _json([header, *rows])

    def _iswa(self, query):
        kind, names = _ISWA[query["id"][0]]
        rows = self._rows(kind, parse_iso(query["time.min"][0]), parse_iso(query["time.max"][0]))
        if not rows:
            empty = {"HAPI": "2.0", "status": {"code": 1406, "message": "no data"}}
            return lambda request: request.reply(_json(empty), 404)
        header = {"HAPI": "2.0", "status": {"code": 1200, "message": "OK"}}
        header["parameters"] = [{"name": name} for name in ("Time", *names)]
        kept = max(len(names) - 1, 1)
        lines = (
            ",".join(
                [f"{tag}Z", *("-9999" if v != v else f"{v!r}" for v in values[:kept]), source][
                    : len(names) + 1
                ]
            )
            for tag, source, values in rows
        )
        return "\n".join([f"#{json.dumps(header)}", *lines, ""]).encode()


def _json(value):
    """NaN is written as null."""
    return msgspec.json.format(msgspec.json.encode(value), indent=0)


def status(code, headers=None):
    return lambda request: request.reply(b"<html>no</html>", code, headers)


def hang(request):
    request.server.owner.closing.wait(60)


def trickle(request):
    request.start_reply()
    while not request.server.owner.closing.wait(0.05):
        request.wfile.write(b" ")


def huge(request):
    request.start_reply()
    while not request.server.owner.closing.is_set():
        request.wfile.write(b" " * 2**20)


def endlessly_compressed(request):
    request.start_reply(headers={"Content-Encoding": "gzip"})
    packer = zlib.compressobj(wbits=31)
    while not request.server.owner.closing.is_set():
        request.wfile.write(packer.compress(b" " * 2**22) + packer.flush(zlib.Z_SYNC_FLUSH))
