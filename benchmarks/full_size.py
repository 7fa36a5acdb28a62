"""Feed bodies as large as the real ones, and readings of a process's cost."""

import json
import os
import re
from pathlib import Path

from dstcast.observations import Kind, Observations, Series
from dstcast.times import DAY_S, HOUR_S
from tests.support.feed_server import FIELD, PLASMA, FeedServer
from tests.support.official import alert, open_office
from tests.support.shared import capture_bytes


def three_spacecraft(observations):
    """The one spacecraft of an archive, with two synthetic, inactive twins."""

    def twin(series):
        values = series.values.copy()
        values[:, -2] = 0
        return Series(series.kind, series.time_s, values)

    wind = [series for _, series in observations.only(Kind.FIELD, Kind.PLASMA)]
    named = [("ACE", series) for series in wind]
    named += [(name, twin(series)) for name in ("TWIN1", "TWIN2") for series in wind]
    return Observations.of(named) | observations.only(Kind.DST)


class FullSizeServer(FeedServer):
    """Every row also carries the fields that dstcast does not read, from a real capture."""

    def __init__(self, observations, now_s):
        super().__init__(three_spacecraft(observations), now_s)
        self._real_rows = {
            path: json.loads(capture_bytes(f"sets/2026-07-02{path}*"))[1]
            for path in (FIELD, PLASMA)
        }
        self.body_bytes = {}
        open_office(self, [alert(4, n, now_s - 30 * DAY_S + 3 * HOUR_S * n) for n in range(200)])

    def body(self, path, query=""):
        body = super().body(path, query)
        if real := self._real_rows.get(path):
            body = json.dumps([real | row for row in json.loads(body)]).encode()
            self.body_bytes[path] = len(body)
        return body


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mb(pid, name="VmRSS"):
    return int(re.search(rf"{name}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1000
