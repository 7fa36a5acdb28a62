"""The `dstcast` command. Each command imports what it needs when it runs, to start quickly."""

import gc
import io
import os
import sys

from dstcast.errors import DstcastError, UsageError


def main() -> None:
    # The matrices are small, so further threads would only spin. NumPy reads this as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
    # What the imports make all stays, and each collection would look at it again.
    gc.set_threshold(20_000)
    # Names from users' files, and our own signs and rules, do not fit an ASCII locale.
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_ascii = sys.stdout.encoding == "ascii"
        sys.stdout.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")
    from dstcast.cli.app import app

    try:
        app()
    except DstcastError as error:
        print("dstcast:", " ".join(str(error).split()), file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
