"""Forecasts of Dst, and storm outlooks."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from dstcast.models.base import Mode
from dstcast.solarwind.inputs import HORIZONS
from dstcast.status import FRESH_FOR_S
from dstcast.store import listings
from dstcast.store.forecasts import (
    forecast,
    read_newest_issue,
    read_newest_issue_time,
    storm_outlook,
)
from dstcast.store.health import Origin, read_last_cycle
from dstcast.store.sql import Row
from dstcast.times import HOUR_S
from dstcast.web.api.parameters import AsOf, Lengths, Moment, Name, Paged, Several, bound_period
from dstcast.web.api.schemas import Page, Rows, answers, row_model
from dstcast.web.api.tables import answer_page, answer_rows
from dstcast.web.refusals import ParameterError
from dstcast.web.service import Service, TheService

router = APIRouter(tags=["forecasts"])
Forecast = row_model("Forecast", forecast.columns)
Outlook = row_model("Outlook", storm_outlook.columns)
_LENGTHS = Lengths(usual_days=1, most_days=92)


class LatestQuery(AsOf):
    model: Several[Name] = Field([])
    mode: Several[Mode] = Field([])


class Latest(Rows):
    issued_at: datetime | None = Field(description="Null until there is a forecast")
    age_s: int | None
    stale: bool = Field(description="There is no forecast, or it is over three minutes old")
    origin: Origin | None = Field(description="Anything but `live` is an exercise")


@router.get("/forecast/latest", responses=answers(Forecast, Latest))
async def latest_forecast(service: TheService, query: Annotated[LatestQuery, Query()]) -> Response:
    """The newest cycle's forecasts. The one to read comes first; a withheld model is absent."""
    as_of_s = query.as_of_s(service.clock())
    issued_s = await run_in_threadpool(_newest_issue_time, service, as_of_s)
    rows: list[Row] = []
    origin = None
    if issued_s is not None:
        # An issue never changes, so its rows are read once and not again during a cycle.
        rows, origin = await service.issues.recall(issued_s, lambda: _issue(service, issued_s))
    for name, wanted in (("model", query.model), ("mode", query.mode)):
        rows = [row for row in rows if not wanted or row[name] in wanted]
    heading: Row = {"issued_at": None, "age_s": None, "stale": True, "origin": origin}
    if rows:
        age_s = as_of_s - rows[0]["issued_at"]
        heading |= {"issued_at": issued_s, "age_s": age_s, "stale": age_s > FRESH_FOR_S}
    return answer_rows(rows, forecast.columns.keys(), query.format, heading)


def _newest_issue_time(service: Service, as_of_s: int) -> int | None:
    with service.read() as connection:
        return read_newest_issue_time(connection, as_of_s)


def _issue(service: Service, issued_s: int) -> tuple[list[Row], str | None]:
    with service.read() as connection:
        cycle = read_last_cycle(connection, issued_s)
        return read_newest_issue(connection, issued_s), cycle["origin"] if cycle else None


class OutlookQuery(Paged):
    model: Several[Name] = Field([])
    preliminary: bool | None = Field(None, description="False for the hourly ones alone")


class ForecastQuery(OutlookQuery):
    mode: Several[Mode] = Field([])
    horizon_h: Several[Annotated[int, Field(ge=1, le=HORIZONS)]] = Field([])
    valid_start: Moment = Field(None, description="The first target hour")
    valid_end: Moment = Field(None, description="The end of the target hours, exclusive")


@router.get("/forecast", responses=answers(Forecast, Page))
def forecasts(
    service: TheService, request: Request, query: Annotated[ForecastQuery, Query()]
) -> Response:
    """Forecasts by time of issue (`start`, `end`), by target hour, or both: at most 92 days."""
    now_s = service.clock()
    valid_s = pinned_s = None
    if query.valid_start is None and query.valid_end is None:
        start_s, end_s = bound_period(query.start, query.end, now_s, _LENGTHS)
    else:
        reach_s = now_s + HORIZONS * HOUR_S
        valid_s = bound_period(query.valid_start, query.valid_end, reach_s, _LENGTHS, "valid_")
        pinned_s = {"valid_start": valid_s[0], "valid_end": valid_s[1]}
        if query.start is not None and query.end is not None and query.end <= query.start:
            raise ParameterError("end", "must be after start")
        start_s, end_s = listings.issue_period(*valid_s)
        start_s = start_s if query.start is None else max(start_s, query.start)
        end_s = end_s if query.end is None else min(end_s, query.end)
    listing = listings.list_forecasts(
        models=query.model,
        modes=[mode.value for mode in query.mode],
        horizons_h=query.horizon_h,
        preliminary=query.preliminary,
        valid_s=valid_s,
    )
    return answer_page(service, request, query, listing, (start_s, end_s), pinned_s)


@router.get("/outlook", responses=answers(Outlook, Page))
def storm_outlooks(
    service: TheService, request: Request, query: Annotated[OutlookQuery, Query()]
) -> Response:
    """The expected course of storms in progress, by time of issue: at most 92 days."""
    period_s = bound_period(query.start, query.end, service.clock(), _LENGTHS)
    listing = listings.list_outlooks(models=query.model, preliminary=query.preliminary)
    return answer_page(service, request, query, listing, period_s)
