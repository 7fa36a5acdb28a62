"""The CPU time of each model, and of a year's hindcast and its verification.

python -m benchmarks.model_speed [OMNI_FILE] [--models A,B]
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from dstcast.cli.options import split_list
from dstcast.cli.output import print_table
from dstcast.engine.hindcast import issue_span
from dstcast.engine.runner import initial_state, run_model
from dstcast.files.archive import read_archives
from dstcast.models.registry import load_models
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import HOUR_S
from tests.support.shared import SHARED

_SINGLE_HOURS = 50
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def _each_model(file: Path, names: list[str] | None) -> list[list[str]]:
    archive = read_archives([file])
    first_s, last_s = issue_span(archive, None, None)
    inputs = build_inputs(archive, first_s - HOUR_S, (last_s - first_s) // HOUR_S)
    rows = []
    for model in load_models(names):
        started_s = time.thread_time()
        state, _ = run_model(model, initial_state(model), inputs)
        whole_s = time.thread_time() - started_s
        for hour in range(_SINGLE_HOURS):
            run_model(model, state, inputs[hour : hour + 1])
        hour_s = (time.thread_time() - started_s - whole_s) / _SINGLE_HOURS
        rows.append([model.name, f"{1000 * hour_s:.1f}", f"{whole_s:.2f}"])
    return rows


def _command(*arguments: object) -> list[str]:
    program = [sys.executable, "-c", "from dstcast.cli import main; main()", *map(str, arguments)]
    child = subprocess.Popen(program, stdout=subprocess.DEVNULL, env=os.environ | _ONE_THREAD)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"dstcast {arguments[0]} failed")
    cpu_s = usage.ru_utime + usage.ru_stime
    return [f"dstcast {arguments[0]}", f"{cpu_s:.1f}", f"{usage.ru_maxrss / 1024:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = SHARED / "data" / "omni2" / "omni2_2024.dat.xz"
    parser.add_argument("file", type=Path, nargs="?", default=default)
    parser.add_argument("--models")
    arguments = parser.parse_args()
    chosen = ["--models", arguments.models] if arguments.models else []
    with TemporaryDirectory() as scratch:
        out = Path(scratch) / "hindcast.csv"
        commands = [
            _command("hindcast", arguments.file, "--out", out, *chosen),
            _command("verify", out),
        ]
    print_table("Whole commands", ["", "CPU (s)", "peak memory (MB)"], commands)
    rows = _each_model(arguments.file, split_list(arguments.models))
    print_table("CPU of each model", ["model", "one hour (ms)", "the file (s)"], rows)


if __name__ == "__main__":
    main()
