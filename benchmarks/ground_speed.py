"""What the ground stage adds to a cycle, on synthetic inputs: `python -m benchmarks.ground_speed`.

Times are this process's CPU; a PostgreSQL server, named with `--database`, has its own besides.
"""

import argparse
import resource
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import sqlalchemy as sa

from dstcast.engine.ground_stage import GroundStage
from dstcast.engine.replay import replay
from dstcast.ground.settings import GroundSettings
from dstcast.observations import Archive
from dstcast.store.database import Database
from dstcast.store.ground import ground_forecast
from dstcast.store.writer import Writer
from dstcast.times import DAY_S, MINUTE_S
from tests.ground.synthetic import magnetometer, restless_wind, write_lattice_grid
from tests.support.synthetic import START_S


def table_bytes(connection):
    if connection.dialect.name == "sqlite":
        query = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE 'ground_forecast%'"
    else:
        query = "SELECT pg_total_relation_size('ground_forecast')"
    return connection.scalar(sa.text(query))


def measure(url, grid, with_magnetometers, minutes):
    count = 3 * 1440 + minutes
    observations = restless_wind(count)
    for seed, code in enumerate(("BFE", "UPS") * with_magnetometers):
        observations |= magnetometer(code, count, seed=seed)
    began = time.process_time()
    stage = GroundStage.load(GroundSettings(grid=grid))
    load_s, spent_s = time.process_time() - began, []

    def timed(connection, cycle):
        began = time.process_time()
        stage(connection, cycle)
        spent_s.append(time.process_time() - began)

    first_s = START_S + 3 * DAY_S
    with closing(Writer(Database(url))) as writer:
        minutes_s = range(first_s, first_s + minutes * MINUTE_S, MINUTE_S)
        replay(Archive(observations), writer, [], minutes_s, {"ground": timed})
        with writer.transaction() as connection:
            rows = connection.scalar(sa.select(sa.func.count()).select_from(ground_forecast))
            row_bytes = table_bytes(connection) / rows
    assert len(spent_s) == minutes, "the stage failed"
    print(f"load {load_s:.2f} s; cold first cycle {1e3 * spent_s[0]:.0f} ms")
    print(f"later: median {1e3 * np.median(spent_s):.1f} ms, most {1e3 * max(spent_s[1:]):.0f} ms")
    resident_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{row_bytes:.0f} bytes a row; at most {resident_mb:.0f} MB resident")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--substations", type=int, default=2000, help="0, or a multiple of 40")
    parser.add_argument("--no-magnetometers", action="store_true")
    parser.add_argument("--minutes", type=int, default=40)
    parser.add_argument("--database", help="an empty database; by default a temporary SQLite file")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rows = arguments.substations // 40
        grid = write_lattice_grid(Path(folder), rows, 40) if rows else None
        url = arguments.database or f"sqlite:///{folder}/ground.sqlite"
        measure(url, grid, not arguments.no_magnetometers, arguments.minutes)


if __name__ == "__main__":
    main()
