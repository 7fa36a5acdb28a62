"""The synthetic storm, laid out as each producer lays out its files."""

import io
import json

import cdflib
import netCDF4
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet

from dstcast.times import to_datetime
from tests.files.samples import lines, storm


def _words(count, **given):
    return " ".join(str(given.get(f"w{word}", 9)) for word in range(1, count + 1))


def _rows(columns):
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        yield to_datetime(row["time"]), row


def omni2(columns):
    return "\n".join(
        f"{t:%Y %j %H} 2602"
        + _words(55, w9=r["bt"], w13=r["bx"], w16=r["by"], w17=r["bz"], w23=r["temperature"],
                 w24=r["density"], w25=r["speed"], w39=47, w41=int(r["dst"]))[7:]
        for t, r in _rows(columns)
    )  # fmt: skip


def omni_minutes(columns, words=46):
    return "\n".join(
        f"{t:%Y %j %H %M}"
        + _words(words, w14=r["bt"], w15=r["bx"], w18=r["by"], w19=r["bz"], w22=r["speed"],
                 w26=r["density"], w27=r["temperature"], w41=-3, w42=int(r["dst"]))[7:]
        for t, r in _rows(columns)
    )  # fmt: skip


OMNIWEB_ITEMS = [
    "BZ, nT (GSE)",
    "BZ, nT (GSM)",
    "SW Plasma Speed, km/s",
    "Kp index",
    "Dst-index, nT",
]


def omniweb_rows(columns):
    return "\n".join(
        f"{t.year:4}{t.timetuple().tm_yday:4}{t.hour:3}{r['by']:6.1f}{r['bz']:6.1f}"
        f"{r['speed']:5.0f}.{7:3}{r['dst']:6.0f}"
        for t, r in _rows(columns)
    )


def omniweb_page(columns):
    items = "\n".join(f"{number:2} {item}" for number, item in enumerate(OMNIWEB_ITEMS, 1))
    return (
        f"<HTML><BODY>\n<B>Listing for omni2 data</B><hr><pre>Selected parameters:\n{items}\n\n"
        f"YEAR DOY HR    1     2     3  4     5\n{omniweb_rows(columns)}\n</pre></BODY></HTML>\n"
    )


def cdaweb_text(columns):
    kept = {name: columns[name] for name in ("time", "bt", "bx", "by", "bz")}
    return "\n".join(
        [
            "#  ****  RECORD VARYING VARIABLES  ****\n#  1. Position in GSE\n#",
            "EPOCH                      <|B|>          BX_GSM          BY_GSM          BZ_GSM",
            "                                 (@_x_component_) (@_y_component_) (@_z_component_)",
            "dd-mm-yyyy hh:mm:ss.ms        nT              nT              nT              nT",
            *lines(kept, "%d-%m-%Y %H:%M:%S.000", "     "),
            "#\n# Key Parameter and Survey data\n",
        ]
    )


def hapi(columns):
    parameters = [
        {"name": "Stamp", "type": "isotime"},
        {"name": "B", "size": [3], "units": "nT", "coordinateSystemName": "GSM", "fill": "-77"},
        {"name": "Vp", "units": "m/s", "fill": None},
        {"name": "isPrimary"},
        {"name": "source"},
    ]
    header = json.dumps(
        {"HAPI": "3.1", "status": {"code": 1200}, "parameters": parameters}, indent=1
    )
    kept = {name: columns[name] for name in ("time", "bx", "by", "bz")}
    rows = lines(kept | {"speed": 1e3 * columns["speed"]}, '"%Y-%jT%H:%MZ"')
    return "\n".join(
        [*(f"#{line}" for line in header.split("\n")), *(f'{r},1,"SOLAR1"' for r in rows)]
    )


def iaga(code, labels, rows, remarks=""):
    return "\n".join(
        [
            f" Format                 IAGA-2002   |\n IAGA CODE              {code}   |{remarks}",
            f"DATE       TIME         DOY     {labels}   |",
            *rows,
        ]
    )


def iaga_rows(columns):
    return lines(columns, "%Y-%m-%d %H:%M:%S.000 %j", "   ")


