"""What a hindcast of ten years of minutes costs: python -m benchmarks.file_speed DIR

The files are ACE's real-time minutes of 2014 to 2023, written into DIR (2 GB) unless already there.
"""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from tests.support.command import COMMAND
from tests.support.shared import shared

YEARS = range(2014, 2024)
WIND = ["bx", "by", "bz", "bt", "density", "speed", "temperature"]
OMNI_WORDS = {14: "bt", 15: "bx", 18: "by", 19: "bz", 22: "speed", 26: "density", 27: "temperature"}


def as_csv(table, **options):
    file = io.BytesIO()
    pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(quoting_style="none", **options))
    return file.getvalue()


def as_omni(table):
    """As wide as OMNI's own minutes, with a constant in each word that is not read."""
    time = table["time"]
    words = {1: pc.year(time), 2: pc.day_of_year(time), 3: pc.hour(time), 4: pc.minute(time)}
    words |= {word: pc.fill_null(table[name], 9999999) for word, name in OMNI_WORDS.items()}
    other = pa.array(np.full(len(table), 99999))
    wide = pa.table({str(word): words.get(word, other) for word in range(1, 47)})
    return as_csv(wide, include_header=False, delimiter=" ")


def write_files(folder, parquets):
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "whole.csv").open("wb") as whole:
        for year, path in zip(YEARS, parquets, strict=True):
            table = pyarrow.parquet.read_table(path, columns=["time", *WIND])
            table = table.set_column(0, "time", table["time"].cast(pa.timestamp("s")))
            (folder / f"{year}.csv").write_bytes(as_csv(table))
            (folder / f"{year}.asc").write_bytes(as_omni(table))
            whole.write(as_csv(table, include_header=year == YEARS[0]))


def cost(*arguments):
    child = subprocess.Popen([*COMMAND, *map(str, arguments)], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, {usage.ru_maxrss / 1e6:.2f} GB"


def main(folder, *wanted):
    parquets = [shared(f"data/ace_realtime/ace_rt_{year}.parquet")[0] for year in YEARS]
    if not (folder / "whole.csv").exists():
        write_files(folder, parquets)
        # A child's peak memory starts at its parent's, so the measuring is left to a fresh one.
        os.execv(sys.executable, [sys.executable, "-m", __spec__.name, *sys.argv[1:]])
    dst = [shared(f"data/omni2/omni2_{year}.dat.xz")[0] for year in YEARS]
    for name, files in {
        "Parquet": parquets,
        "CSV": sorted(folder.glob("2*.csv")),
        "one CSV": [folder / "whole.csv"],
        "OMNI": sorted(folder.glob("*.asc")),
    }.items():
        if name in wanted or not wanted:
            flags = ("--models", "dstcast", "--horizons", "1", "--out", os.devnull)
            print(f"{name}: {cost('hindcast', *files, *dst, *flags)}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
