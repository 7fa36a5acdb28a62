"""One-minute values from INTERMAGNET's web service at the British Geological Survey."""

from typing import Any
from urllib.parse import urlencode

import numpy as np

from dstcast.arrays import Floats
from dstcast.errors import FormatError
from dstcast.files.ground_minutes import ground_series
from dstcast.files.json_body import load_json
from dstcast.observations import Observations
from dstcast.times import DAY_S, HOUR_S, parse_iso_column, to_iso

_LONGEST_DELAY_S = 6 * HOUR_S
_FEWEST_TO_JUDGE = 5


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
        "orientation": "Native",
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
    series = ground_series(time_s, *_north_and_east_nt(reply))
    if not len(series) and info.get("embargo_applied"):
        raise FormatError(f"{station} is under embargo and gives no live data")
    return Observations.of([(station, series)])


def _north_and_east_nt(reply: dict[str, Any]) -> tuple[Floats, Floats]:
    """From the components that the observatory itself reports: the service is said to convert
    them wrongly. HEZ is turned by a fixed angle, which changes no horizontal size."""
    if "D" not in reply:
        north, east = ("H", "E") if "E" in reply else ("X", "Y")
        return _element(reply, north), _element(reply, east)
    declination = _element(reply, "D")
    if "H" in reply:
        horizontal_nt = _element(reply, "H")
    else:
        inclination = _element(reply, "I")
        in_minutes = (np.abs(inclination) > 90).any()
        horizontal_nt = _element(reply, "F") * np.cos(
            np.radians(inclination / (60 if in_minutes else 1))
        )
    angle = np.radians(declination / (60 if _is_in_minutes(declination, horizontal_nt) else 1))
    return horizontal_nt * np.cos(angle), horizontal_nt * np.sin(angle)


def _is_in_minutes(declination: Floats, horizontal_nt: Floats) -> bool:
    """The reply names no unit. The field moves about as much sideways as it does in strength, and
    the wrong unit would make that sixty times more or less."""
    whole = ~np.isnan(declination + horizontal_nt)
    if whole.sum() < _FEWEST_TO_JUDGE or (np.abs(declination[whole]) > 360).any():
        return True
    sideways_nt = np.radians(np.abs(np.diff(declination[whole]))) * horizontal_nt[whole][1:]
    return bool(sideways_nt.mean() > np.sqrt(60) * np.abs(np.diff(horizontal_nt[whole])).mean())


def _element(reply: dict[str, Any], name: str) -> Floats:
    try:
        values = np.array(reply[name], dtype=float)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise FormatError(f"unknown shape: no list of numbers named {name}") from None
    if values.shape != (len(reply["datetime"]),):
        raise FormatError(f"unknown shape: {name} is not as long as datetime")
    return values