def kyoto_wdc(columns, century="20"):
    days = columns["dst"].astype(int).reshape(-1, 24)
    return "\n".join(
        f"DST{to_datetime(day_s):%y%m*%d}  X2{century}   0" + "".join(f"{v:4}" for v in [*day, 0])
        for day_s, day in zip(columns["time"][::24], days, strict=True)
    )


def kyoto_page(columns):
    days = [*columns["dst"].astype(int).reshape(-1, 24).tolist(), [-12, 3] + [9999] * 22]
    rows = (
        f"{13 + n:2} " + " ".join("".join(f"{v:4}" for v in day[h : h + 8]) for h in (0, 8, 16))
        for n, day in enumerate(days)
    )
    hours = "".join(f"{hour:4}" for hour in range(1, 25))
    title = "<pre>\n  Hourly Equatorial Dst Values (REAL-TIME)\n      MAY   2024\n unit=nT  UT"
    return "\n".join([title, f"   {hours}", "DAY", *rows, "</pre>"])


def parquet(columns):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns | {"time": columns["time"].astype("M8[s]")}), file)
    return file.getvalue()


def xlsx(columns):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("wind")
    for row in (["Solar wind, May 2024"], [], ["Zeit (UTC)", *list(columns)[1:]]):
        sheet.append(row)
    for time, row in _rows(columns):
        sheet.append([time.replace(tzinfo=None), *map(float, list(row.values())[1:])])
    book.save(file := io.BytesIO())
    return file.getvalue()


def cdf(columns, folder, source="AC>Advanced Composition Explorer", time_type=31):
    """With a vector in each of two frames, and a second, shorter time axis."""
    path = folder / "written.cdf"
    file = cdflib.cdfwrite.CDF(path, delete=True)
    file.write_globalattrs({"Source_name": {0: source}})
    parts = [[*to_datetime(time_s).timetuple()[:6], 0] for time_s in columns["time"]]
    epochs = cdflib.cdfepoch.compute(parts if time_type == 31 else [[*p, 0, 0] for p in parts])

    def write(name, values, data_type=21, **attributes):
        layout = {"Variable": name, "Data_Type": data_type, "Num_Elements": 1, "Rec_Vary": True}
        file.write_var(layout | {"Dim_Sizes": list(values.shape[1:])}, attributes, values)

    write("Epoch1", np.array(epochs[:2]), time_type)
    write("BF1", np.ones(2), DEPEND_0="Epoch1")
    write("Epoch", np.array(epochs), time_type)
    vector = np.column_stack([columns[name] for name in ("bx", "by", "bz")])
    write("BGSEc", vector[:, [0, 2, 1]], DEPEND_0="Epoch", UNITS="nT")
    write("BGSM", vector, DEPEND_0="Epoch", UNITS="nT")
    for name, ours, unit in (
        ("Magnitude", "bt", "nT"),
        ("Np", "density", "#/cc"),
        ("Vp", "speed", "km/s"),
    ):
        write(name, columns[ours], DEPEND_0="Epoch", UNITS=unit, FILLVAL=[77.0, "CDF_REAL4"])
    file.close()
    return path.read_bytes()


def netcdf(columns, folder, layout="NETCDF3_CLASSIC"):
    path = folder / "written.nc"
    with netCDF4.Dataset(path, "w", format=layout) as file:
        file.title = "DSCOVR one minute averages (synthetic)"
        file.createDimension("time", None)
        time = file.createVariable("time", "f8", "time")
        time.units = "milliseconds since 1970-01-01T00:00:00Z"
        time[:] = 1000 * columns["time"]
        names = {"bx_gsm": "bx", "by_gsm": "by", "bz_gsm": "bz", "bz_gse": "by", "bt": "bt"}
        for name, ours in (names | {"proton_speed": "speed", "proton_density": "density"}).items():
            variable = file.createVariable(name, "f4", "time")
            variable.missing_value = np.float32(77)
            variable[:] = columns[ours]
    return path.read_bytes()


def magnetometer(rows=120, step_s=60):
    phase = np.arange(rows)
    columns = {"x": 15000 + 80 * np.sin(phase / 3), "y": 1500 + 60 * np.cos(phase / 4)}
    return {"time": storm(rows, step_s)["time"]} | {n: v.round(2) for n, v in columns.items()}
