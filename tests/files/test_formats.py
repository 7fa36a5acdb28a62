"""Every format, on real files."""

import gzip
import lzma
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from dstcast.errors import FormatError
from dstcast.feeds.catalog import FeedSettings, build_catalog
from dstcast.file_text import read_bytes
from dstcast.files.archive import read_archive, read_archives
from dstcast.files.hapi_csv import parse_hapi_csv
from dstcast.observations import UNNAMED, Kind
from dstcast.times import HOUR_S, parse_iso, to_iso
from tests.support.shared import capture_bytes, captures, omni, shared

TABLE = (
    "time,bx,by,bz,density,speed,dst\n"
    "2024-05-13 17:00,1.5,-2.5,-10.25,5.5,450,-20\n"
    "2024-05-13 18:00,1.5,-2.5,,6.5,460,-35\n"
)


def same(first, second):
    assert first.series.keys() == second.series.keys()
    for key, series in first.series.items():
        np.testing.assert_array_equal(series.time_s, second.series[key].time_s)
        np.testing.assert_array_equal(series.values, second.series[key].values)


@pytest.mark.parametrize(
    ("name", "kinds", "newest"),
    [
        ("sets/2026-07-02/json/rtsw/rtsw_mag_1m.json", "field", "2026-07-02T10"),
        ("sets/2026-07-02/json/rtsw/rtsw_wind_1m.json.xz", "plasma", "2026-07-02T10"),
        ("rtsw_mag_1m__2024-04-24.json.xz", "field", "2024-04-24T23"),
        ("rtsw_ephemerides_1h__2026-10-03.json", "position", "2026-10-03"),
        ("sets/2026-07-01/products/solar-wind/mag-7-day.json.xz", "field", "2026-06-30T18:40"),
        ("sets/2026-07-01/products/solar-wind/plasma-7-day.json.xz", "plasma", "2026-06-30T18:40"),
        ("sets/2026-07-01/products/kyoto-dst.json", "dst", "2026-07-01T09:00"),
        ("kyoto-dst__2022-07-21.json", "dst", "2022-07-21"),
        ("propagated-solar-wind-1-hour__2023-12-05.json", "field plasma", "2023-12-05T22"),
        ("propagated-solar-wind-1-hour__2026-09-26.json", "field plasma", "2026-09-26T18"),
        ("ace-magnetometer__2025-02-20.txt", "field", "2025-02-20T20"),
        ("ace-swepam__2025-02-20.txt", "plasma", "2025-02-20T20"),
        ("iswa-hapi-swpc_rtsw_mag_P1M__2026-09-09.csv", "field", "2026-09-09T15"),
        ("iswa-hapi-swpc_rtsw_plasma_P1M__2026-09-09.csv", "plasma", "2026-09-09T15"),
        ("iswa-hapi-dst_quicklook__2026-09-09.csv", "dst", "2026-09-09"),
        ("dst2304.for.request__2023-04-21.txt", "dst", "2023-04-21"),
        ("iaga2002-esk-minute__2003-10-30.min", "ground", "2003-10-30T23:59"),
    ],
)
def test_a_capture_is_recognised_by_its_content(name, kinds, newest):
    found = captures(name).observations
    assert {series.kind for _, series in found} == set(kinds.split())
    assert to_iso(found.newest_s).startswith(newest)


def test_spacecraft_are_data():
    found = captures("sets/2026-07-02/json/rtsw/*").observations.sources(Kind.PLASMA)
    active = {name: bool(series.column("active").all()) for name, series in found.items()}
    assert active == {"ACE": False, "IMAP": False, "SOLAR1": True}
    assert not (found["IMAP"].time_s % 60).any()


def test_wdc_values_that_touch_are_cut_by_column():
    dst = captures("dst2303.for.request__2023-04-21.txt").observations.dst
    assert (len(dst), dst.column("dst_nt").min()) == (31 * 24, -163)


def test_omni_is_hourly_at_earth_and_has_the_storm_of_may_2024():
    archive = omni(2024, 2024)
    dst = archive.observations.dst
    deepest = dst.column("dst_nt").argmin()
    assert (archive.wind_at_earth, archive.wind_step_s) == (True, HOUR_S)
    assert (to_iso(dst.time_s[deepest]), dst.values[deepest, 0]) == ("2024-05-11T02:00:00Z", -406)


def test_the_geospace_model_is_never_taken_for_an_observation():
    with pytest.raises(FormatError, match="not an observation"):
        captures("geospace_dst_1_hour__2026-09-26.json")


