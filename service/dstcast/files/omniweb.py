"""OMNIWeb's listings: year, day, hour and perhaps minute, then whichever columns were ticked.

The page as saved names the columns above the rows. A `.lst` file does not: its `.fmt` file does.
"""

import re

from dstcast.errors import FormatError
from dstcast.file_text import decode, read_bytes
from dstcast.files.delimited import labels_in_order
from dstcast.files.source import Hints, Source
from dstcast.files.tables.labels import TIME_PARTS, understand
from dstcast.files.tables.table import Column, Table
from dstcast.files.text_rows import BLANKS, TextRows, is_remark

_ROW = re.compile(r"(19|20)\d\d [ \d]{2}\d [ \d]\d( ++-?\d++\.?\d*+)++\s*")
_NUMBERED_HEADER = re.compile(r"(?i)\s*(YEAR|YYYY) +DOY +HR( +MN)?( +\d+)+\s*")
_LARGEST_FORMAT_BYTES = 2**16


def recognises(source: Source, hints: Hints) -> bool:
    lines = source.head.split("\n")[:200]
    rows = [line for line in lines if line.strip()][:5]
    is_bare = bool(rows) and all(_ROW.fullmatch(row[:2000]) for row in rows)
    return is_bare or any(_NUMBERED_HEADER.fullmatch(line[:2000]) for line in lines)


def read(source: Source, hints: Hints) -> Table:
    lines = source.head.split("\n")[:200]
    header = next((i for i, line in enumerate(lines) if _NUMBERED_HEADER.fullmatch(line)), -1)
    first_rows = [line.split() for line in lines[header + 1 :] if not is_remark(line)]
    if not first_rows:
        raise FormatError("there are no rows under the header")
    width = len(first_rows[0])
    if header >= 0 and not hints.order:
        dates = [word for word in lines[header].split() if not word.isdecimal()]
        labels = dates + re.findall(r"(?m)^ *\d+ +(\S.*?)\s*$", "\n".join(lines[:header]))
    else:
        labels = _given(hints, first_rows) or _from_format_file(source)
    if len(labels) != width:
        raise FormatError(
            f"an OMNIWeb listing, whose {width} columns are not named: put its .fmt file beside "
            "it, or list them in order, like --columns year,doy,hour,bt,-,bz with - for one to skip"
        )
    rows = TextRows(source, header + 1, BLANKS, width)
    columns = [
        Column.of(label, cells, unit="x10" if label.lower().startswith("kp") else "")
        for label, cells in zip(labels, rows.columns(), strict=True)
    ]
    # OMNIWeb lists single spacecraft in the same way, unshifted, so the labels must show OMNI.
    is_omni = re.search(
        r"(?i)listing for omni|\(GSE, GSM\)|\(GSM\)|SW Plasma", " ".join(labels + lines[:5])
    )
    return Table(
        "OMNIWeb listing",
        columns,
        "OMNI",
        rows.row_number,
        spacecraft="OMNI",
        wind_at_earth=True if is_omni else None,
        warnings=tuple(rows.warnings),
    )


def _given(hints: Hints, first_rows: list[list[str]]) -> list[str]:
    """`--columns` may leave out the columns of the date, and may name the others by number."""
    width = len(first_rows[0])
    dates = ["year", "doy", "hour", *(["minute"] if _has_minutes(first_rows) else [])]
    if hints.order:
        first = understand(hints.order[0])
        is_dated = first is not None and first.quantity in TIME_PARTS
        return labels_in_order(hints.order if is_dated else (*dates, *hints.order), width)
    if any(column.isdecimal() for _, column in hints.columns):
        return dates + [str(number + 1) for number in range(len(dates), width)]
    return []


def _has_minutes(first_rows: list[list[str]]) -> bool:
    hours = [tuple(row[:3]) for row in first_rows[:3]]
    return len(set(hours)) < len(hours)


def _from_format_file(source: Source) -> list[str]:
    name = re.sub(r"\.(gz|xz)$", "", source.path.name)
    path = source.path.with_name(name.rsplit(".", 1)[0] + ".fmt")
    if not path.is_file():
        return []
    text = decode(read_bytes(path, _LARGEST_FORMAT_BYTES))
    return re.findall(r"(?m)^ *\d+ +(\S.*?) +[IFE]\d+(?:\.\d+)? *$", text)
