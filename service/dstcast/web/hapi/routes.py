"""The five endpoints. Queries are read by hand, because HAPI has its own code for each fault."""

import csv
import io
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa
from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse

from dstcast import __version__
from dstcast.store.health import read_last_cycle
from dstcast.store.sql import Row
from dstcast.times import DAY_S, floor_to, to_iso
from dstcast.web.encoding import CSV_TYPE
from dstcast.web.hapi.datasets import FILL, TIME, Dataset, Parameter, find_datasets
from dstcast.web.hapi.status import Code, HapiError, envelope
from dstcast.web.hapi.times import parse_time
from dstcast.web.present import exercise_label
from dstcast.web.service import TheService

router = APIRouter(prefix="/hapi", include_in_schema=False)
_OLD_NAMES = {"id": "dataset", "time.min": "start", "time.max": "stop"}


@router.get("")
@router.get("/")
def landing(request: Request) -> Response:
    return RedirectResponse("about" if request.url.path.endswith("/") else "hapi/about")


@router.get("/about")
def about(service: TheService, request: Request) -> Response:
    _read_query(request)
    server = {
        "id": service.settings.alerts.sender,
        "title": "Forecasts of Dst and ground currents",
        "contact": service.settings.contact or "the operator of this server",
        "x_software": f"dstcast {__version__}",
    }
    return JSONResponse(envelope() | server)


@router.get("/capabilities")
def capabilities(request: Request) -> Response:
    _read_query(request)
    return JSONResponse(envelope() | {"outputFormats": ["csv"], "catalogDepthOptions": ["dataset"]})


@router.get("/catalog")
def catalog(service: TheService, request: Request) -> Response:
    if _read_query(request, "depth", "resolve_references").get("depth", "dataset") != "dataset":
        raise HapiError(Code.BAD_DEPTH, "the only depth is dataset")
    with service.read_at_length() as connection:
        entries = [{"id": found.id, "title": found.title} for found in find_datasets(connection)]
    return JSONResponse(envelope() | {"catalog": entries})


@router.get("/info")
def info(service: TheService, request: Request) -> Response:
    query = _read_query(request, "dataset", "parameters", "resolve_references")
    with service.read() as connection:
        dataset = _find_dataset(connection, query)
        described = _describe(connection, dataset, _choose_parameters(dataset, query))
    return JSONResponse(envelope() | described)


@router.get("/data")
def data(service: TheService, request: Request) -> Response:
    query = _read_query(request, "dataset", "start", "stop", "parameters", "include", "format")
    if query.get("format", "csv") != "csv":
        raise HapiError(Code.BAD_FORMAT, "the only format is csv")
    if query.get("include", "header") != "header":
        raise HapiError(Code.BAD_INCLUDE, "only header can be included")
    with service.read_at_length() as connection:
        dataset = _find_dataset(connection, query)
        parameters = _choose_parameters(dataset, query)
        start_s, stop_s = _read_period(dataset, query)
        text = io.StringIO()
        records = dataset.read(connection, start_s, stop_s)
        csv.writer(text, lineterminator="\n").writerows(_cells(r, parameters) for r in records)
        body = text.getvalue()
        if "include" in query:
            status = envelope() if body else envelope(Code.NO_DATA, "OK - no data for time range")
            header = status | _describe(connection, dataset, parameters) | {"format": "csv"}
            body = "".join(f"#{line}\n" for line in json.dumps(header, indent=1).split("\n")) + body
    return Response(body, media_type=CSV_TYPE)


def _read_query(request: Request, *allowed: str) -> dict[str, str]:
    query: dict[str, str] = {}
    for given, value in request.query_params.multi_items():
        name = _OLD_NAMES.get(given, given)
        if name not in allowed:
            names = ", ".join(allowed) or "none"
            raise HapiError(Code.UNKNOWN_QUERY_NAME, f"unknown API parameter name; known: {names}")
        if name in query:
            raise HapiError(Code.BAD_REQUEST, f"{name} is given more than once")
        query[name] = value
    if query.get("resolve_references", "true") not in ("true", "false"):
        raise HapiError(Code.BAD_RESOLVE_REFERENCES, "resolve_references is true or false")
    return query


