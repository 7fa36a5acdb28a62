"""The service's own state."""

from typing import Annotated

from fastapi import APIRouter, Query

from dstcast.status import Status, read_status
from dstcast.web.api.parameters import NoParameters
from dstcast.web.service import TheService

router = APIRouter(tags=["status"])


@router.get("/status")
def status(service: TheService, _query: Annotated[NoParameters, Query()]) -> Status:
    """What `dstcast status --json` prints: the age of each input, and the state of each model."""
    with service.read() as connection:
        return read_status(connection, service.clock())
