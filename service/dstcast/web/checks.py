"""Whether the process lives, and whether its forecasts are fresh."""

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from dstcast.status import FRESH_FOR_S
from dstcast.store.forecasts import read_newest_issue_time
from dstcast.times import describe_duration
from dstcast.web.refusals import RETRY_SOON
from dstcast.web.service import TheService

router = APIRouter(include_in_schema=False)


@router.get("/healthz")
async def lives() -> Response:
    # Asynchronous, so that it answers even when every worker thread waits for the database.
    return JSONResponse({"detail": "alive"})


@router.get("/readyz")
def is_ready(service: TheService) -> Response:
    now_s = service.clock()
    with service.read() as connection:
        issued_s = read_newest_issue_time(connection, now_s)
    if issued_s is None:
        problem = "no forecast has been issued yet"
    elif now_s - issued_s > FRESH_FOR_S:
        problem = f"the newest forecast is {describe_duration(now_s - issued_s)} old"
    else:
        return JSONResponse({"detail": "ready"})
    return JSONResponse({"detail": problem}, 503, RETRY_SOON)
