"""Answers a request for rows: as one list, as a page, or as a whole period of CSV."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import msgspec
import sqlalchemy as sa
from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from dstcast.store.paging import Key, Listing
from dstcast.store.sql import Row
from dstcast.times import to_iso
from dstcast.web.api.parameters import EARLIEST_S, LATEST_S, Paged
from dstcast.web.encoding import CSV_TYPE, JSON_TYPE, to_csv, to_json, with_iso_times
from dstcast.web.links import outside
from dstcast.web.refusals import ParameterError
from dstcast.web.service import Service

_USUAL_PAGE = 1000
_KEY_TIME = Annotated[int, msgspec.Meta(ge=EARLIEST_S, lt=LATEST_S)]
_KEY_TEXT = Annotated[str, msgspec.Meta(pattern=r"^[^\x00]*$")]
_KEY_COUNT = Annotated[int, msgspec.Meta(ge=0, lt=2**31)]


def encode_rows(
    rows: Sequence[Row], names: Sequence[str], form: str, heading: Row | None = None
) -> tuple[bytes, str]:
    """A body and its media type. JSON has the heading's keys beside `data`."""
    shown = map(with_iso_times, rows)
    if form == "csv":
        return to_csv([names, *([row[name] for name in names] for row in shown)]), CSV_TYPE
    return to_json({**with_iso_times(heading or {}), "data": list(shown)}), JSON_TYPE


def answer_rows(
    rows: Sequence[Row], names: Sequence[str], form: str, heading: Row | None = None
) -> Response:
    body, media_type = encode_rows(rows, names, form, heading)
    return Response(body, media_type=media_type)


def answer_page(
    service: Service,
    request: Request,
    query: Paged,
    listing: Listing,
    period_s: tuple[int, int],
    pinned_s: Mapping[str, int] | None = None,
) -> Response:
    """The next page's address fixes the period, or `pinned_s`, so that it stays put."""
    limit = query.limit or _USUAL_PAGE
    names = [str(column.key) for column in listing.columns]

    def read(after: Key | None) -> tuple[list[Row], Key | None]:
        with service.read_at_length() as connection:
            rows = listing.read(connection, *period_s, after, limit + 1)
        return rows[:limit], listing.key_of(rows[limit - 1]) if len(rows) > limit else None

    def whole_period(rows: list[Row], last: Key | None) -> Iterator[bytes]:
        yield encode_rows(rows, names, "csv")[0]
        while last is not None:
            rows, last = read(last)
            yield to_csv(with_iso_times(row).values() for row in rows)

    rows, last = read(None if query.cursor is None else _decode_cursor(query.cursor, listing))
    if query.format == "csv" and query.limit is None:
        return StreamingResponse(whole_period(rows, last), media_type=CSV_TYPE)
    following = None
    if last is not None:
        pinned_s = pinned_s or {"start": period_s[0], "end": period_s[1]}
        times = {name: to_iso(time_s) for name, time_s in pinned_s.items()}
        cursor = base64.urlsafe_b64encode(to_json(last)).decode().rstrip("=")
        following = outside(request.scope, request.url.include_query_params(**times, cursor=cursor))
    response = answer_rows(rows, names, query.format, {"next": following})
    if following:
        response.headers["link"] = f'<{following}>; rel="next"'
    return response


def _key_kind(column: sa.Column[Any]) -> Any:
    if column.name.endswith("_at"):
        return _KEY_TIME
    return _KEY_COUNT if column.type.python_type is int else _KEY_TEXT


def _decode_cursor(cursor: str, listing: Listing) -> Key:
    kinds = [_key_kind(column) for column in listing.key]
    try:
        values = msgspec.json.decode(base64.urlsafe_b64decode(cursor + "=="), type=list)
        return [msgspec.convert(value, kind) for value, kind in zip(values, kinds, strict=True)]
    except (ValueError, RecursionError, msgspec.MsgspecError):
        raise ParameterError("cursor", "is not one that this route gave out") from None
