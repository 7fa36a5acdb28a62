import lzma

import numpy as np
import pytest

from dstcast.errors import FormatError
from dstcast.feeds.intermagnet import intermagnet_url, parse_intermagnet
from dstcast.files.archive import read_archive
from dstcast.files.magnetometers import parse_magnetometer, station_position
from dstcast.files.measured_gic import read_measured_gic
from dstcast.observations import Kind
from dstcast.times import parse_iso
from tests.support.shared import shared


def native_path(name):
    return shared(f"data/ground/native/{name}*")[0]


def native(name):
    return lzma.decompress(native_path(name).read_bytes()).decode()


def test_iaga2002_gives_the_minutes_of_the_definitive_table():
    table = read_archive(shared("data/ground/UPS.parquet")[0]).observations.get(Kind.GROUND, "UPS")
    day = parse_magnetometer(native("ups2003").encode(), "UPS")
    assert len(day) == 1440
    assert day.values == pytest.approx(table.on_grid(int(day.time_s[0]), 1440), abs=0.01)


def test_a_declination_is_counted_from_its_baseline():
    first = parse_magnetometer(native("bou2014").encode(), "BOU").values[0]
    angle = np.radians((552.7 - 9.99) / 60)
    assert first == pytest.approx(20873.75 * np.array([np.cos(angle), np.sin(angle)]))


def test_fill_values_are_missing_minutes():
    assert len(parse_magnetometer(native("bou2018").encode(), "BOU")) == 70


def test_the_header_gives_the_position_unless_its_hemisphere_is_wrong():
    assert station_position(native_path("bou2014"), "BOU") == pytest.approx((40.137, -105.236))
    assert station_position(native_path("bou2014"), "UPS") is None
    with pytest.raises(FormatError, match=r"latitude -55.317 contradicts Z"):
        station_position(native_path("esk2015"), "ESK")


def test_a_broken_row_is_named():
    lines = native("bou2018").splitlines()
    lines[39] = lines[39][:20]
    with pytest.raises(FormatError, match="row 40: cut short"):
        parse_magnetometer("\n".join(lines).encode(), "BOU")


def test_a_table_whose_y_is_a_declination_is_refused(tmp_path):
    path = tmp_path / "BFE.csv"
    path.write_text(native("tgo_BFE")[:50_000].rpartition("\n")[0].replace("date", "time"))
    with pytest.raises(FormatError, match="column Y looks like a declination in degrees"):
        read_archive(path)


def test_a_table_takes_its_station_from_its_columns_or_its_name(tmp_path):
    rows = "\n2024-05-10T00:00:50Z,1,2\n2024-05-10T00:01:10Z,3,6\n2024-05-10T00:02:00Z,99999,99999"
    for name, header in (("wng_may.csv", "time,x,y"), ("storm.csv", "time,WNG X,WNG Y")):
        (tmp_path / name).write_text(header + rows)
        series = read_archive(tmp_path / name).observations.get(Kind.GROUND, "WNG")
        assert series.time_s.tolist() == [parse_iso("2024-05-10T00:01Z")]
        assert series.values.tolist() == [[2, 4]]
    (tmp_path / "storm.csv").write_text("time,x,y" + rows)
    with pytest.raises(FormatError, match="the station is not named"):
        read_archive(tmp_path / "storm.csv")


def test_intermagnet_leaves_out_minutes_that_have_not_arrived():
    body = shared("feeds/captures/intermagnet-gin-bou*")[0].read_bytes()
    series = parse_intermagnet(body, "BOU").get(Kind.GROUND, "BOU")
    assert len(series) == body.count(b".000Z") - 4 and not np.isnan(series.values).any()
    with pytest.raises(FormatError, match="not WNG"):
        parse_intermagnet(body, "WNG")


def test_an_embargo_is_named():
    with pytest.raises(FormatError, match="ESK is under embargo"):
        parse_intermagnet(shared("feeds/captures/intermagnet-gin-esk*")[0].read_bytes(), "ESK")


@pytest.mark.parametrize(
    "body", [b"[]", b"{}", b'{"datetime": ["2026-01-01T00:00Z"], "X": [1, 2], "Y": [1]}', b"<html>"]
)
def test_a_reply_of_another_shape_is_refused(body):
    with pytest.raises(FormatError):
        parse_intermagnet(body, "BFE")


@pytest.mark.parametrize(
    ("now", "asked"),
    [
        ("2026-03-01T02:00Z", "2026-02-28&dataDuration=2"),
        ("2026-03-01T09:00Z", "03-01&dataDuration=1"),
    ],
)
def test_after_midnight_yesterday_is_still_asked_for(now, asked):
    assert asked in intermagnet_url("http://127.0.0.1", "BFE", parse_iso(now))


def test_measured_currents_become_minutes_without_their_fill_values(tmp_path):
    path = tmp_path / "neutral.csv"
    path.write_text(
        "Time;GIC T1;note\n10.05.2024 17:00:50;1,5;\n10.05.2024 17:01:10;2,5;\n"
        "10.05.2024 17:02:00;-9999;lost\n10.05.2024 17:03:00;;\n"
    )
    (measured,) = read_measured_gic(path).values()
    assert measured.time_s.tolist() == [parse_iso("2024-05-10T17:01Z")]
    assert measured.gic_a.tolist() == [2]
    with pytest.raises(FormatError, match=r"neutral.csv: no column is named amps"):
        read_measured_gic(path, "amps")
