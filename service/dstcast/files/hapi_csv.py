"""Replies of ISWA's HAPI server: a JSON header behind `#`, then rows in the header's order."""

from typing import Any

import numpy as np

from dstcast.errors import FormatError
from dstcast.file_text import numbered_lines
from dstcast.files.json_body import load_json
from dstcast.files.swpc_json import spacecraft_names
from dstcast.observations import KYOTO, UNNAMED, Kind, Observations
from dstcast.times import parse_iso_column

_NO_DATA = (1201, 1406)
_PARAMETERS = {
    Kind.FIELD: {"bx_nt": "B_x", "by_nt": "B_y", "bz_nt": "B_z", "bt_nt": "B_t"},
    Kind.PLASMA: {
        "density_cm3": "ProtonDensity",
        "speed_km_s": "BulkSpeed",
        "temperature_k": "IonTemperature",
    },
    Kind.DST: {"dst_nt": "Dst"},
}


def looks_like_hapi(text: str) -> bool:
    return text[:100].lstrip().startswith("#{")


def parse_hapi_csv(text: str) -> Observations:
    lines = list(numbered_lines(text))
    commented = "".join(line[1:] for _, line in lines if line.startswith("#"))
    header = load_json(commented or text)
    try:
        code, message = header["status"]["code"], header["status"].get("message")
        if code in _NO_DATA:
            return Observations()
        if code != 1200:
            raise FormatError(f"HAPI error {code!s:.10}: {message!s:.120}")
        names = [str(parameter["name"]) for parameter in header["parameters"]]
    except (KeyError, TypeError, AttributeError):
        raise FormatError("unknown shape: not a HAPI header") from None

    rows = [(n, line.strip().split(",")) for n, line in lines if not line.startswith("#")]
    for number, cells in rows:
        if len(cells) != len(names):
            raise FormatError(f"row {number}: {len(cells)} cells under {len(names)} parameters")
    table = {name: [cells[index] for _, cells in rows] for index, name in enumerate(names)}
    for kind, wanted in _PARAMETERS.items():
        if table.keys() >= set(wanted.values()):
            return _observations(kind, table)
    raise FormatError(f"unknown shape, with the parameters {', '.join(names)!s:.120}")


def _observations(kind: Kind, table: dict[str, list[Any]]) -> Observations:
    time_s = parse_iso_column(next(iter(table.values())))
    try:
        values = {
            ours: np.array(
                [cell if cell not in ("", "null") else "nan" for cell in table[theirs]], float
            )
            for ours, theirs in _PARAMETERS[kind].items()
        }
    except ValueError as error:
        raise FormatError(f"{error!s:.80}") from None
    default = [KYOTO if kind is Kind.DST else UNNAMED] * len(time_s)
    sources = default if kind is Kind.DST else spacecraft_names(table.get("source", default))
    active = [cell.strip() in ("1", "1.0") for cell in table.get("isPrimary", ["1"] * len(time_s))]
    return Observations.by_source(kind, sources, time_s, active=active, **values)
