"""The `dstcast` command as a user runs it."""

import os
import subprocess
import sys

COMMAND = (sys.executable, "-m", "dstcast")


def dstcast(*arguments, status=0, **environment):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
