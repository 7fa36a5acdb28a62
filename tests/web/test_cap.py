from xml.etree import ElementTree

from capvalidator import check_schema

from dstcast.times import DAY_S
from tests.web.site import NOW_S

ATOM = {"": "http://www.w3.org/2005/Atom"}
CAP = {"": "urn:oasis:names:tc:emergency:cap:1.2"}


def listed(site):
    feed = site.client.get("/cap", follow_redirects=True)
    assert feed.headers["content-type"] == "application/atom+xml"
    return [
        link.get("href") for link in ElementTree.fromstring(feed.content).findall("*/link", ATOM)
    ]


def test_the_feed_links_to_a_valid_document_for_each_message(site):
    documents = [site.get(address).content for address in listed(site)]
    assert all(check_schema(document).passed for document in documents)
    ids = {
        ElementTree.fromstring(document).findtext("identifier", "", CAP) for document in documents
    }
    assert ids == {message["id"] for message in site.data("alerts")} != set()


def test_an_event_left_open_stays_in_the_feed(one_site):
    one_site.now_s = NOW_S + 10 * DAY_S
    assert len(listed(one_site)) == len(one_site.data("alerts/open")) > 0


def test_an_unknown_message_is_404(site):
    for name in ("msg_0", "%00"):
        assert "no message" in site.get(f"/cap/{name}.xml", 404).json()["detail"]
