"""Each producer's layout, filled with a synthetic storm, gives that storm back."""

import gzip
import io
import sys
import zipfile

import netCDF4
import numpy as np
import pytest

from dstcast.errors import FormatError, UsageError
from dstcast.files.magnetometers import parse_magnetometer, station_position
from dstcast.files.measured_gic import parse_measured_gic, read_measured_gic
from dstcast.observations import Kind
from dstcast.times import HOUR_S, parse_iso
from tests.files import producers
from tests.files.samples import START_S, WIND, assert_holds, lines, read, storm, text, values_of

HOURS, MINUTES = storm(), storm(48, 60)
NO_TEMPERATURE = WIND[:-1]


def test_omni2_gives_wind_at_earth_dst_and_kp(tmp_path):
    archive, said = read(tmp_path, producers.omni2(HOURS))
    assert_holds(archive, HOURS)
    assert archive.wind_at_earth and ": OMNI2; " in said
    assert values_of(archive, "kp")[1].tolist() == [4.67] * 16


@pytest.mark.parametrize(("step_min", "words"), [(1, 46), (5, 49)])
def test_omnis_minutes_are_at_earth_and_leave_dst_alone(tmp_path, step_min, words):
    columns = storm(48, 60 * step_min)
    minutes = producers.omni_minutes(columns, words)
    archive, _ = read(tmp_path, producers.omni2(HOURS), minutes)
    spread = {name: values.repeat(step_min) for name, values in columns.items()}
    assert_holds(archive, spread | {"time": START_S + 60 * np.arange(48 * step_min)}, WIND)
    assert_holds(archive, HOURS, ["dst"])
    assert (archive.wind_at_earth, archive.wind_step_s) == (True, 60)
    with pytest.raises(UsageError, match="already shifted"):
        read(tmp_path, minutes, wind_at="l1")


def test_a_wide_table_of_numbers_is_not_omni_for_its_width_alone(tmp_path):
    with pytest.raises(FormatError, match="55 columns are not named"):
        read(tmp_path, producers.omni2(HOURS).replace(" 2602 ", " 12.5 "))


def test_a_listing_as_wide_as_omni2_but_in_another_order_is_not_omni2(tmp_path):
    with pytest.raises(FormatError, match="an OMNIWeb listing"):
        read(tmp_path, producers.omni2(HOURS).replace(" 47 9 ", " 7.0 47 "))


def test_a_long_row_that_is_almost_a_listing_is_refused_at_once(tmp_path):
    with pytest.raises(FormatError, match="no header"):
        read(tmp_path, "2024 134  0" + " 12345" * 30 + " x")


def test_an_omniweb_listing_gets_its_columns_from_its_page_its_format_file_or_the_flag(tmp_path):
    rows = producers.omniweb_rows(HOURS)
    with pytest.raises(FormatError, match=r"an OMNIWeb listing.*\.fmt.*--columns"):
        read(tmp_path, rows, name="may.lst")
    found = [read(tmp_path, producers.omniweb_page(HOURS))]
    for flag in ("year,doy,hour,-,bz,speed,kp,dst", "-,bz,speed,kp,dst", "bz=5,speed=6,dst=8"):
        found.append(read(tmp_path, rows, columns=flag))
    items = enumerate(["YEAR", "DOY", "Hour", *producers.OMNIWEB_ITEMS], 1)
    (tmp_path / "may.fmt").write_text("\n".join(f"{n:2} {item:30}F6.1  " for n, item in items))
    found.append(read(tmp_path, rows, name="may.lst"))
    for archive, _ in found:
        assert_holds(archive, HOURS, ["bz", "speed", "dst"])
        assert archive.wind_at_earth
    assert set(values_of(found[0][0], "kp")[1]) == {0.67}


def test_a_cdaweb_listing_has_its_day_first_and_says_so(tmp_path):
    columns = MINUTES | {"time": parse_iso("2024-05-06") + 60 * np.arange(48)}
    archive, _ = read(tmp_path, producers.cdaweb_text(columns))
    assert_holds(archive, columns, WIND[:4])
    assert not archive.wind_at_earth


def test_hapi_gives_vectors_units_fills_and_quoted_sources(tmp_path):
    columns = MINUTES | {"bx": np.where(np.arange(48) == 3, -77, MINUTES["bx"])}
    archive, _ = read(tmp_path, producers.hapi(columns).replace("\n", "\r\n"))
    expected = MINUTES | {"bx": np.where(np.arange(48) == 3, np.nan, MINUTES["bx"])}
    assert_holds(archive, expected, ["bx", "by", "bz", "speed"])
    assert list(archive.observations.sources(Kind.FIELD)) == ["SOLAR1"]


