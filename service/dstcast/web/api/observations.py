"""Measurements as they were received: unscreened, and timed where they were made."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from dstcast.observations import Kind
from dstcast.store import listings
from dstcast.store.declaration import Lengths
from dstcast.store.observations import TABLES
from dstcast.web.api.parameters import Name, Paged, Several, bound_period
from dstcast.web.api.schemas import Page, answers, row_model
from dstcast.web.api.tables import answer_page
from dstcast.web.service import TheService

router = APIRouter(prefix="/observations", tags=["observations"])
Dst = row_model("Dst", listings.latest_dst.columns)
DstVintage = row_model("DstVintage", TABLES[Kind.DST].columns)
_HOURS = Lengths(usual_days=1, most_days=366)
_MINUTES = Lengths(usual_days=1, most_days=31)


@router.get("/dst", responses=answers(Dst, Page))
def dst(service: TheService, request: Request, query: Annotated[Paged, Query()]) -> Response:
    """Kyoto's quick-look Dst, the newest value of each hour: at most 366 days."""
    period_s = bound_period(query.start, query.end, service.clock(), _HOURS)
    return answer_page(service, request, query, listings.list_dst(), period_s)


@router.get("/dst/vintages", responses=answers(DstVintage, Page))
def dst_vintages(
    service: TheService, request: Request, query: Annotated[Paged, Query()]
) -> Response:
    """Every value that each hour has had, and when it was first seen: at most 366 days."""
    period_s = bound_period(query.start, query.end, service.clock(), _HOURS)
    return answer_page(service, request, query, listings.list_observations(Kind.DST), period_s)


class SourceQuery(Paged):
    source: Several[Name] = Field([])


def _add_route(kind: Kind, what: str) -> None:
    def measurements(
        service: TheService, request: Request, query: Annotated[SourceQuery, Query()]
    ) -> Response:
        period_s = bound_period(query.start, query.end, service.clock(), _MINUTES)
        listing = listings.list_observations(kind, query.source)
        return answer_page(service, request, query, listing, period_s)

    row = row_model(f"{kind.capitalize()}Observation", TABLES[kind].columns)
    router.add_api_route(
        f"/{kind}",
        measurements,
        name=kind.value,
        description=f"{what}: at most {_MINUTES.most_days} days.",
        responses=answers(row, Page),
    )


_add_route(Kind.FIELD, "The magnetic field at L1, each minute")
_add_route(Kind.PLASMA, "The plasma at L1, each minute")
_add_route(Kind.POSITION, "Where each spacecraft was, each hour")
_add_route(Kind.GROUND, "The field at magnetometers, each minute")
_add_route(Kind.GIC, "The current at the centre's own meters, each minute, as received")
