"""Libraries that only some formats need."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dstcast.errors import DstcastError, FormatError


def require(module: str, extra: str, format_name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise FormatError(
            f"{format_name} needs {module}: install the extra, pip install 'dstcast[{extra}]'"
        ) from None


@contextmanager
def reading_with_library(format_name: str) -> Iterator[None]:
    """These libraries meet a damaged file with whatever exception their code happens to raise."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except DstcastError:
        raise
    except Exception as error:
        raise FormatError(f"not readable as {format_name} ({error!r:.120})") from None