@pytest.mark.parametrize("year", [1957, 1999, 2000, 2024])
def test_wdc_with_a_blank_century_is_dated_within_the_life_of_the_index(tmp_path, year):
    columns = HOURS | {"time": parse_iso(f"{year}-03-01") + HOUR_S * np.arange(48)}
    assert_holds(read(tmp_path, producers.kyoto_wdc(columns, "  "))[0], columns, ["dst"])


def test_kyotos_page_and_its_iaga_file_give_dst(tmp_path):
    rows = producers.iaga_rows({name: HOURS[name] for name in ("time", "dst")})
    assert_holds(read(tmp_path, producers.iaga("DST", "DST", rows))[0], HOURS, ["dst"])
    longer = {"time": storm(50)["time"], "dst": [*HOURS["dst"], -12, 3]}
    assert_holds(read(tmp_path, producers.kyoto_page(HOURS))[0], longer, ["dst"])


def test_kyotos_sym_h_is_neither_a_magnetometer_nor_dst(tmp_path):
    rows = producers.iaga_rows({n: MINUTES[n] for n in ("time", "bx", "by", "bz", "dst")})
    with pytest.raises(FormatError, match=r"none of its columns .*SYM-H"):
        read(tmp_path, producers.iaga("ASY/SYM", "ASY-D ASY-H SYM-D SYM-H", rows))


@pytest.mark.parametrize(
    ("write", "at_earth"),
    [
        (lambda columns, _: producers.parquet(columns), False),
        (lambda columns, _: producers.xlsx(columns), False),
        (producers.cdf, False),
        (lambda columns, folder: producers.cdf(columns, folder, "OMNI (1AU IP Data)", 33), True),
        (lambda columns, folder: gzip.compress(producers.netcdf(columns, folder)), False),
        (lambda columns, folder: producers.netcdf(columns, folder, "NETCDF4"), False),
    ],
    ids=["parquet", "xlsx", "cdf", "omni cdf", "netcdf 3", "netcdf 4"],
)
def test_the_binary_formats(tmp_path, write, at_earth):
    archive, _ = read(tmp_path, write(MINUTES, tmp_path))
    assert_holds(archive, MINUTES, NO_TEMPERATURE)
    assert archive.wind_at_earth == at_earth


@pytest.mark.parametrize("write", [producers.cdf, producers.netcdf])
def test_a_declared_fill_is_missing_though_it_could_be_real(tmp_path, write):
    density = np.where(np.arange(48) == 5, 77, MINUTES["density"])
    archive, _ = read(tmp_path, write(MINUTES | {"density": density}, tmp_path))
    assert np.flatnonzero(np.isnan(values_of(archive, "density")[1])).tolist() == [5]


def test_a_spacecrafts_hourly_cdf_is_timed_at_l1(tmp_path):
    assert not read(tmp_path, producers.cdf(HOURS, tmp_path))[0].wind_at_earth


@pytest.mark.parametrize(
    ("module", "extra", "write"),
    [
        ("cdflib", "cdf", producers.cdf),
        ("netCDF4", "netcdf", producers.netcdf),
        ("openpyxl", "xlsx", lambda columns, _: producers.xlsx(columns)),
    ],
)
def test_without_its_extra_a_format_says_what_to_install(
    tmp_path, monkeypatch, module, extra, write
):
    content = write(MINUTES, tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FormatError, match=rf"pip install .*\[{extra}\]"):
        read(tmp_path, content)


