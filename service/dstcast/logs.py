"""Logs go to stderr, one event a line."""

import logging
import sys
from contextlib import suppress
from typing import Literal

import structlog


class _Stderr:
    def _write(self, line: str) -> None:
        with suppress(OSError):  # A full disk under the log must not stop a forecast.
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = exception = _write


def configure_logs(log_format: Literal["text", "json"] = "text", level: int = logging.INFO) -> None:
    # Plain tracebacks: the rich kind prints local variables, and those hold secrets.
    text = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(), exception_formatter=structlog.dev.plain_traceback
    )
    as_json = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="%Y-%m-%dT%H:%M:%SZ", utc=True),
            *(as_json if log_format == "json" else [text]),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Stderr(),
    )
    # Apprise logs its URLs, which are secrets; the scheduler remarks on every slow job.
    for noisy in ("apprise", "apscheduler"):
        logging.getLogger(noisy).setLevel(logging.CRITICAL)
