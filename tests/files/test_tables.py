"""What columns are taken for: names, units, frames, fills, cadence, and several files at once."""

import numpy as np
import pytest

from dstcast.errors import FormatError, UsageError
from dstcast.files.tables.frames import to_gsm
from dstcast.files.tables.labels import understand
from dstcast.observations import Kind
from dstcast.times import DAY_S, HOUR_S, parse_iso
from tests.files.samples import START_S, WIND, assert_holds, lines, read, storm, text, values_of
from tests.support.shared import shared


def only(*names, **more):
    return {name: storm()[name] for name in ("time", *names)} | more


@pytest.mark.parametrize(
    "header",
    [
        "TIME,BX,BY,BZ,BT,DENSITY,SPEED,TEMPERATURE,DST",
        "time_tag,bx_gsm,by_gsm,bz_gsm,bt,proton_density,proton_speed,proton_temperature,Dst_index",
        "Date (UTC),Bx [nT],By [nT],Bz [nT],|B| [nT],Np [cm⁻³],Vsw [km s^-1],Tp [K],Dst (nT)",
        'datetime,"BX, nT (GSE, GSM)","BY, nT (GSM)","BZ, nT (GSM)","Scalar B, nT",'
        '"SW Proton Density, N/cm^3","SW Plasma Speed, km/s","SW Plasma Temperature, K",'
        '"Dst-index, nT"',
        "Epoch,BX_GSE,BY_GSM,BZ_GSM,ABS_B,N,V,T,DST1800",
        "time,bx_nt,by_nt,bz_nt,bt_nt,density_cm3,speed_km_s,temperature_k,dst_nt",
        "time,IMF_Bx,IMF_By,IMF_Bz,B_total,n (1/cc),solarWindSpeed,IonTemperature,dstValue",
        "time,bx,by,bz,bt,density,speed,temperature,dst\nUTC,nT,nT,nT,nT,cm-3,km/s,K,nT",
        "Made on 2024-06-01, by hand\n\n# time,bx,by,bz,bt,density,speed,temperature,dst",
        "TIME_AT_CENTER_OF_HOUR_yyyy-mm-ddThh:mm:ss.sssZ,[PRELIM]_BX_GSE_(@_x_component_)_nT,"
        "1AU_IP_BY__GSM_nT,1AU_IP_BZ__GSM_nT,1AU_IP_MAG_AVG_B_nT,1AU_IP_N_(ION)_Per_cc,"
        "SW_H_SPEED_km/s,1AU_IP_PLASMA_TEMP_Deg_K,1-H_DST_nT",
    ],
    ids=range(10),
)
def test_the_usual_names_are_understood(tmp_path, header):
    archive, said = read(tmp_path, text(header=header))
    assert_holds(archive, storm())
    assert "warning" not in said


@pytest.mark.parametrize(
    "label",
    [
        "sigma_bz",
        "RMS_BZ_GSE",
        "alpha_density",
        "dst_pred",
        "bz_lag1",
        "SYM_H",
        "T [nT]",
        "Dst*",
        "|Bz|",
    ],
)
def test_a_name_that_only_mentions_a_quantity_is_not_it(label):
    assert understand(label) is None


def test_what_is_ignored_is_named_and_can_be_claimed(tmp_path):
    content = text(only("bz", "speed", "dst"), "time,bz,speed_corrected,SYM_H")
    assert "warning: " in (said := read(tmp_path, content)[1])
    assert "ignored speed_corrected, SYM_H" in said
    archive, said = read(tmp_path, content, columns="speed=speed_corrected,dst=4")
    assert_holds(archive, storm(), ["speed", "dst"])
    assert "warning" not in said
    with pytest.raises(UsageError, match="'sped' is not a quantity"):
        read(tmp_path, content, columns="sped=speed_corrected")


def test_the_account_gives_format_span_cadence_columns_frame_and_timing(tmp_path):
    _, said = read(
        tmp_path, text(only("by", "bz", "speed", "bt"), "Date,BY_GSE,BZ_GSE,V (km/s),AE")
    )
    assert said == (
        f"{tmp_path}/file.csv: CSV; 2024-05-13T00:00Z to 2024-05-14T23:00Z, every 1 h; time=Date, "
        "by=BY_GSE, bz=BZ_GSE, speed=V (km/s); GSE, turned into GSM; wind timed at Earth; "
        "not used: AE"
    )


