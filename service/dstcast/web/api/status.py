"""The service's own state, and its verdict on the weather."""

from typing import Annotated

from fastapi import APIRouter, Query

from dstcast.status import Status, read_status
from dstcast.store.verdicts import read_verdict
from dstcast.verdict import Verdict
from dstcast.web.api.parameters import Moment, NoParameters
from dstcast.web.service import TheService

router = APIRouter(tags=["status"])


@router.get("/status")
def status(service: TheService, _query: Annotated[NoParameters, Query()]) -> Status:
    """What `dstcast status --json` prints: the age of each input, and the state of each model."""
    with service.read() as connection:
        return read_status(connection, service.clock())


class VerdictQuery(NoParameters):
    at: Moment = None


@router.get("/verdict")
def verdict(service: TheService, query: Annotated[VerdictQuery, Query()]) -> Verdict:
    """Calm, unsure, or a storm possible, expected or in progress: the words of the pages."""
    now_s = service.clock()
    as_of_s = now_s if query.at is None else min(query.at, now_s)
    with service.read() as connection:
        return read_verdict(connection, as_of_s, past=as_of_s < now_s)