def test_a_small_file_that_declares_a_huge_content_is_refused_unread(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("time", 10**10)
        for name in ("time", "bz"):
            file.createVariable(name, "f8", "time", chunksizes=[10])
    workbook = bytearray(producers.xlsx(MINUTES))
    entry = zipfile.ZipFile(io.BytesIO(workbook)).start_dir
    workbook[entry + 24 : entry + 28] = (2**30).to_bytes(4, "little")
    packed_cdf = bytes.fromhex("cdf30001cccc0001") + bytes(20) + (2**40).to_bytes(8)
    for content in ((tmp_path / "huge.nc").read_bytes(), bytes(workbook), packed_cdf):
        with pytest.raises(FormatError, match="the limit of"):
            read(tmp_path, content)


def test_a_cdf_that_would_keep_its_library_looping_is_refused(tmp_path, monkeypatch):
    whole = producers.cdf(MINUTES, tmp_path)
    count_at = int.from_bytes(whole[20:28]) + 60  # The number of variables, in the global record.
    with monkeypatch.context() as patch, pytest.raises(FormatError, match="it is damaged"):
        patch.setattr("dstcast.files.isolated.LEAST_CPU_S", 0.5)
        read(tmp_path, whole[:count_at] + b"\x7f" + whole[count_at + 1 :])
    assert_holds(read(tmp_path, whole)[0], MINUTES, NO_TEMPERATURE)


def test_image_has_its_station_in_its_labels_and_is_averaged_around_each_minute(tmp_path):
    columns = producers.magnetometer(15, 10)
    rows = lines(columns | {"z": np.full(15, 5e4)}, "%Y %m %d %H %M %S", "  ")
    content = "\n".join(["YYYY MM DD HH MM SS   NU3 X   NU3 Y   NU3 Z", "-" * 40, *rows, ""])
    series = read(tmp_path, content, name="image_NUR.txt")[0].observations.get(Kind.GROUND, "NUR")
    assert series.values[1].tolist() == pytest.approx([columns[n][3:9].mean() for n in "xy"])
    half_written = parse_magnetometer((content + rows[-1][:25]).encode(), "NUR")
    np.testing.assert_array_equal(half_written.values, series.values)


def test_supermag_has_a_row_for_each_station_and_its_north_is_magnetic(tmp_path):
    header = "Date_UTC,IAGA,GEOLON,GEOLAT,IGRF_DECL,dbn_nez,dbe_nez"
    rows = [f"2024-05-13T00:0{m}:00,{s},30,100,0" for m in "01" for s in ("WNG,9,54", "OTT,284,45")]
    archive, _ = read(tmp_path, "\n".join([header, *rows]))
    for code in ("WNG", "OTT"):
        assert archive.observations.get(Kind.GROUND, code).values[0] == pytest.approx([86.6025, 50])
    assert station_position(tmp_path / "file.csv", "OTT") == (45, -76)


@pytest.mark.parametrize(
    ("unit", "per_degree", "words"), [("deg", 1, "degrees"), ("arcmin", 60, "arc")]
)
def test_a_declination_that_poses_as_east_is_refused_until_it_is_named(
    tmp_path, unit, per_degree, words
):
    columns = producers.magnetometer()
    field_nt = columns["x"] + 1j * columns["y"]
    polar = columns | {"x": np.abs(field_nt), "y": per_degree * np.degrees(np.angle(field_nt))}
    with pytest.raises(FormatError, match=f"declination in {words}"):
        read(tmp_path, text(polar), name="UPS.csv")
    archive, _ = read(tmp_path, text(polar), name="UPS.csv", columns=f"h=x,d[{unit}]=y")
    assert_holds(archive, columns, "xy", tolerance=1e-3)
    assert_holds(read(tmp_path, text(polar), name="UPS.csv", columns="y[nT]=y")[0], polar, "xy")
    assert_holds(read(tmp_path, text(columns), name="UPS.csv")[0], columns, "xy")


def test_iaga2002_with_a_leap_second_with_only_fills_or_at_odds_with_itself(tmp_path):
    rows = [f"2016-12-31 23:59:{second}.000 366  15100.0 1500.0" for second in (58, 59, 60)]
    archive, _ = read(tmp_path, producers.iaga("UPS", "UPSX UPSY", rows))
    assert_holds(archive, {"time": [parse_iso("2017-01-01")], "x": [15100]}, "x")
    fills = [row.replace("15100.0 1500.0", "99999.00 99999.00") for row in rows]
    assert (
        "file.csv: it gives nothing" in read(tmp_path, producers.iaga("UPS", "UPSX UPSY", fills))[1]
    )
    with pytest.raises(FormatError, match="reports HD, but the columns are UPSX"):
        read(tmp_path, producers.iaga("UPS", "UPSX UPSY", rows, "\n Reported   HDZF |"))


def test_nercs_dates_have_their_month_first_and_each_device_is_a_series(tmp_path):
    rows = [
        f"{device},5/6/2024 1:00:{second} PM,{amperes}"
        for device, second, amperes in ((11, "00", 1), (11, 10, 2), (11, 20, 6553), (12, "00", -4))
    ]
    content = "\n".join(["GICDeviceID,SampleDateTime,GICMeasured", *rows, ""])
    (tmp_path / "nerc.csv").write_text(content)
    said = []
    found = read_measured_gic(tmp_path / "nerc.csv", say=said.append)
    assert {name: c.gic_a.tolist() for name, c in found.items()} == {
        "gic_11": [1.5],
        "gic_12": [-4],
    }
    assert found["gic_11"].time_s.tolist() == [parse_iso("2024-05-06T13:00")]
    assert "NERC CSV; 2024-05-06T13:00Z" in said[0]
    assert list(parse_measured_gic(content.encode(), "12")) == ["gic_12"]