def test_bare_rows_are_read_once_their_columns_are_listed(tmp_path):
    content = "\n".join(lines(storm()))
    with pytest.raises(FormatError, match="9 columns have no header; list them"):
        read(tmp_path, content)
    archive, _ = read(tmp_path, content, columns="time,-,by,bz,-,density,speed,-,dst")
    assert_holds(archive, storm(), ["bz", "speed", "dst"])


def test_two_columns_for_one_quantity_need_a_choice(tmp_path):
    content = text(only("bz", "bx"), "time,ACE Bz,DSCOVR Bz")
    with pytest.raises(FormatError, match="choose with --columns 'bz=ACE Bz'"):
        read(tmp_path, content)
    assert_holds(read(tmp_path, content, columns="bz=ACE Bz")[0], storm(), ["bz"])


@pytest.mark.parametrize(
    ("name", "label", "factor"),
    [
        ("speed", "speed (m/s)", 1e3),
        ("speed", "speed", 1e3),
        ("speed", "speed", -1),
        ("speed", "Vx_GSE", -1),
        ("density", "density", 1e6),
        ("temperature", "T [eV]", 1 / 11604.5),
        ("by", "By [T]", 1e-9),
    ],
)
def test_other_units_are_converted(tmp_path, name, label, factor):
    content = text(only("bz", other=factor * storm()[name]), f"time,bz,{label}")
    assert_holds(read(tmp_path, content)[0], storm(), [name])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda c: {"speed": c["density"], "density": c["speed"]}, "no density in cm-3"),
        (lambda c: {"speed": c["speed"] / 700}, "no speed in km/s; give its unit"),
        (lambda c: {"temperature": c["temperature"] / 11604}, r"'temperature\[eV\]=temperature'"),
        (lambda c: {"bt": c["bt"] / 3}, r"not their \|B\|"),
        (lambda c: {"bx": c["bx"] + 17000}, "for a magnetometer give --columns"),
        (lambda c: {"dst": -c["dst"]}, "storms make Dst negative"),
        (lambda c: {"time": START_S + DAY_S * np.arange(48)}, "comes every 24 h"),
    ],
    ids=range(7),
)
def test_what_physics_forbids_is_refused(tmp_path, change, complaint):
    with pytest.raises(FormatError, match=complaint):
        read(tmp_path, text(storm() | change(storm())))


@pytest.mark.parametrize("fill", [-999, -999.9, 999.9, 9999, 99999.9, -1e31, 1e20, np.nan])
def test_fills_of_any_spelling_are_missing_even_where_they_are_most_of_the_file(tmp_path, fill):
    columns = storm()
    filled = {n: np.where(np.arange(48) < 30, fill, v) for n, v in columns.items() if n != "time"}
    archive, _ = read(tmp_path, text(columns | filled))
    assert_holds(archive, {name: values[30:] for name, values in columns.items()})


def test_nines_are_real_only_where_a_neighbour_makes_them_believable(tmp_path):
    columns = {
        "time": START_S + HOUR_S * np.arange(6),
        "bz": [2, -99.9, 1, 99.99, 3, 2],
        "speed": [420, 999, 430, 940, 999, 960],
        "dst": [-5, -99, -7, -60, -99, -130],
    }
    archive, _ = read(tmp_path, text(columns))
    assert values_of(archive, "bz")[1].tolist() == [2, 1, 3, 2]
    assert values_of(archive, "speed")[1].tolist() == [420, 430, 940, 999, 960]
    assert values_of(archive, "dst")[1].tolist() == [-5, -7, -60, -99, -130]


def test_a_file_of_nothing_but_fills_gets_a_warning(tmp_path):
    _, said = read(tmp_path, text(only(dst=np.full(48, 99999))))
    assert "warning: " in said and "file.csv: it gives nothing" in said


@pytest.mark.parametrize("year", [1990, 2003, 2024])
def test_gse_turns_into_omnis_own_gsm(year):
    words = np.loadtxt(shared(f"data/omni2/omni2_{year}.dat.xz")[0], usecols=(1, 2, 13, 14, 15, 16))
    day, hour, *field = words[words[:, 2] < 999].T
    middle_s = parse_iso(f"{year}-01-01") + (day - 1) * DAY_S + (hour + 0.5) * HOUR_S
    errors_nt = np.array(to_gsm(middle_s.astype(int), *field[:2])) - field[2:]
    assert np.sqrt(np.mean(errors_nt**2)) < 0.035


