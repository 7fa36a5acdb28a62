"""Replies of ISWA's HAPI server: a JSON header behind `#`, then rows in the header's order."""

from typing import Any

import numpy as np

from dstcast.errors import FormatError
from dstcast.file_text import numbered_lines
from dstcast.files.json_body import load_json
from dstcast.files.reply import Reply, RowReader, dst_reply
from dstcast.files.swpc_json import spacecraft_names
from dstcast.observations import UNNAMED, Kind, Observations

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
    return read_hapi_reply(text).whole()


def read_hapi_reply(text: str) -> Reply:
    lines = list(numbered_lines(text))
    commented = "".join(line[1:] for _, line in lines if line.startswith("#"))
    header = load_json(commented or text)
    try:
        code, message = header["status"]["code"], header["status"].get("message")
        if code in _NO_DATA:
            return Reply()
        if code != 1200:
            raise FormatError(f"HAPI error {code!s:.10}: {message!s:.120}")
        names = [str(parameter["name"]) for parameter in header["parameters"]]
    except (KeyError, TypeError, AttributeError):
        raise FormatError("unknown shape: not a HAPI header") from None

    rows = [line.strip().split(",") for _, line in lines if not line.startswith("#")]
    reader = RowReader(len(rows))
    for row, cells in enumerate(rows):
        if len(cells) != len(names):
            reader.reject(row, f"{len(cells)} cells under {len(names)} parameters")
            rows[row] = [""] * len(names)
    table = {name: [cells[index] for cells in rows] for index, name in enumerate(names)}
    for kind, wanted in _PARAMETERS.items():
        if table.keys() >= set(wanted.values()):
            return _reply(kind, table, reader)
    raise FormatError(f"unknown shape, with the parameters {', '.join(names)!s:.120}")


def _reply(kind: Kind, table: dict[str, list[Any]], reader: RowReader) -> Reply:
    time_s = reader.times_s(next(iter(table.values())))
    values = {ours: reader.numbers(table[name], name) for ours, name in _PARAMETERS[kind].items()}
    good = reader.good
    if kind is Kind.DST:
        return dst_reply(time_s[good], values["dst_nt"][good], reader.bad_rows)
    sources = np.array(spacecraft_names(table.get("source", [UNNAMED] * len(time_s))), dtype=str)
    primary = table.get("isPrimary", ["1"] * len(time_s))
    values["active"] = np.array([cell.strip() in ("1", "1.0") for cell in primary], dtype=float)
    values = {name: cells[good] for name, cells in values.items()}
    found = Observations.by_source(kind, sources[good], time_s[good], **values)
    return Reply(found.series, reader.bad_rows)
