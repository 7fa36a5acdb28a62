"""What a check reports: one line for each thing tried."""

from dataclasses import dataclass
from enum import StrEnum


class Result(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"


@dataclass(frozen=True)
class Finding:
    name: str
    result: Result
    detail: str
    advice: str = ""
    """What to do, where something is wrong."""
    state: str | None = None
    """A feed's state, as `dstcast status` would name it."""
    age_s: int | None = None
    """Of a feed's newest valid sample."""


@dataclass(frozen=True)
class Report:
    release: str
    checked_at: str
    could_forecast: bool
    checks: list[Finding]