@pytest.mark.parametrize(
    ("header", "flags"),
    [
        ("time,By_GSE,Bz_GSE", {}),
        ("# Field in GSE coordinates\ntime,by,bz", {}),
        ("time,by,bz", {"frame": "gse"}),
        ("time,B2,B3", {"columns": "by_gse=B2,bz_gse=B3"}),
    ],
)
def test_a_field_in_gse_is_turned_however_that_is_said(tmp_path, header, flags):
    columns = storm()
    by_nt, bz_nt = to_gsm(columns["time"] + HOUR_S // 2, columns["by"], columns["bz"])
    assert np.abs(by_nt - columns["by"]).max() > 3
    archive, _ = read(tmp_path, text(only("by", "bz"), header), **flags)
    assert_holds(archive, columns | {"by": by_nt, "bz": bz_nt}, ["by", "bz"])
    mixed, _ = read(tmp_path, text(only("by", bz=bz_nt), "time,by_gse,bz_gsm"))
    assert_holds(mixed, columns | {"by": by_nt, "bz": bz_nt}, ["by", "bz"])


@pytest.mark.parametrize(
    "header",
    ["time,bx_gse,by_gsm,bz_gsm", "# position in GSE\ntime,bx,by,bz", "# GSM\ntime,bx,by,bz"],
)
def test_a_field_in_gsm_is_left_alone(tmp_path, header):
    assert_holds(read(tmp_path, text(only(*WIND[:3]), header))[0], storm(), WIND[:3])


@pytest.mark.parametrize(
    ("header", "complaint"),
    [
        ("# from GSE to GSM\ntime,by,bz", "give --frame"),
        ("time,bx_gse,bz_gse", "takes both By and Bz.*--columns 'bz_gsm=bz_gse'"),
        ("# RTN\ntime,by,bz", "is in RTN"),
    ],
)
def test_a_frame_in_doubt_is_refused(tmp_path, header, complaint):
    with pytest.raises(FormatError, match=complaint):
        read(tmp_path, text(only("by", "bz"), header))


def test_minutes_of_dst_become_means_of_the_hours_that_have_half_of_them(tmp_path):
    columns = storm(140, 60)
    archive, said = read(tmp_path, text(columns))
    means_nt = columns["dst"][:120].reshape(2, 60).mean(axis=1)
    np.testing.assert_allclose(values_of(archive, "dst")[1], means_nt)
    assert "the mean of each hour is used" in said
    assert (archive.wind_at_earth, archive.wind_step_s) == (False, 60)


def test_seconds_of_wind_are_averaged_and_five_minutes_repeated(tmp_path):
    bz_nt = storm()["bz"]
    for step_s, minutes_nt in ((15, bz_nt.reshape(-1, 4).mean(axis=1)), (300, bz_nt.repeat(5))):
        archive, _ = read(tmp_path, text({"time": storm(48, step_s)["time"], "bz": bz_nt}))
        expected = {"time": START_S + 60 * np.arange(len(minutes_nt)), "bz": minutes_nt}
        assert_holds(archive, expected, ["bz"])


def test_one_stray_stamp_does_not_turn_hours_into_minutes(tmp_path):
    columns = storm()
    late = columns | {"time": columns["time"] + 420 * (np.arange(48) == 9)}
    archive, _ = read(tmp_path, text(late))
    assert_holds(archive, columns)
    assert archive.wind_at_earth


@pytest.mark.parametrize(
    ("header", "name", "at_earth"),
    [
        ("time,bz,speed,a,b2", "wind.csv", False),
        ("time,bz,speed,sym_h,b2", "wind.csv", False),
        ("time,bz,speed,a,b2", "omni_may.csv", True),
        ("# OMNI_HRO_1MIN\ntime,bz,speed,a,b2", "wind.csv", True),
        ("time,bz,flow_speed,AE_INDEX,SYM_H", "wind.csv", True),
        ("time,bz,speed,Timeshift,b2", "wind.csv", True),
    ],
)
def test_minutes_are_at_l1_unless_they_show_signs_of_omni(tmp_path, header, name, at_earth):
    columns = only("bz", "speed", "bx", "by") | {"time": storm(48, 60)["time"]}
    assert read(tmp_path, text(columns, header), name=name)[0].wind_at_earth == at_earth


def test_signs_of_both_places_need_the_flag(tmp_path):
    content = text(storm(48, 60))
    with pytest.raises(FormatError, match="give --wind-at"):
        read(tmp_path, content, name="ace_and_omni.csv")
    assert not read(tmp_path, content, name="ace_and_omni.csv", wind_at="l1")[0].wind_at_earth


@pytest.mark.parametrize(
    "cells", [["4.67", "0.33", "9"], ["4.7", "0.3", "9.0"], ["5-", "0+", "9o"], ["47", "3", "90"]]
)
@pytest.mark.parametrize("step_h", [1, 3])
def test_kp_comes_in_thirds_for_each_three_hours(tmp_path, cells, step_h):
    rows = [f"2024-05-13T{hour:02}:00,{cells[hour // 3]}" for hour in range(0, 9, step_h)]
    time_s, kp = values_of(read(tmp_path, "\n".join(["time,Kp", *rows]))[0], "kp")
    assert (time_s - START_S).tolist() == [0, 3 * HOUR_S, 6 * HOUR_S]
    assert kp.tolist() == [4.67, 0.33, 9]


def test_a_kp_in_doubt_is_left_out_and_costs_nothing_else(tmp_path):
    archive, said = read(tmp_path, text(only("dst", kp=np.tile([3, 3, 3, 7, 7, 7], 8))))
    assert not len(archive.observations.only(Kind.KP))
    assert "Kp is left out" in said and "kp[x10]" in said
    assert_holds(archive, storm(), ["dst"])


def test_vintages_are_kept_and_a_plain_file_is_the_truth_in_any_order(tmp_path):
    seen = (
        "time,seen,dst\n2024-05-13T00:00,2024-05-13T01:30,-9\n2024-05-13T00:00,2024-05-13T00:31,-4"
    )
    assert values_of(read(tmp_path, seen)[0], "dst")[1].tolist() == [-9]
    archive, _ = read(tmp_path, "time,dst\n2024-05-13T00:00,-12", seen)
    assert values_of(archive, "dst")[1].tolist() == [-12]
    assert archive.dst_vintages.dst_nt.tolist() == [-4, -9]
    assert (archive.dst_vintages.seen_s - START_S).tolist() == [31 * 60, 90 * 60]


def test_files_merge_by_column_and_a_fill_erases_nothing(tmp_path):
    columns = storm()
    later = only("bz", "density") | {"speed": columns["speed"] + 1, "by": np.full(48, 999.9)}
    archive, _ = read(
        tmp_path, text(only("bx", "by", "bt", "speed", "temperature", "dst")), text(later)
    )
    assert_holds(archive, columns | {"speed": later["speed"]})


def test_hours_without_a_magnitude_get_their_vectors_length(tmp_path):
    archive, _ = read(tmp_path, text(only(*WIND[:3])))
    assert_holds(archive, only(bt=storm()["bt"] / 1.1), ["bt"], tolerance=0.15)


def test_minutes_at_earth_and_at_l1_do_not_mix(tmp_path):
    minutes = text(storm(48, 60))
    with pytest.raises(UsageError, match=r"timed at Earth and that of .* at L1"):
        read(tmp_path, minutes, "# OMNI\n" + minutes)
    assert "1_file.csv: hourly wind is not used" in read(tmp_path, minutes, text())[1]


def test_a_row_cut_off_in_mid_number_is_left_out(tmp_path):
    archive, said = read(tmp_path, text(only("dst", "bz")) + "2024-05-15T00:00:00Z,-1")
    assert_holds(archive, storm(), ["dst"])
    assert "row 50, the last, is incomplete" in said


def test_what_a_file_says_cannot_steer_the_terminal(tmp_path):
    assert "\x1b" not in read(tmp_path, text(only("bz", "bx"), "time,bz,\x1b[2Jspeed!x"))[1]


@pytest.mark.parametrize("empty_rows", [3, 400, 1500])
@pytest.mark.parametrize("layout", ["%Y-%m-%d %H:%M:%S", str], ids=["dates", "Unix seconds"])
@pytest.mark.parametrize("title", ["", "2024-06-01,,,,,,,,\n"], ids=["bare", "a dated title"])
def test_a_file_may_begin_with_a_long_gap(tmp_path, empty_rows, layout, title):
    gap = lines({"time": START_S - HOUR_S * np.arange(empty_rows, 0, -1)}, layout)
    header, *rows = text(layout=layout).splitlines()
    content = title + "\n".join([header, *(time + "," * 8 for time in gap), *rows])
    assert_holds(read(tmp_path, content)[0], storm())
