"""The routes of every table of forecasts, built from its declaration."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, BeforeValidator, Field, create_model
from starlette.concurrency import run_in_threadpool

from dstcast.status import FRESH_FOR_S
from dstcast.store.declaration import Filter, ForecastTable, Route
from dstcast.store.forecast_tables import FORECAST_TABLES
from dstcast.store.health import Origin, read_last_cycle
from dstcast.store.sql import Row
from dstcast.times import HOUR_S
from dstcast.web.api.parameters import AsOf, Moment, Name, Paged, Several, bound_period
from dstcast.web.api.schemas import Page, Rows, answers, row_model
from dstcast.web.api.tables import answer_page, answer_rows
from dstcast.web.refusals import ParameterError
from dstcast.web.service import TheService

router = APIRouter()


class Latest(Rows):
    issued_at: datetime | None = Field(description="Null until there is a forecast")
    age_s: int | None
    stale: bool = Field(description="There is no forecast, or it is over three minutes old")
    origin: Origin | None = Field(description="Anything but `live` is an exercise")


class ByTarget(Paged):
    valid_start: Moment = Field(None, description="The start of the first target interval")
    valid_end: Moment = Field(None, description="The end of the target intervals, exclusive")


def _query_type(route: Route, base: type[BaseModel], filters: Sequence[Filter]) -> Any:
    fields: dict[str, Any] = {by.column: _query_field(by) for by in filters}
    return Annotated[create_model(route.operation, __base__=base, **fields), Query()]


def _query_field(by: Filter) -> tuple[Any, Any]:
    kind: Any = Name if by.values is str else by.values
    if isinstance(by.values, range):
        kind = Annotated[int, Field(ge=by.values[0], le=by.values[-1])]
    elif isinstance(by.values, tuple):
        spelt = {str(value): value for value in by.values}
        kind = Annotated[Literal[by.values], BeforeValidator(lambda text: spelt.get(text, text))]
    if by.several:
        return Several[kind], Field([], description=by.meaning)
    return kind | None if by.default is None else kind, Field(by.default, description=by.meaning)


def _add_latest(table: ForecastTable, route: Route, row: type) -> None:
    filters = [by for by in table.filters if by.several]
    names = [column.name for column in table.columns]

    async def latest(service: TheService, query: Any) -> Response:
        as_of_s = query.as_of_s(service.clock())

        def read_issue_time() -> int | None:
            with service.read() as connection:
                return table.read_newest_issue_time(connection, as_of_s)

        def read_issue(issued_s: int) -> tuple[list[Row], str | None]:
            with service.read() as connection:
                cycle = read_last_cycle(connection, issued_s)
                origin = cycle["origin"] if cycle else None
                return table.read_newest_issue(connection, issued_s), origin

        issued_s = await run_in_threadpool(read_issue_time)
        rows: list[Row] = []
        origin = None
        if issued_s is not None:
            # An issue never changes, so its rows are read once and not again during a cycle.
            key = table, issued_s
            rows, origin = await service.issues.recall(key, lambda: read_issue(issued_s))
        for by in filters:
            if wanted := getattr(query, by.column):
                rows = [row for row in rows if row[by.column] in wanted]
        heading: Row = {"issued_at": None, "age_s": None, "stale": True, "origin": origin}
        if rows:
            age_s = as_of_s - rows[0]["issued_at"]
            heading |= {"issued_at": issued_s, "age_s": age_s, "stale": age_s > FRESH_FOR_S}
        return answer_rows(rows, names, query.format, heading)

    latest.__annotations__["query"] = _query_type(route, AsOf, filters)
    router.get(
        route.path,
        name=route.operation,
        description=f"{route.summary}.",
        tags=[table.tag],
        responses=answers(row, Latest),
    )(latest)


def _add_period(table: ForecastTable, route: Route, row: type) -> None:
    def period(service: TheService, request: Request, query: Any) -> Response:
        now_s = service.clock()
        valid_s = pinned_s = None
        if table.targets and (query.valid_start, query.valid_end) != (None, None):
            reach_s = now_s + table.targets.reach_s
            asked_s = query.valid_start, query.valid_end
            valid_s = bound_period(*asked_s, reach_s, table.lengths, "valid_")
            pinned_s = {"valid_start": valid_s[0], "valid_end": valid_s[1]}
            period_s = _within(table.issue_period(*valid_s), query)
        else:
            # A table that is read by `valid_at` has rows beyond the present.
            present_s = now_s if table.key[0].name == "issued_at" else now_s + HOUR_S
            period_s = bound_period(query.start, query.end, present_s, table.lengths)
        wanted = {by.column: getattr(query, by.column) for by in table.filters}
        listing = table.listing(valid_s, **wanted)
        return answer_page(service, request, query, listing, period_s, pinned_s)

    base = ByTarget if table.targets else Paged
    period.__annotations__["query"] = _query_type(route, base, table.filters)
    router.get(
        route.path,
        name=route.operation,
        description=f"{route.summary}: at most {table.lengths.most_days} days.",
        tags=[table.tag],
        responses=answers(row, Page),
    )(period)


def _within(period_s: tuple[int, int], query: Paged) -> tuple[int, int]:
    if query.start is not None and query.end is not None and query.end <= query.start:
        raise ParameterError("end", "must be after start")
    start_s, end_s = period_s
    return (
        start_s if query.start is None else max(start_s, query.start),
        end_s if query.end is None else min(end_s, query.end),
    )


for _table in FORECAST_TABLES:
    _row = row_model(_table.row_name, _table.columns, _table.terms)
    if _table.latest:
        _add_latest(_table, _table.latest, _row)
    _add_period(_table, _table.period, _row)
