"""The query parameters that several routes share."""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, get_origin, get_type_hints

from fastapi import Request
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from dstcast.errors import FormatError
from dstcast.store.declaration import Lengths
from dstcast.times import DAY_S, parse_iso
from dstcast.web.refusals import ParameterError

EARLIEST_S = parse_iso("1900-01-01")
LATEST_S = parse_iso("2200-01-01")
LARGEST_PAGE = 5000
# An unescaped plus sign arrives as a blank.
_LOST_PLUS = re.compile(r"(:\d\d(?:\.\d+)?) (\d\d(?::?\d\d)?)$")

Item = TypeVar("Item")


def _read_time(text: str) -> int:
    try:
        time_s = parse_iso(_LOST_PLUS.sub(r"\1+\2", text))
    except FormatError as error:
        raise ValueError(str(error)) from None
    if not EARLIEST_S <= time_s < LATEST_S:
        raise ValueError("expected a time between the years 1900 and 2200")
    return time_s


def _split_commas(values: list[Any]) -> list[Any]:
    return [part for value in values for part in str(value).split(",")]


Moment = Annotated[
    int | None,
    BeforeValidator(_read_time),
    WithJsonSchema({"type": "string", "examples": ["2024-05-10T18:00:00Z"]}),
]
Name = Annotated[str, Field(pattern=r"^[^\x00-\x1f]+$", max_length=200)]
Several = Annotated[list[Item], Field(max_length=50), BeforeValidator(_split_commas)]
"""Repeated, or separated by commas."""


class NoParameters(BaseModel):
    """A misspelt parameter is an error, not a silently wider answer."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Formatted(NoParameters):
    format: Literal["json", "csv"] = "json"


class AsOf(Formatted):
    at: Moment = Field(None, description="Answer as of this past time, instead of now")

    def as_of_s(self, now_s: int) -> int:
        return now_s if self.at is None else min(self.at, now_s)


class Period(Formatted):
    start: Moment = Field(None, description="ISO 8601, inclusive; UTC unless it names a zone")
    end: Moment = Field(None, description="Exclusive; by default the present")


class Paged(Period):
    limit: int | None = Field(
        None, ge=1, le=LARGEST_PAGE, description="Rows a page; by default 1000, or for CSV all"
    )
    cursor: str | None = Field(None, max_length=2000, description="From the page before")


def bound_period(
    start_s: int | None, end_s: int | None, present_s: int, lengths: Lengths, prefix: str = ""
) -> tuple[int, int]:
    """The period with its defaults filled in, or a refusal. `prefix` starts the two names."""
    usual_days, most_days = lengths
    if end_s is None:
        ahead = start_s is not None and start_s > present_s
        end_s = min(start_s + DAY_S, LATEST_S - 1) if start_s and ahead else present_s + 1
    if start_s is None:
        start_s = max(end_s - usual_days * DAY_S, EARLIEST_S)
    if end_s <= start_s:
        raise ParameterError(f"{prefix}end", f"must be after {prefix}start")
    if end_s - start_s > most_days * DAY_S:
        problem = f"must be at most {most_days} days after {prefix}start; ask for a part at a time"
        raise ParameterError(f"{prefix}end", problem)
    return start_s, end_s


async def refuse_repeats(request: Request) -> None:
    """Otherwise the last value would win, silently."""
    counts = Counter(name for name, _ in request.query_params.multi_items())
    for name, count in counts.items():
        if count > 1 and name not in _list_parameters(request.scope["endpoint"]):
            raise ParameterError(name[:100], "is given more than once")


@cache
def _list_parameters(endpoint: Callable[..., Any]) -> set[str]:
    query = get_type_hints(endpoint).get("query", NoParameters)
    return {n for n, field in query.model_fields.items() if get_origin(field.annotation) is list}
