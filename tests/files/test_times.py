"""Every usual spelling of a time gives the same hours, and a doubtful one is refused."""

from datetime import timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dstcast.errors import FormatError
from dstcast.times import DAY_S, HOUR_S, parse_iso, to_datetime
from tests.files.samples import assert_holds, read, storm, text, values_of

REST = ",bx,by,bz,bt,density,speed,temperature,dst"


def ahead(hours, layout):
    zone = timezone(timedelta(hours=hours))
    return lambda time_s: to_datetime(time_s).astimezone(zone).strftime(layout)


def midnight_as_24(time_s):
    if time_s % DAY_S:
        return f"{to_datetime(time_s):%Y-%m-%d %H:%M}"
    return f"{to_datetime(time_s - 1):%Y-%m-%d} 24:00"


def some_rounded_down(time_s):
    return f"{to_datetime(time_s) - timedelta(microseconds=3 * (time_s % 7 == 0)):%F %T.%f}"


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("Timestamp", "%Y-%m-%d %H:%M:%S+00:00"),
        ("", "%Y-%m-%d %H:%M"),
        ("when it was", "%Y/%m/%d %H:%M"),
        ("time", ahead(2, "%F %T UTC+02:00")),
        ("time", ahead(-5, "%F %T GMT-5")),
        ("time", ahead(5.5, "%d.%m.%Y %H:%M +0530")),
        ("time", ahead(2, "%a %b %d %Y %T GMT+0200 (Central European Summer Time)")),
        ("Time (UTC+2)", ahead(2, "%F %T")),
        ("# times are UTC-03:00\ntime", ahead(-3, "%F %T")),
        ("TIME_AT_CENTER_OF_HOUR", "%F %H:30"),
        ("# time is that of the DST index\ntime", "%F %T"),
        ("time", midnight_as_24),
        ("time", some_rounded_down),
        ("Epoch", "%Y-%jT%H:%M:%SZ"),
        ("time", "%Y-%jT%HZ"),
        ("time", "%Y%m%dT%H%M%SZ"),
        ("date", "%Y%m%d%H"),
        ("time", "%Y-%m-%d/%H:%M:%S"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("time", "%d/%m/%y %H:%M"),
        ("time", "%d-%b-%Y %H:%M:%S"),
        ("time", "%d %B %Y %H:%M UTC"),
        ("time", "%a %b %d %H:%M:%S %Y"),
        ("time", "%d.%m.%Y %H.%M"),
        ("time", str),
        ("timestamp", lambda time_s: str(1000 * time_s)),
        ("time", lambda time_s: f"{time_s / DAY_S + 25569:.4f}"),
        ("MJD", lambda time_s: f"{time_s / DAY_S + 40587:.6f}"),
        ("time (hours since 2024-01-01)", lambda s: str((s - parse_iso("2024-01-01")) // HOUR_S)),
        ("Date,Time", "%Y-%m-%d,%H:%M:%S"),
        ("Date,UT", "%d.%m.%Y,%H:%M"),
        ("date,hour", "%Y-%m-%d,%H"),
        ("YEAR,DOY,HR", "%Y,%j,%H"),
        ("Year,Day,Hour,Minute", "%Y,%j,%H,%M"),
        ("year,month,day,hour", "%y,%m,%d,%H"),
        ("YYYY,MM,DD,hh,mm,ss", "%Y,%m,%d,%H,%M,%S"),
        ("YR,MO,DA,HHMM", "%Y,%m,%d,%H%M"),
        ("year,month,day,time", "%Y,%m,%d,%H:%M"),
        ("time", "%Y-%m-%dT%H:30:00Z"),
        ("time", "%Y-%m-%dT%H:59:59Z"),
    ],
)
def test_each_spelling_gives_the_same_hours_at_earth(tmp_path, header, layout):
    archive, _ = read(tmp_path, text(header=header + REST, layout=layout))
    assert_holds(archive, storm())
    assert (archive.wind_at_earth, archive.wind_step_s) == (True, HOUR_S)


@pytest.mark.parametrize(
    ("header", "layout", "complaint"),
    [
        ("time", "%F %T CEST", "names a time zone"),
        ("Time (CET)", "%F %T", r"CET time; give their zone, like --columns 'time\[Europe"),
        ("local_time", "%F %T", "local time; give their zone"),
        ("# time zone: Europe/Oslo\ntime", "%F %T", "give their zone"),
        ("time", "%y-%m-%d %H:%M", "may have its year first"),
        ("time", "%Y-%m-%d 25:%M", "row 2, column time: .* is not a time"),
        ("time", "2023-366T%H:%M", "is not a time"),
        ("time", lambda time_s: str(time_s % 100_000 // 3600), "no known epoch"),
        ("year,month,day,hour", "%Y,02,30,%H", "is no such day"),
        ("Timestamp,datetime", "%F %T,%F %H:30", "could be the time; choose with --columns"),
    ],
)
def test_a_doubtful_time_is_refused(tmp_path, header, layout, complaint):
    with pytest.raises(FormatError, match=complaint):
        read(tmp_path, text(header=header + REST, layout=layout))


def test_hours_counted_from_one_need_a_word_on_what_they_mean(tmp_path):
    def layout(time_s):
        return f"{to_datetime(time_s):%F},{time_s % DAY_S // HOUR_S + 1}"

    content = text(header="date,hour" + REST, layout=layout)
    with pytest.raises(FormatError, match="--columns 'hour_ending=hour'"):
        read(tmp_path, content)
    assert_holds(read(tmp_path, content, columns="hour_ending=hour")[0], storm())


def test_a_named_zone_is_followed_through_the_night_when_the_clocks_go_back(tmp_path):
    columns = storm() | {"time": parse_iso("2024-10-26") + HOUR_S * np.arange(48)}
    oslo = ZoneInfo("Europe/Oslo")
    content = text(columns, layout=lambda time_s: f"{to_datetime(time_s).astimezone(oslo):%F %T}")
    assert_holds(read(tmp_path, content, columns="time[Europe/Oslo]=time")[0], columns)
    assert "rows that disagree, first 2024-10-27T02:00" in read(tmp_path, content)[1]


def test_a_leap_second_stays_in_its_minute(tmp_path):
    rows = ["2016-12-31T23:59:59Z,1", "2016-12-31T23:59:60Z,3", "2017-01-01T00:00:30Z,7"]
    time_s, bz_nt = values_of(read(tmp_path, "\n".join(["time,bz", *rows]))[0], "bz")
    assert (time_s - parse_iso("2017-01-01")).tolist() == [-60, 0]
    assert bz_nt.tolist() == [2, 7]
