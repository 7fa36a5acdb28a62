"""Ground disturbance and induced currents, ten minutes at a time."""

from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from dstcast.ground.estimates import PlaceKind, Quantity
from dstcast.store import ground
from dstcast.store.listings import list_ground
from dstcast.store.sql import Time
from dstcast.times import HOUR_S
from dstcast.web.api.parameters import AsOf, Formatted, Lengths, Name, Paged, bound_period
from dstcast.web.api.schemas import Page, answers, row_model
from dstcast.web.api.tables import answer_page, answer_rows
from dstcast.web.service import TheService

router = APIRouter(prefix="/ground", tags=["ground"])
GroundModel = Annotated[
    Literal["ensemble", "elman", "nowcast"],
    Field(description="`ensemble` is the forecast to read; `nowcast` comes from magnetometers"),
]

_FORECAST = list_ground(PlaceKind.STATION, "").columns
_POSITION = [ground.ground_place.c[name] for name in ("latitude", "longitude")]
_PLACED = [*_FORECAST, *_POSITION, ground.ground_place.c.substation]
_MAP = [
    sa.Column("valid_at", Time, nullable=False),
    *_POSITION,
    *(sa.Column(name.value, sa.Double) for name in (Quantity.DX, Quantity.DY, Quantity.FIELD)),
]


class GroundQuery(Paged):
    kind: PlaceKind = PlaceKind.STATION
    model: GroundModel = "ensemble"
    place: Name | None = None
    quantity: Quantity | None = None


@router.get("/forecast", responses=answers(row_model("GroundForecast", _FORECAST), Page))
def ground_forecasts(
    service: TheService, request: Request, query: Annotated[GroundQuery, Query()]
) -> Response:
    """By the start of the ten minutes that are forecast: at most 31 days."""
    period_s = bound_period(query.start, query.end, service.clock() + HOUR_S, Lengths(1, 31))
    listing = list_ground(query.kind, query.model, query.place, query.quantity)
    return answer_page(service, request, query, listing, period_s)


class MapQuery(AsOf):
    model: GroundModel = "ensemble"


class LatestQuery(MapQuery):
    kind: PlaceKind = PlaceKind.STATION
    most_exposed: int | None = Field(
        None, ge=1, le=1_000_000, description="Only so many substations or transformers"
    )


@router.get("/latest", responses=answers(row_model("PlacedForecast", _PLACED)))
def latest_ground(service: TheService, query: Annotated[LatestQuery, Query()]) -> Response:
    """The newest ten minutes, however old: check `valid_at`. A grid's most exposed come first."""
    as_of_s = query.as_of_s(service.clock())
    with service.read() as connection:
        rows = ground.read_newest_ground(
            connection, as_of_s, query.kind, query.model, most_exposed=query.most_exposed
        )
    return answer_rows(rows, [str(column.key) for column in _PLACED], query.format)


@router.get("/map", responses=answers(row_model("MapPoint", _MAP)))
def regional_map(service: TheService, query: Annotated[MapQuery, Query()]) -> Response:
    """The newest ten minutes at 88 points over southern Sweden, interpolated between stations."""
    with service.read() as connection:
        rows = ground.read_regional_map(connection, query.as_of_s(service.clock()), query.model)
    names = [column.name for column in _MAP]
    return answer_rows([{n: row.get(n) for n in names} for row in rows], names, query.format)


class PlacesQuery(Formatted):
    kind: PlaceKind | None = None


@router.get("/places", responses=answers(row_model("Place", ground.ground_place.columns)))
def places(service: TheService, query: Annotated[PlacesQuery, Query()]) -> Response:
    """Every station, site, substation and transformer that has been forecast."""
    with service.read() as connection:
        rows = ground.read_places(connection, query.kind)
    return answer_rows(rows, ground.ground_place.columns.keys(), query.format)
