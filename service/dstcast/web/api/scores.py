"""Running verification."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from dstcast.store.declaration import Lengths
from dstcast.times import HOUR_S, floor_to, to_iso
from dstcast.web.api.parameters import Period, bound_period
from dstcast.web.api.schemas import Rows, answers
from dstcast.web.api.tables import encode_rows
from dstcast.web.running_scores import (
    GroundScore,
    Score,
    read_running_ground_scores,
    read_running_scores,
)
from dstcast.web.service import SCORES_KEPT_S, Service, TheService

router = APIRouter(tags=["scores"])
Scored = tuple[Any, Sequence[Any], dict[str, Any]]
"""A dataclass, its rows, and further keys for the JSON."""


class Entrant(BaseModel):
    model: str
    mode: str


class Span(Rows):
    start: datetime
    end: datetime


class Report(Span):
    left_out: list[Entrant] = Field(description="Those with too few forecasts to be compared")


@router.get("/scores", responses=answers(Score, Report))
async def scores(service: TheService, query: Annotated[Period, Query()]) -> Response:
    """Hourly forecasts against settled Dst, on the same target hours for every model.

    By default 30 days, and at most 92. `skill` is 1 − MSE / MSE of persistence, `coverage_90` the
    share of hours inside the 90% band, and a storm hour one at −50 nT or lower.
    """
    return await _remembered(service, query, Lengths(30, 92), _dst_scores)


def _dst_scores(connection: sa.Connection, start_s: int, end_s: int) -> Scored:
    found = read_running_scores(connection, start_s, end_s)
    left_out = [entrant._asdict() for entrant in found.left_out]
    return Score, found.scores, {"left_out": left_out}


@router.get("/ground/scores", responses=answers(GroundScore, Span))
async def ground_scores(service: TheService, query: Annotated[Period, Query()]) -> Response:
    """Station forecasts against magnetometers, in log10 of the RMS; empty without magnetometers.

    By time of issue: by default 7 days, and at most 31.
    """
    return await _remembered(service, query, Lengths(7, 31), _ground_scores)


def _ground_scores(connection: sa.Connection, start_s: int, end_s: int) -> Scored:
    return GroundScore, read_running_ground_scores(connection, start_s, end_s), {}


async def _remembered(
    service: Service,
    query: Period,
    lengths: Lengths,
    score: Callable[[sa.Connection, int, int], Scored],
) -> Response:
    now_s = service.clock()
    start_s, end_s = bound_period(query.start, query.end, floor_to(now_s, HOUR_S) - 1, lengths)

    def work_out() -> tuple[bytes, str]:
        with service.read_at_length() as connection:
            row_type, rows, notes = score(connection, start_s, end_s)
        heading = {"start": to_iso(start_s), "end": to_iso(end_s), **notes}
        names = [item.name for item in fields(row_type)]
        return encode_rows([asdict(row) for row in rows], names, query.format, heading)

    key = score, start_s, end_s, query.format, now_s // SCORES_KEPT_S
    body, media_type = await service.scores.recall(key, work_out)
    return Response(body, media_type=media_type)
