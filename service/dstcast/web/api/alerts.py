"""Alert messages."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from dstcast.store.alerts import alert_message, read_current_messages
from dstcast.store.declaration import Lengths
from dstcast.store.listings import list_alerts
from dstcast.web.api.parameters import AsOf, Name, Paged, Several, bound_period
from dstcast.web.api.schemas import Page, answers, row_model
from dstcast.web.api.tables import answer_page, answer_rows
from dstcast.web.service import TheService

router = APIRouter(prefix="/alerts", tags=["alerts"])
Alert = row_model("Alert", alert_message.columns)


class AlertQuery(Paged):
    rule: Several[Name] = Field([])
    event_id: Several[Name] = Field([])


@router.get("", responses=answers(Alert, Page))
def alerts(
    service: TheService, request: Request, query: Annotated[AlertQuery, Query()]
) -> Response:
    """Messages by the time that they were sent: by default 30 days, and at most 366."""
    period_s = bound_period(query.start, query.end, service.clock(), Lengths(30, 366))
    listing = list_alerts(rules=query.rule, events=query.event_id)
    return answer_page(service, request, query, listing, period_s)


@router.get("/open", responses=answers(Alert))
def open_alerts(service: TheService, query: Annotated[AsOf, Query()]) -> Response:
    """The newest message of each open event. None is an all-clear only if forecasts are fresh."""
    with service.read() as connection:
        rows = read_current_messages(connection, query.as_of_s(service.clock()))
    return answer_rows(rows, alert_message.columns.keys(), query.format)
