"""One magnetometer from a centre's own file or URL, and where a file says that it stands."""

from pathlib import Path

from dstcast.errors import FormatError
from dstcast.file_text import read_bytes, unpack, whole_lines
from dstcast.files import formats, iaga2002
from dstcast.files.source import Hints, Source
from dstcast.files.tables.interpret import interpret
from dstcast.files.tables.table import Table, distinct_texts
from dstcast.observations import Kind, Series


def parse_magnetometer(content: bytes, code: str) -> Series:
    """In any format that we read. The file may be being written, so half a line is left out."""
    with formats.reading_columns():
        found = formats.parse(Source(Path(code), whole_lines(unpack(content))), Hints())
        reading = interpret(found, Hints(), "", code) if isinstance(found, Table) else found
    observations = reading.archive.observations
    stations = observations.sources(Kind.GROUND)
    if len(observations) and code not in stations:
        raise FormatError(f"it holds {', '.join(stations) or 'no magnetometer':.60}, not {code}")
    return observations.get(Kind.GROUND, code)


def station_position(path: Path, code: str) -> tuple[float, float] | None:
    """Degrees north and east, from an IAGA-2002 header or SuperMAG's columns."""
    source, hints = Source(path, read_bytes(path)), Hints()
    if iaga2002.recognises(source, hints):
        return iaga2002.station_position(source, code)
    if "GEOLAT" not in source.head:
        return None
    table = formats.parse(source, hints)
    columns = {c.label: c for c in table.columns} if isinstance(table, Table) else {}
    if not isinstance(table, Table) or not columns.keys() >= {"IAGA", "GEOLAT", "GEOLON"}:
        return None
    codes, index = distinct_texts(columns["IAGA"].load())
    if code not in codes:
        return None
    row = int((index == codes.index(code)).argmax())
    latitude, longitude = (float(table.numbers(columns[n])[row]) for n in ("GEOLAT", "GEOLON"))
    is_on_earth = abs(latitude) <= 90 and abs(longitude) <= 360
    return (latitude, (longitude + 180) % 360 - 180) if is_on_earth else None
