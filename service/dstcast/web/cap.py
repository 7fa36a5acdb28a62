"""Alerts as CAP 1.2 documents, and the Atom feed that aggregators poll."""

import re

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from dstcast.alerts.cap import CAP_MEDIA_TYPE, FEED_MEDIA_TYPE, render_cap, render_feed
from dstcast.store import alerts
from dstcast.times import DAY_S
from dstcast.web.links import outside
from dstcast.web.service import TheService

router = APIRouter(prefix="/cap", include_in_schema=False)
_FEED_REACH_S = 2 * DAY_S


@router.get("")
@router.get("/")
def to_feed(request: Request) -> Response:
    return RedirectResponse("feed.xml" if request.url.path.endswith("/") else "cap/feed.xml")


@router.get("/feed.xml")
def feed(service: TheService, request: Request) -> Response:
    """The last two days' messages, and any older one whose event is still open."""
    now_s = service.clock()
    with service.read() as connection:
        recent = alerts.read_messages(connection, now_s - _FEED_REACH_S, now_s + 1)
        still_open = alerts.read_current_messages(connection, now_s)
    messages = list({message["id"]: message for message in recent + still_open}.values())
    folder_url = outside(request.scope, request.url.replace(query="")).removesuffix("feed.xml")
    body = render_feed(messages, service.settings.alerts.sender, folder_url, now_s)
    return Response(body, media_type=FEED_MEDIA_TYPE)


@router.get("/{message_id}.xml")
def document(service: TheService, message_id: str) -> Response:
    with service.read() as connection:
        possible = re.fullmatch(r"[\w-]{1,100}", message_id, re.ASCII)
        story = alerts.read_story(connection, message_id) if possible else []
    if not story:
        raise HTTPException(404, "there is no message with this id")
    return Response(render_cap(story, service.settings.alerts.sender), media_type=CAP_MEDIA_TYPE)
