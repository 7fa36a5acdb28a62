"""Puts the routes together."""

from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.staticfiles import StaticFiles

from dstcast import __version__
from dstcast.config import Settings
from dstcast.store.database import Database
from dstcast.times import Clock
from dstcast.web import cap, checks, metrics
from dstcast.web.api import alerts, forecasts, ground, kp, observations, scores, status
from dstcast.web.api.parameters import refuse_repeats
from dstcast.web.api.schemas import REFUSALS
from dstcast.web.guard import Guard
from dstcast.web.hapi import routes as hapi
from dstcast.web.links import OutsideRedirects
from dstcast.web.page import routes as page
from dstcast.web.refusals import explain_failures
from dstcast.web.service import Service
from dstcast.web.shortcut import Shortcut


def create_app(database: Database, clock: Clock, settings: Settings) -> FastAPI:
    """Touches the database only when asked something, so it may be away or empty."""
    # FastAPI's own documentation pages load their scripts from other hosts.
    app = FastAPI(
        title="dstcast",
        version=__version__,
        summary="Forecasts of Dst and of ground currents. Read-only; all times are UTC.",
        docs_url=None,
        redoc_url=None,
    )
    app.state.service = Service(database, clock, settings)
    api = APIRouter(prefix="/api/v1", responses=REFUSALS, dependencies=[Depends(refuse_repeats)])
    for part in (forecasts, observations, alerts, scores, ground, kp, status):
        api.include_router(part.router)
    for router in (checks.router, api, hapi.router, cap.router, metrics.router, page.router):
        app.include_router(router)
    app.mount("/static", StaticFiles(directory=page.STATIC))
    explain_failures(app)
    app.add_middleware(OutsideRedirects)
    # Higher levels cost several times the CPU, which the cycles share, for a tenth less.
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.add_middleware(Shortcut, path="/api/v1/forecast/latest", clock=clock)
    # Added last, so it comes first: nothing remembered gets past the token.
    app.add_middleware(Guard, token=settings.api_token)
    if settings.api_token:
        _declare_token(app)
    return app


def _declare_token(app: FastAPI) -> None:
    """The guard is no dependency of the routes, so FastAPI does not know of it."""
    undeclared = app.openapi

    def declared() -> dict[str, Any]:
        document = undeclared()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return document | {"security": [{"token": []}]}

    app.openapi = declared  # type: ignore[method-assign]
