"""The two pages, and the data that the operators' page polls."""

from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from dstcast.solarwind.inputs import HORIZONS
from dstcast.store.database import DatabaseError
from dstcast.store.health import read_last_cycle
from dstcast.times import MINUTE_S
from dstcast.web.api.parameters import Moment, NoParameters
from dstcast.web.encoding import JSON_TYPE, to_json
from dstcast.web.page import public
from dstcast.web.page.view import Window, read_view
from dstcast.web.refusals import RETRY_SOON
from dstcast.web.service import Service, TheService

STATIC = Path(__file__).parents[1] / "static"
router = APIRouter(include_in_schema=False)


class ViewQuery(NoParameters):
    at: Moment = None
    hours: int = Field(24, ge=6, le=168)
    horizon: int = Field(1, ge=1, le=HORIZONS)


@router.get("/")
def operators_page(service: TheService) -> Response:
    """Without the database it is still the page, which says so and keeps trying."""
    try:
        _edition(service, service.clock())
    except DatabaseError:
        return HTMLResponse((STATIC / "index.html").read_bytes(), 503, RETRY_SOON)
    return FileResponse(STATIC / "index.html")


@router.get("/page/view")
async def view(service: TheService, query: Annotated[ViewQuery, Query()]) -> Response:
    now_s = service.clock()
    as_of_s = now_s if query.at is None else min(query.at, now_s)
    window = Window(as_of_s, as_of_s < now_s, query.hours, query.horizon)

    def read() -> bytes:
        with service.read() as connection:
            return to_json(read_view(connection, window, now_s))

    edition = await run_in_threadpool(_edition, service, now_s)
    return Response(await service.page.recall((edition, query), read), media_type=JSON_TYPE)


@router.get("/public")
async def public_page(service: TheService) -> Response:
    now_s = service.clock()

    def read() -> bytes:
        with service.read() as connection:
            return public.render_present(connection, now_s)

    headers = {"content-security-policy": public.CONTENT_POLICY}
    try:
        edition = await run_in_threadpool(_edition, service, now_s)
        return HTMLResponse(await service.page.recall(edition, read), headers=headers)
    except DatabaseError:
        return HTMLResponse(public.render_unavailable(now_s), 503, headers | RETRY_SOON)


def _edition(service: Service, now_s: int) -> tuple[int, int | None]:
    """A page changes with the minute and with each cycle, and no more often."""
    with service.read() as connection:
        cycle = read_last_cycle(connection, now_s)
    return now_s // MINUTE_S, cycle["issued_at"] if cycle else None
