"""Messages as CAP 1.2, and the Atom feed that lists them."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

from dstcast.store.alerts import Change
from dstcast.store.sql import Row
from dstcast.times import HOUR_S, to_iso

CAP_MEDIA_TYPE = "application/cap+xml"
FEED_MEDIA_TYPE = "application/atom+xml"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def render_cap(story: Sequence[Row], sender: str) -> bytes:
    """The last message of `story`, referring to the earlier ones. The schema fixes the order."""
    *earlier, message = story
    change = Change(message["change"])
    withdrawn = change in (Change.CANCELLED, Change.LAPSED)
    past = change.ends_event or message.get("expired")
    all_clear = change is Change.CLEARED and not message.get("expired")
    alert = ElementTree.Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2")
    _add(alert, identifier=message["id"], sender=sender, sent=_cap_time(message["sent_at"]))
    kind = "Cancel" if withdrawn else "Update" if earlier else "Alert"
    _add(alert, status=message["status"], msgType=kind, scope="Public")
    if earlier:
        triples = (f"{sender},{row['id']},{_cap_time(row['sent_at'])}" for row in earlier)
        _add(alert, references=" ".join(triples))

    onset_s = message["onset_at"]
    soon = onset_s is None or onset_s <= message["sent_at"]
    later = onset_s is not None and onset_s > message["sent_at"] + HOUR_S
    urgency = "Past" if past else "Immediate" if soon else "Future" if later else "Expected"
    info = ElementTree.SubElement(alert, "info")
    _add(
        info,
        language="en",
        category="Geo",
        event=f"Space weather: {message['rule'].replace('_', ' ')}",
        responseType="AllClear" if all_clear else "Monitor",
        urgency="Unknown" if withdrawn else urgency,
        severity=message["severity"].capitalize(),
        certainty=message["certainty"].capitalize(),
        effective=_cap_time(message["sent_at"]),
    )
    if onset_s is not None:
        _add(info, onset=_cap_time(onset_s))
    _add(info, expires=_cap_time(message["expires_at"]), senderName=sender)
    _add(info, headline=message["headline"], description=message["text"])
    for name, value in message["facts"].items():
        if value is not None:
            _add(ElementTree.SubElement(info, "parameter"), valueName=name, value=str(value))
    _add(ElementTree.SubElement(info, "area"), areaDesc="Earth")
    return _serialise(alert)


def render_feed(messages: Sequence[Row], sender: str, folder_url: str, now_s: int) -> bytes:
    """Each entry links to `folder_url` + its message's id + `.xml`."""
    feed = ElementTree.Element("feed", xmlns="http://www.w3.org/2005/Atom")
    updated_s = max((message["sent_at"] for message in messages), default=now_s)
    _add(feed, id=f"urn:dstcast:{sender}:alerts", title=f"Space-weather alerts from {sender}")
    _add(feed, updated=to_iso(updated_s))
    _add(ElementTree.SubElement(feed, "author"), name=sender)
    for message in messages:
        entry = ElementTree.SubElement(feed, "entry")
        _add(entry, id=f"urn:dstcast:{sender}:{message['id']}", title=message["headline"])
        _add(entry, updated=to_iso(message["sent_at"]), summary=message["text"])
        href = _NOT_XML.sub("", f"{folder_url}{message['id']}.xml")
        ElementTree.SubElement(entry, "link", rel="alternate", type=CAP_MEDIA_TYPE, href=href)
    return _serialise(feed)


def _add(parent: ElementTree.Element, /, **children: str) -> None:
    for tag, text in children.items():
        ElementTree.SubElement(parent, tag).text = _NOT_XML.sub("", text)


def _cap_time(time_s: int) -> str:
    return to_iso(time_s).replace("Z", "-00:00")


def _serialise(root: ElementTree.Element) -> bytes:
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document
