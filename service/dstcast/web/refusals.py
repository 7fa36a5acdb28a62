"""Every way of saying no, each in the form that its route's clients expect."""

from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from dstcast.store.database import DatabaseError
from dstcast.web.hapi.status import Code, HapiError, envelope

OPEN_PATHS = ("/public", "/healthz", "/readyz")
"""Served without the token."""
RETRY_SOON = {"retry-after": "10"}


class ParameterError(Exception):
    def __init__(self, parameter: str, problem: str) -> None:
        super().__init__(f"{parameter}: {problem}")
        self.parameter = parameter


def is_hapi(path: str) -> bool:
    return path == "/hapi" or path.startswith("/hapi/")


def refuse(
    path: str, status: int, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    if is_hapi(path):
        code = Code.SERVER_ERROR if status >= 500 else Code.BAD_REQUEST
        return JSONResponse(envelope(code, detail), status, headers)
    return JSONResponse({"detail": detail}, status, headers)


def explain_failures(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def _not_served(request: Request, error: HTTPException) -> Response:
        return refuse(request.url.path, error.status_code, error.detail, error.headers)

    @app.exception_handler(DatabaseError)
    async def _database_away(request: Request, error: DatabaseError) -> Response:
        # The cause names the database's host and user, which are not for those without the token.
        private = app.state.service.settings.api_token and request.url.path in OPEN_PATHS
        detail = "the database cannot be read" if private else str(error)
        return refuse(request.url.path, 503, detail, RETRY_SOON)

    @app.exception_handler(HapiError)
    async def _hapi_refusal(_request: Request, error: HapiError) -> Response:
        return JSONResponse(envelope(error.code, str(error)), error.code.http_status)

    @app.exception_handler(ParameterError)
    async def _bad_parameter(_request: Request, error: ParameterError) -> Response:
        return JSONResponse({"detail": str(error), "parameter": error.parameter}, 422)

    @app.exception_handler(RequestValidationError)
    async def _invalid(request: Request, error: RequestValidationError) -> Response:
        first = error.errors()[0]
        problem = "no such parameter" if first["type"] == "extra_forbidden" else first["msg"]
        name = str(first["loc"][1])[:100]
        problem = problem.removeprefix("Value error, ")
        return await _bad_parameter(request, ParameterError(name, problem))
