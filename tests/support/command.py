"""The `dstcast` command as a user runs it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from dstcast.cli import main
from tests.support.forks import FORKS

REPOSITORY = Path(__file__).parents[2]
COMMAND = (sys.executable, "-m", "dstcast")


def _main(arguments, environment, outputs):
    os.environ.clear()
    os.environ.update(environment)
    for stream, path in zip((sys.stdout, sys.stderr), outputs, strict=True):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), stream.fileno())
    sys.argv = ["dstcast", *arguments]
    main()


def _run_forked(arguments, environment):
    with tempfile.TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        process = FORKS.Process(target=_main, args=(arguments, environment, outputs))
        process.start()
        process.join()
        texts = (path.read_text() for path in outputs)
        return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def dstcast(*arguments, status=0, **environment):
    """In a new interpreter if the test sets a variable, which Python may read as it starts."""
    arguments, whole = list(map(str, arguments)), os.environ | environment
    if environment:
        done = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, env=whole)
    else:
        done = _run_forked(arguments, whole)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def installed(program):
    """A tool's path. Skips the test where it is absent, which CI does not allow."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return shutil.which(program, path=path) or pytest.skip(f"{program} is not installed")