def _find_dataset(connection: sa.Connection, query: dict[str, str]) -> Dataset:
    if "dataset" not in query:
        raise HapiError(Code.BAD_REQUEST, "dataset is missing")
    for dataset in find_datasets(connection, query["dataset"]):
        if dataset.id == query["dataset"]:
            return dataset
    raise HapiError(Code.UNKNOWN_DATASET, "unknown dataset id; see the catalog")


def _choose_parameters(dataset: Dataset, query: dict[str, str]) -> Sequence[Parameter]:
    if not query.get("parameters"):
        return dataset.parameters
    place_of = {parameter["name"]: place for place, parameter in enumerate(dataset.parameters)}
    names = query["parameters"].split(",")
    if not set(names) <= set(place_of):
        raise HapiError(Code.UNKNOWN_PARAMETER, "unknown dataset parameter; see the info")
    places = [place_of[name] for name in names]
    if places != sorted(set(places)):
        raise HapiError(Code.BAD_ORDER, "parameters are out of order or repeated")
    return [dataset.parameters[place] for place in sorted({0, *places})]


def _dates(dataset: Dataset) -> tuple[int, int]:
    """Whole days, and one to spare, so that a client may ask for today before it has a record."""
    return floor_to(dataset.first_s, DAY_S), floor_to(dataset.last_s, DAY_S) + 2 * DAY_S


def _read_period(dataset: Dataset, query: dict[str, str]) -> tuple[int, int]:
    start_s, stop_s = (parse_time(query.get(name, "")) for name in ("start", "stop"))
    if start_s is None:
        raise HapiError(Code.BAD_START, "start is missing, or not a time like 2024-05-10T17:00Z")
    if stop_s is None:
        raise HapiError(Code.BAD_STOP, "stop is missing, or not a time like 2024-05-10T17:00Z")
    if start_s >= stop_s:
        raise HapiError(Code.START_NOT_BEFORE_STOP, "start is not before stop")
    first_s, last_s = _dates(dataset)
    if start_s < first_s or stop_s > last_s:
        words = f"time outside valid range, {to_iso(first_s)} to {to_iso(last_s)}"
        raise HapiError(Code.OUTSIDE_RANGE, words)
    if stop_s - start_s > dataset.longest_days * DAY_S:
        raise HapiError(Code.TOO_MUCH, f"ask for at most {dataset.longest_days} days at a time")
    return math.ceil(start_s), math.ceil(stop_s)


def _describe(
    connection: sa.Connection, dataset: Dataset, parameters: Sequence[Parameter]
) -> dict[str, Any]:
    first_s, last_s = _dates(dataset)
    cycle = read_last_cycle(connection)
    exercise = exercise_label(cycle["origin"] if cycle else None) or ()
    sample_s = max(first_s, floor_to(dataset.last_s, DAY_S) - DAY_S)
    described = {
        "startDate": to_iso(first_s),
        "stopDate": to_iso(last_s),
        "sampleStartDate": to_iso(sample_s),
        "sampleStopDate": to_iso(last_s - DAY_S),
        "cadence": dataset.cadence,
        "maxRequestDuration": f"P{dataset.longest_days}D",
        "timeStampLocation": "begin",
        "description": ". ".join([dataset.title, *exercise]),
        "parameters": list(parameters),
    }
    return described | ({"citation": dataset.citation} if dataset.citation else {})


def _cells(record: Row, parameters: Sequence[Parameter]) -> Iterator[Any]:
    yield to_iso(record[TIME])
    for parameter in parameters[1:]:
        value = record.get(parameter["name"])
        for cell in value if isinstance(value, list) else [value]:
            yield FILL if cell is None else cell
