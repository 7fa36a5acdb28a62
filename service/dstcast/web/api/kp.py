"""Observed Kp, and what others say of the days ahead."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from dstcast.days_ahead import DaysAhead, read_days_ahead
from dstcast.observations import Kind
from dstcast.relayed import Notice
from dstcast.store.declaration import Lengths
from dstcast.store.kp import latest_kp
from dstcast.store.listings import list_observations
from dstcast.store.observations import TABLES
from dstcast.store.paging import list_table
from dstcast.store.relayed import bulletin
from dstcast.web.api.parameters import NoParameters, Paged, Several, bound_period
from dstcast.web.api.schemas import Page, answers, row_model
from dstcast.web.api.tables import answer_page
from dstcast.web.service import TheService

router = APIRouter()
_LENGTHS = Lengths(usual_days=7, most_days=366)


@router.get(
    "/observations/kp", tags=["kp"], responses=answers(row_model("Kp", latest_kp.columns), Page)
)
def kp(service: TheService, request: Request, query: Annotated[Paged, Query()]) -> Response:
    """The best value of each three hours, the running ones included: at most 366 days."""
    period_s = bound_period(query.start, query.end, service.clock(), _LENGTHS)
    return answer_page(service, request, query, list_table(latest_kp), period_s)


@router.get(
    "/observations/kp/vintages",
    tags=["kp"],
    responses=answers(row_model("KpVintage", TABLES[Kind.KP].columns), Page),
)
def kp_vintages(
    service: TheService, request: Request, query: Annotated[Paged, Query()]
) -> Response:
    """Every value that each source gave, and when it was first seen: at most 366 days."""
    period_s = bound_period(query.start, query.end, service.clock(), _LENGTHS)
    return answer_page(service, request, query, list_observations(Kind.KP), period_s)


@router.get("/days-ahead", tags=["days ahead"])
def days_ahead(service: TheService, _query: Annotated[NoParameters, Query()]) -> DaysAhead:
    """Official watches and warnings in force, the three-day forecast of Kp, and expected CMEs."""
    with service.read() as connection:
        return read_days_ahead(connection, service.clock())


class BulletinQuery(Paged):
    kind: Several[Notice] = Field([])


@router.get(
    "/providers/bulletins",
    tags=["days ahead"],
    responses=answers(row_model("Bulletin", bulletin.columns, {}), Page),
)
def bulletins(
    service: TheService, request: Request, query: Annotated[BulletinQuery, Query()]
) -> Response:
    """SWPC's messages and DONKI's CMEs with each revision, by time of issue: at most 366 days."""
    period_s = bound_period(query.start, query.end, service.clock(), _LENGTHS)
    key = [bulletin.c.issued_at, *bulletin.primary_key]
    listing = list_table(bulletin, key, kind=[kind.value for kind in query.kind])
    return answer_page(service, request, query, listing, period_s)
