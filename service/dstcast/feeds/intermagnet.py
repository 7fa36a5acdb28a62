"""One-minute values from INTERMAGNET's web service at the British Geological Survey."""

from typing import Any
from urllib.parse import urlencode

import numpy as np

from dstcast.arrays import Floats
from dstcast.errors import FormatError
from dstcast.files.json_body import load_json
from dstcast.files.magnetometer_table import ground_series
from dstcast.observations import Observations
from dstcast.times import DAY_S, HOUR_S, parse_iso_column, to_iso

_LONGEST_DELAY_S = 6 * HOUR_S


def intermagnet_url(base_url: str, station: str, now_s: int) -> str:
    """Asks for today, and for yesterday too while its last minutes may still be on their way."""
    first_s = now_s - _LONGEST_DELAY_S
    query = {
        "Request": "GetData",
        "format": "json",
        "observatoryIagaCode": station,
        "samplesPerDay": "minute",
        "publicationState": "adj-or-rep",
        "dataStartDate": to_iso(first_s)[:10],
        "dataDuration": now_s // DAY_S - first_s // DAY_S + 1,
        "orientation": "XYZS",
    }
    return f"{base_url.rstrip('/')}/GIN_V1/GINServices?{urlencode(query)}"


def parse_intermagnet(body: bytes, station: str) -> Observations:
    """Minutes that have not arrived yet are null, and are left out."""
    reply = load_json(body)
    if not isinstance(reply, dict) or not isinstance(reply.get("datetime"), list):
        raise FormatError("unknown shape: no list named datetime")
    info = reply["@info"] if isinstance(reply.get("@info"), dict) else {}
    if str(info.get("iaga_code", station)).upper() != station:
        raise FormatError(f"the reply is for {info['iaga_code']!r:.20}, not {station}")
    time_s = parse_iso_column(reply["datetime"])
    series = ground_series(time_s, _element(reply, "X"), _element(reply, "Y"))
    if not len(series) and info.get("embargo_applied"):
        raise FormatError(f"{station} is under embargo and gives no live data")
    return Observations.of([(station, series)])


def _element(reply: dict[str, Any], name: str) -> Floats:
    try:
        values = np.array(reply[name], dtype=float)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise FormatError(f"unknown shape: no list of numbers named {name}") from None
    if values.shape != (len(reply["datetime"]),):
        raise FormatError(f"unknown shape: {name} is not as long as datetime")
    return values
