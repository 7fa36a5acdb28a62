"""Running verification."""

from dataclasses import asdict, fields
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from dstcast.times import HOUR_S, floor_to, to_iso
from dstcast.web.api.parameters import Lengths, Period, bound_period
from dstcast.web.api.schemas import Rows, answers
from dstcast.web.api.tables import encode_rows
from dstcast.web.running_scores import Score, read_running_scores
from dstcast.web.service import Service, TheService

router = APIRouter(tags=["scores"])


class Entrant(BaseModel):
    model: str
    mode: str


class Report(Rows):
    start: datetime
    end: datetime
    left_out: list[Entrant] = Field(description="Those with too few forecasts to be compared")


@router.get("/scores", responses=answers(Score, Report))
async def scores(service: TheService, query: Annotated[Period, Query()]) -> Response:
    """Hourly forecasts against settled Dst, on the same target hours for every model.

    By default 30 days, and at most 92. `skill` is 1 − MSE / MSE of persistence, `coverage_90` the
    share of hours inside the 90% band, and a storm hour one at −50 nT or lower.
    """
    present_s = floor_to(service.clock(), HOUR_S) - 1
    start_s, end_s = bound_period(query.start, query.end, present_s, Lengths(30, 92))
    body, media_type = await service.scores.recall(
        (start_s, end_s, query.format), lambda: _scores(service, start_s, end_s, query.format)
    )
    return Response(body, media_type=media_type)


def _scores(service: Service, start_s: int, end_s: int, form: str) -> tuple[bytes, str]:
    with service.read_at_length() as connection:
        found = read_running_scores(connection, start_s, end_s)
    left_out = [entrant._asdict() for entrant in found.left_out]
    heading = {"start": to_iso(start_s), "end": to_iso(end_s), "left_out": left_out}
    names = [item.name for item in fields(Score)]
    return encode_rows([asdict(score) for score in found.scores], names, form, heading)
