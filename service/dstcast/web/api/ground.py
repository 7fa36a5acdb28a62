"""Ground disturbance and induced currents, ten minutes at a time."""

from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response
from pydantic import Field

from dstcast.ground.estimates import PlaceKind, Quantity
from dstcast.store import ground
from dstcast.store.sql import Time
from dstcast.web.api.parameters import AsOf, Formatted
from dstcast.web.api.schemas import answers, row_model
from dstcast.web.api.tables import answer_rows
from dstcast.web.service import TheService

router = APIRouter(prefix="/ground", tags=["ground"])
GroundModel = Annotated[
    Literal["ensemble", "elman", "nowcast"],
    Field(description="`ensemble` is the forecast to read; `nowcast` comes from magnetometers"),
]

_POSITION = [ground.ground_place.c[name] for name in ("latitude", "longitude")]
_PLACED = [*ground.GROUND.columns, *_POSITION, ground.ground_place.c.substation]
_MAP = [
    sa.Column("valid_at", Time, nullable=False),
    *_POSITION,
    *(sa.Column(name.value, sa.Double) for name in (Quantity.DX, Quantity.DY, Quantity.FIELD)),
]


class MapQuery(AsOf):
    model: GroundModel = "ensemble"


class LatestQuery(MapQuery):
    kind: PlaceKind = PlaceKind.STATION
    most_exposed: int | None = Field(
        None, ge=1, le=1_000_000, description="Only so many substations or transformers"
    )


@router.get("/latest", responses=answers(row_model("PlacedForecast", _PLACED, ground.GROUND.terms)))
def latest_ground(service: TheService, query: Annotated[LatestQuery, Query()]) -> Response:
    """The newest ten minutes, however old: check `valid_at`. A grid's most exposed come first."""
    as_of_s = query.as_of_s(service.clock())
    with service.read() as connection:
        rows = ground.read_newest_ground(
            connection, as_of_s, query.kind, query.model, most_exposed=query.most_exposed
        )
    return answer_rows(rows, [str(column.key) for column in _PLACED], query.format)


@router.get("/map", responses=answers(row_model("MapPoint", _MAP, ground.GROUND.terms)))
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