def test_an_empty_hapi_window_is_no_error():
    assert (
        len(parse_hapi_csv(capture_bytes("iswa-hapi-no-data-404__2026-09-09.json").decode())) == 0
    )


def test_the_parquet_archive_equals_the_lists_that_it_was_made_from():
    listed = read_archives(shared("data/ace_realtime/native/20240510_ace_mag*")).observations
    table = read_archives(shared("data/ace_realtime/ace_rt_2024.parquet")).observations
    ours = listed.get(Kind.FIELD, "ACE")
    theirs = table.get(Kind.FIELD, UNNAMED).between(ours.time_s[0], ours.time_s[-1] + 1)
    np.testing.assert_allclose(theirs.values, ours.values, atol=1e-5)


def test_stamps_are_utc_whatever_the_hosts_zone(monkeypatch):
    file = shared("feeds/captures/sets/2026-07-01/products/kyoto-dst.json")[0]
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "NZST-12")
        time.tzset()
        newest_s = read_archive(file).observations.newest_s
    time.tzset()
    assert newest_s == 1782896400 == parse_iso("2026-07-01T09:00Z")


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.replace("\n", "\r\n").encode(),
        TABLE.replace(",", ";").replace(".", ",").encode(),
        TABLE.replace(",", "\t").encode(),
        TABLE.replace("2024-05-13", "13/05/2024").encode(),
        TABLE.replace("17:00", "19:00+02:00").encode(),
        TABLE.upper().encode(),
        f"Solvind från L1\n\n{TABLE},,,,,,\n".encode("cp1252"),
        gzip.compress(TABLE.encode(), mtime=0),
        lzma.compress(TABLE.encode()),
    ],
    ids=range(11),
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "clean").write_text(TABLE)
    (tmp_path / "saved").write_bytes(content)
    clean = read_archive(tmp_path / "clean").observations
    np.testing.assert_array_equal(clean.get(Kind.FIELD, UNNAMED).column("bz_nt"), [-10.25, np.nan])
    same(read_archive(tmp_path / "saved").observations, clean)


def test_hourly_tables_are_at_earth_and_minute_tables_at_l1_unless_told(tmp_path):
    hours, minutes = tmp_path / "hours.csv", tmp_path / "minutes.parquet"
    hours.write_text(TABLE)
    table = pa.table({"time": np.array([0, 60], "datetime64[s]"), "bz": [1.0, 2.0]})
    pyarrow.parquet.write_table(table, minutes)
    assert read_archives([hours]).wind_at_earth
    assert not read_archives([hours], wind_at_earth=False).wind_at_earth
    assert not read_archives([minutes]).wind_at_earth
    assert read_archives([minutes], wind_at_earth=True).wind_at_earth


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "the file is empty"),
        (TABLE.replace("460", "fast").encode(), "row 3, column speed: 'fast'"),
        (TABLE.replace("2024-05-13 18", "someday 18").encode(), "row 3, column time: 'someday"),
        (TABLE.replace("2024-05-13", "05/06/2024").encode(), "--date-order"),
        (gzip.compress(TABLE.encode())[:-9], "damaged"),
        (b"\x89PNG\r\n", "not recognised"),
        (b"time,bz\n", "no rows under the header"),
        (b'[{"time_tag": "2024-05-10", "dst": 1}, {"time_tag": "soon"}]', "row 2: 'soon'"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_is_named_with_its_cause(tmp_path, content, complaint):
    (tmp_path / "wind.csv").write_bytes(content)
    with pytest.raises(FormatError, match=rf"wind\.csv: .*{complaint}"):
        read_archive(tmp_path / "wind.csv")


def test_the_size_limit_holds_after_unpacking(tmp_path):
    (tmp_path / "bomb").write_bytes(gzip.compress(b"0" * 2**21))
    with pytest.raises(FormatError, match="larger than the limit of 1 MiB"):
        read_bytes(tmp_path / "bomb", 2**20)


def test_with_a_mirror_no_other_host_is_in_the_catalog():
    mirror, now_s = "http://127.0.0.1:1", parse_iso("2026-07-02T00:00Z")
    feeds = build_catalog(mirror, FeedSettings(), ["UPS"])
    urls = [url for feed in feeds for url in feed.urls(now_s - HOUR_S, now_s)]
    assert len(urls) > 4
    assert all(url.startswith(f"{mirror}/") for url in urls)
