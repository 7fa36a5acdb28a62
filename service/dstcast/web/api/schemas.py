"""The shapes that OpenAPI declares. A row's comes from its table, so the two cannot drift apart."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field, create_model

from dstcast.store.declaration import SHARED_TERMS, Term
from dstcast.store.sql import Time
from dstcast.web.encoding import CSV_TYPE
from dstcast.web.vocabulary import TERMS

_JSON_COLUMNS = {"path_nt": list[float], "error_nt": list[float], "facts": dict[str, Any]}


class Refusal(BaseModel):
    detail: str


class BadParameter(Refusal):
    parameter: str = Field(description="The name of the parameter at fault")


class Rows(BaseModel):
    """Every row, in one answer."""


class Page(Rows):
    next: str | None = Field(description="The address of the next page, if there is one")


REFUSALS: dict[int | str, dict[str, Any]] = {
    401: {"model": Refusal, "description": "The token is set, and was not given"},
    422: {"model": BadParameter, "description": "A parameter is wrong"},
    503: {"model": Refusal, "description": "The database is away, busy or not yet migrated"},
}


def row_model(
    name: str, columns: Iterable[sa.ColumnElement[Any]], terms: Mapping[str, Term] = TERMS
) -> type[BaseModel]:
    fields: dict[str, Any] = {str(column.key): _field(column, terms) for column in columns}
    return create_model(name, **fields)


def _field(column: sa.ColumnElement[Any], terms: Mapping[str, Term]) -> tuple[Any, Any]:
    name = str(column.key)
    kind: Any = datetime if isinstance(column.type, Time) else _JSON_COLUMNS.get(name)
    kind = kind or column.type.python_type
    term = terms.get(name) or SHARED_TERMS.get(name)
    words = term and term.meaning + (f" ({term.unit})" if term.unit else "")
    return kind | None if column.nullable else kind, Field(description=words)


def answers(row: type, heading: type[Rows] = Rows) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`: the heading's keys and `data` in JSON, or the rows alone in CSV."""
    rows: Any = list
    model = create_model(
        f"{row.__name__}{heading.__name__}", __base__=heading, data=(rows[row], ...)
    )
    return {200: {"model": model, "content": {CSV_TYPE: {"schema": {"type": "string"}}}}}
