import gzip
import re

import pytest

from dstcast.engine.forecast_csv import write_columns
from dstcast.errors import FormatError
from dstcast.verify import hindcast_file
from dstcast.verify.hindcast_file import read_hindcast
from tests.verify.rows import STORM_NT, build_report, joined, persistence, rows

COLUMNS = joined(persistence(), rows("lund", STORM_NT + 2.5, mode="simulation"))


@pytest.fixture
def path(tmp_path):
    write_columns(tmp_path / "f.csv", [COLUMNS])
    return tmp_path / "f.csv"


def as_german_spreadsheet(text):
    text = text.replace(",", ";").replace(".", ",").replace("false", "FALSCH").replace('"', "")
    text = re.sub(r"(\d{4})-(\d\d)-(\d\d)T(\d\d:\d\d):00Z", r"\3.\2.\1 \4", text)
    return ("Prüfung\n\n" + text).replace("\n", "\r\n").encode("cp1252")


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        as_german_spreadsheet,
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("Z", "").encode(),
        lambda text: text.replace('"lund"', "lund ", 3).encode(),
        lambda text: text.replace('"lund"', "Lund", 1).encode(),
        lambda text: text.replace('"simulation"', "ＳIMULATION", 1).encode("utf-16"),
        lambda text: (text + "," * 13 + "\n").encode(),
    ],
)
def test_a_file_scores_like_its_columns_however_it_was_saved(path, save):
    path.write_bytes(save(path.read_text()))
    assert build_report(read_hindcast(path)) == build_report(COLUMNS)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("observed_nt", "truth", "no header row with the column observed_nt"),
        (",-37.5,", ",oops,", "row 14, column dst_nt: 'oops' is not a number"),
        (",-37.5,", ",inf,", "row 14, column dst_nt: the cell is outside"),
        (",-110\n", ",12345\n", "row 6, column observed_nt: the cell is outside"),
        (",1,", ",7,", "row 2, column horizon_h"),
        (':00:00Z",1', ':30:00Z",1', "row 2, column valid_at: the cell is not on the hour"),
        ('"lund"', "", "row 12, column model: the cell is empty"),
        ('"lund"', "\x1b[32mlund", r"row 12, column model: '\\x1b\[32mlund' has a control"),
        ('"simulation"', '"simu\tlation"', "row 12, column mode: .* has a control character"),
        ("false", "maybe", "row 2, column preliminary"),
    ],
)
def test_a_bad_cell_is_named_by_file_row_and_column(path, old, new, complaint):
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(FormatError, match=rf"f\.csv: {complaint}"):
        read_hindcast(path)


def test_a_missing_or_empty_file_says_so(path):
    for content, complaint in ((path.read_text().split("\n")[0], "no forecasts"), ("", "empty")):
        path.write_text(content)
        with pytest.raises(FormatError, match=complaint):
            read_hindcast(path)
    with pytest.raises(FormatError, match="cannot be read"):
        read_hindcast(path.with_name("absent.csv"))


def test_a_large_file_is_streamed_if_it_is_as_written_and_refused_if_not(path, monkeypatch):
    monkeypatch.setattr(hindcast_file, "LARGEST_RESAVED_BYTES", 100)
    assert build_report(read_hindcast(path)) == build_report(COLUMNS)
    path.write_text(path.read_text().replace(",-37.5,", ",oops,"))
    with pytest.raises(FormatError, match=r"Row #14.*oops.*as `dstcast hindcast` wrote it"):
        read_hindcast(path)
