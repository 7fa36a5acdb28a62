"""A synthetic storm of two days, and the ways in which a test saves and reads it."""

import numpy as np

from dstcast.files.archive import read_all
from dstcast.files.source import Hints
from dstcast.observations import MEASURED, Kind
from dstcast.times import HOUR_S, parse_iso, to_datetime

START_S = parse_iso("2024-05-13T00:00Z")
WIND = ("bx", "by", "bz", "bt", "density", "speed", "temperature")


def storm(rows=48, step_s=HOUR_S):
    """Columns under our own names, with as few decimals as OMNI has."""
    phase = np.arange(rows)
    depth = np.exp(-(((phase - 0.45 * rows) / (0.15 * rows)) ** 2))
    bx, by, bz = 3 * np.sin(phase), 4 + 3 * np.cos(phase / 3), 1.2 - 24 * depth
    columns = {"bx": bx, "by": by, "bz": bz, "bt": 1.1 * np.sqrt(bx**2 + by**2 + bz**2)}
    columns["density"] = 5 + 12 * depth + np.sin(phase / 2)
    columns = {name: values.round(1) for name, values in columns.items()}
    columns["speed"] = (410 + 250 * depth + phase % 7).round()
    columns["temperature"] = (6e4 + 2e5 * depth + 37 * phase).round()
    columns["dst"] = (-8 - 170 * np.roll(depth, 2)).round()
    return {"time": START_S + step_s * phase, **columns}


def lines(columns, layout="%Y-%m-%dT%H:%M:%SZ", separator=","):
    """The rows without a header. `layout` spells the first column, as a pattern or a function."""
    spell = layout if callable(layout) else lambda time_s: to_datetime(time_s).strftime(layout)
    return [
        separator.join([spell(int(time_s)), *(f"{value:.10g}" for value in values)])
        for time_s, *values in zip(*columns.values(), strict=True)
    ]


def text(columns=None, header=None, **spelling):
    columns = columns or storm()
    return "\n".join([header or ",".join(columns), *lines(columns, **spelling)]) + "\n"


def read(folder, *contents, name="file.csv", **flags):
    """The archive that the files give, and all that was said about them."""
    paths = [folder / (f"{number}_{name}" if number else name) for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    said = []
    return read_all(paths, Hints.from_flags(**flags), said.append), "\n".join(said)


def values_of(archive, name):
    """One quantity's times and values, whichever source has it."""
    for _, series in archive.observations:
        for ours in MEASURED[series.kind]:
            if ours.partition("_")[0] == name and series.kind is not Kind.POSITION:
                return series.time_s, series.column(ours)
    raise AssertionError(f"{name} was not read")


def assert_holds(archive, columns, names=(*WIND, "dst"), tolerance=1e-6):
    for name in names:
        time_s, values = values_of(archive, name)
        np.testing.assert_array_equal(time_s, columns["time"], name)
        np.testing.assert_allclose(values, columns[name], 1e-6, tolerance, err_msg=name)
