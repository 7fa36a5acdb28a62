"""The `dstcast` command. Each command imports what it needs when it runs, to start quickly."""

import os
import sys

from dstcast.errors import DstcastError, UsageError


def main() -> None:
    # The matrices are small, so further threads would only spin. NumPy reads this as it loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", os.environ.get("OMP_NUM_THREADS", "1"))
    from dstcast.cli.app import app

    try:
        app()
    except DstcastError as error:
        print("dstcast:", " ".join(str(error).split()), file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
