"""What the ground stages add to a cycle, on synthetic inputs: `python -m benchmarks.ground_speed`.

Times are this process's CPU; a PostgreSQL server, named with `--database`, has its own besides.
"""

import argparse
import resource
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from dstcast.config import load_settings
from dstcast.daemon.assembly import Parts
from dstcast.engine.replay import replay
from dstcast.observations import Archive
from dstcast.store.database import Database
from dstcast.store.ground import ground_forecast
from dstcast.store.peaks import peak_forecast
from dstcast.store.writer import Writer
from dstcast.times import DAY_S, MINUTE_S
from tests.ground.synthetic import magnetometer, restless_wind, write_lattice_grid
from tests.support.synthetic import START_S


def table_bytes(connection, name):
    if connection.dialect.name == "sqlite":
        query = f"SELECT sum(pgsize) FROM dbstat WHERE name LIKE '{name}%'"
    else:
        query = f"SELECT pg_total_relation_size('{name}')"
    return connection.scalar(sa.text(query))


def measure(url, ground, with_magnetometers, minutes):
    count = 3 * 1440 + minutes
    observations = restless_wind(count)
    for seed, code in enumerate(("BFE", "UPS") * with_magnetometers):
        observations |= magnetometer(code, count, seed=seed)
    began = time.process_time()
    stages = Parts.load(load_settings(models=["persistence"], ground=ground)).stages
    print(f"load {time.process_time() - began:.2f} s")
    spent_ms = {name: [] for name in ("ground", "peaks", "alerts")}

    def timed(name, connection, cycle):
        began = time.process_time()
        assert not stages[name](connection, cycle)
        spent_ms[name].append(1e3 * (time.process_time() - began))

    first_s = START_S + 3 * DAY_S
    with closing(Writer(Database(url))) as writer:
        minutes_s = range(first_s, first_s + minutes * MINUTE_S, MINUTE_S)
        replay(
            Archive(observations), writer, [], minutes_s, {n: partial(timed, n) for n in spent_ms}
        )
        with writer.transaction() as connection:
            for table in (ground_forecast, peak_forecast):
                rows = connection.scalar(sa.select(sa.func.count()).select_from(table))
                row_bytes = table_bytes(connection, table.name) / rows
                print(
                    f"{table.name}: {rows / minutes:.0f} rows a minute, {row_bytes:.0f} bytes each"
                )
    for name, (first, *later) in spent_ms.items():
        assert len(later) == minutes - 1, "the stage failed"
        print(f"{name}: first {first:.0f} ms, median {np.median(later):.1f}, most {max(later):.0f}")
    print(f"at most {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB resident")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--substations", type=int, default=1000, help="0, or a multiple of 40")
    parser.add_argument("--rms", action="store_true", help="the grid gets ten-minute RMS too")
    parser.add_argument("--no-magnetometers", action="store_true")
    parser.add_argument("--minutes", type=int, default=40)
    parser.add_argument("--database", help="an empty database; by default a temporary SQLite file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = arguments.substations // 40
        # Far from the stations, the grid gets peaks alone, as a PSS/E case does.
        grid = (
            write_lattice_grid(Path(folder), rows, 40, west=11 if arguments.rms else -100)
            if rows
            else None
        )
        url = arguments.database or f"sqlite:///{folder}/ground.sqlite"
        measure(url, {"grid": grid}, not arguments.no_magnetometers, arguments.minutes)


if __name__ == "__main__":
    main()
