"""The `dstcast` command. Each command imports what it needs when it runs, to start quickly."""

import sys

from dstcast.cli.app import app
from dstcast.errors import DstcastError, UsageError


def main() -> None:
    try:
        app()
    except DstcastError as error:
        print("dstcast:", " ".join(str(error).split()), file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
