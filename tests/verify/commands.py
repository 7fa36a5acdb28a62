"""The commands as a user runs them, and a synthetic storm to run them on."""

import json

import numpy as np
from typer.testing import CliRunner

from dstcast.cli.app import app
from dstcast.times import HOUR_S, to_iso
from tests.support.synthetic import START_S


def dstcast(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def report_of(*arguments):
    return json.loads(dstcast("verify", "--json", *arguments))


def storm_csv(folder, hours_without_dst=(), hours_without_wind=()):
    """Three days of hourly wind, and a Dst that it takes below −100 nT on the second."""
    bz_nt = np.interp(np.arange(72), [22, 26, 34, 38], [-1, -14, -14, 1])
    dst_nt = np.convolve(1.3 * np.minimum(bz_nt, 0), np.append(0, 0.9 ** np.arange(72)))
    lines = ["time,bx,by,bz,bt,density,speed,temperature,dst"]
    for hour, bz in enumerate(bz_nt):
        dst = "" if hour in hours_without_dst else round(dst_nt[hour]) + hour % 2
        wind = "," * 6 if hour in hours_without_wind else f"2,-5,{bz},16,5,500,1e5"
        lines.append(f"{to_iso(START_S + hour * HOUR_S)},{wind},{dst}")
    (folder / "storm.csv").write_text("\n".join(lines))
    return folder / "storm.csv"
