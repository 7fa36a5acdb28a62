"""The rows of a text table as columns: by PyArrow where they are regular, else one by one."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dstcast.errors import FormatError
from dstcast.files.source import Source
from dstcast.files.spreadsheet import shown_decimal_mark
from dstcast.files.tables.table import Cells, is_number, require_size

BLANKS = " "
"""As a separator: any run of white space."""
_NOT_DATA = re.compile(r"\s*+(#(?!N/A)|%|//|<|```|[-=_*]{5,}+[-=_*\s|+]*+$|(BEGIN|END) DATA)")
_DATE_THEN_CLOCK = re.compile(r"(?<=\d)\t(?=\d\d?:\d\d)")
_ROWS_AT_ONCE = 50_000
_LARGE_BYTES = 2**23


def split_line(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def is_remark(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0') or _NOT_DATA.match(line) is not None


@dataclass
class TextRows:
    """The lines of `source` from the one with the index `first_line` on."""

    source: Source
    first_line: int
    separator: str
    width: int
    header: Sequence[str] = ()
    """Skipped where it comes again, as it does in files that were joined."""
    warnings: list[str] = field(default_factory=list)

    def columns(self) -> list[Cells]:
        require_size(self.source.content.count(b"\n"), self.width)
        return self._read_regular() or self._read_one_by_one()

    def row_number(self, index: int) -> int:
        return next(islice(self._rows(), index, None), (index + self.first_line + 1, []))[0]

    def decimal_mark(self, columns: list[Cells]) -> str | None:
        texts = (pc.unique(cells).to_pylist() for cells in columns if cells.type == pa.string())
        shown = shown_decimal_mark(t.strip() for cells in texts for t in cells[:10_000] if t)
        return shown or ("." if self.separator in (",", BLANKS) else None)

    def _read_regular(self) -> list[Cells] | None:
        body = self._body()
        if body is None:
            return None
        names = [str(number) for number in range(self.width)]
        # With other separators 1.234 may be a thousand, which only the whole table can tell.
        types = {} if self.separator in (",", BLANKS) else dict.fromkeys(names, pa.string())
        table = None
        if not types and len(body) > _LARGE_BYTES:
            # To infer types PyArrow keeps all the text it has parsed, so they come from a sample.
            sample = self._parse(memoryview(bytes(body[: 2**20]).rpartition(b"\n")[0]), {})
            if sample is not None:
                table = self._parse(body, {f.name: _widened(f.type) for f in sample.schema})
        if table is None and (table := self._parse(body, types)) is None:
            return None
        columns = table.columns
        if any(pa.types.is_binary(cells.type) for cells in columns) or not self._is_plain(columns):
            return None
        return list(columns)

    def _parse(self, body: memoryview, types: dict[str, Any]) -> Any:
        names = [str(number) for number in range(self.width)]
        try:
            return pyarrow.csv.read_csv(
                pa.BufferReader(body),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
                pyarrow.csv.ParseOptions(delimiter=self.separator.replace(BLANKS, "\t")),
                pyarrow.csv.ConvertOptions(column_types=types, true_values=[], false_values=[]),
            )
        except pa.ArrowException:
            return None

    def _is_plain(self, columns: list[Cells]) -> bool:
        """False if a remark, an empty row or a second header may have passed for a row."""
        first = columns[0]
        if is_number(first) or pa.types.is_temporal(first.type):
            return not first.null_count
        if first.type != pa.string():
            return False
        odd = pc.match_substring_regex(first, r'^\s*($|[#%<=_*"`]|//|--)')
        header = pc.equal(first, self.header[0]) if self.header else odd
        return not pc.any(pc.or_(odd, header)).as_py()

    def _body(self) -> memoryview | None:
        """UTF-8 without the lines before and after the rows, and uncopied if it can be."""
        content = self.source.content
        if self.separator == BLANKS:
            lines = ("\t".join(self._split_blanks(line)) for _, line in self._lines())
            return memoryview("\n".join(lines).encode())
        if 0 in content[:4] or content[:1] in (b"\xff", b"\xfe") or b"\n" not in content[: 2**18]:
            content = self.source.text().encode()
        start = 3 if content.startswith(b"\xef\xbb\xbf") else 0
        for _ in range(self.first_line):
            if not (start := content.find(b"\n", start) + 1):
                return None
        if content.count(b"\r", 0, start) not in (0, self.first_line):
            return None
        end = len(content)
        while (last := content.rfind(b"\n", start, end)) >= 0:
            if content[last:end].strip()[:1] not in (b"", b"#"):
                break
            end = last
        return memoryview(content)[start:end]

    def _read_one_by_one(self) -> list[Cells]:
        chunks: list[list[Cells]] = [[] for _ in range(self.width)]
        rows = (cells for _, cells in self._rows())
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            for chunk, cells in zip(chunks, zip(*batch, strict=True), strict=True):
                chunk.append(pa.array(cells, pa.string()))
        return [pa.chunked_array(chunk, pa.string()) for chunk in chunks]

    def _lines(self) -> Iterator[tuple[int, str]]:
        lines = islice(enumerate(_lines_of(self.source.text()), 1), self.first_line, None)
        return ((number, line) for number, line in lines if not is_remark(line))

    def _split_blanks(self, line: str) -> list[str]:
        cells = line.split()
        if len(cells) == self.width + 1:  # One label stands over a date and its time of day.
            return _DATE_THEN_CLOCK.sub(" ", "\t".join(cells), count=1).split("\t")
        return cells

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        last = None
        for number, cells in self._split_lines():
            if not any(cells) or cells[: self.width] == list(self.header):
                continue
            if any(cells[self.width :]):
                raise FormatError(
                    f"row {number}: {len(cells)} cells under a header of {self.width}"
                )
            if last:
                yield last[0], self._padded(*last)
            last = number, cells
        if last is None:
            return
        is_cut = len(last[1]) < self.width and self.source.content[-1:] not in b"\r\n\0"
        if is_cut or (sum(map(bool, last[1])) == 1 and last[1][0][:1].isalpha()):
            self.warnings.append(f"row {last[0]}, the last, is incomplete and is left out")
        else:
            yield last[0], self._padded(*last)

    def _padded(self, number: int, cells: list[str]) -> list[str]:
        if len(cells) < self.width and self.separator == BLANKS:
            # Between blanks, nothing shows which of the cells is the missing one.
            raise FormatError(f"row {number}: cut short, with {len(cells)} of {self.width} cells")
        return cells[: self.width] + [""] * (self.width - len(cells))

    def _split_lines(self) -> Iterator[tuple[int, list[str]]]:
        if self.separator == BLANKS:
            yield from ((number, self._split_blanks(line)) for number, line in self._lines())
            return
        number = 0

        def lines() -> Iterator[str]:
            nonlocal number
            for number, line in self._lines():  # noqa: B007
                yield line + "\n"

        try:
            for cells in csv.reader(lines(), delimiter=self.separator, skipinitialspace=True):
                yield number, [cell.strip() for cell in cells]
        except csv.Error as error:
            raise FormatError(f"row {number}: {error}") from None


def _widened(kind: Any) -> Any:
    """Later rows may have decimals where the first had whole numbers, or nothing."""
    return pa.float64() if pa.types.is_integer(kind) or pa.types.is_null(kind) else kind


def _lines_of(text: str) -> Iterator[str]:
    """One at a time, since a list of them would take several times the text's memory."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield from text[start:end].removesuffix("\n").split("\n")
        start = end
