"""What a reverse proxy and a far client need: links that lead back, and small replies."""

import re

import pytest

from tests.web.site import Site

ROOT = "https://rwc.example.org/dst"
NGINX = {"host": "rwc.example.org", "x-forwarded-proto": "https", "x-forwarded-prefix": "/dst/"}


def links(site, headers):
    page = site.client.get("/api/v1/forecast?limit=1", headers=headers)
    feed = site.client.get("/cap/feed.xml", headers=headers).text
    moved = site.client.get("/public/", headers=headers).headers["location"]
    documents = re.findall(r'href="([^"]*)"', feed)
    assert len(documents) > 1
    return [page.json()["next"], page.links["next"]["url"], moved, *documents]


@pytest.mark.parametrize(
    ("headers", "root"),
    [
        (NGINX, ROOT),
        (NGINX | {"x-forwarded-port": "443"}, ROOT),
        (NGINX | {"x-forwarded-port": "8443"}, "https://rwc.example.org:8443/dst"),
        (NGINX | {"host": "inner", "x-forwarded-host": "rwc.example.org, middle"}, ROOT),
        ({"forwarded": 'for=a;Proto=https;host="[::1]:8443", proto=http'}, "https://[::1]:8443"),
        ({"host": "a", "x-forwarded-proto": "javascript", "x-forwarded-prefix": '/">'}, "http://a"),
    ],
)
def test_links_follow_the_proxys_headers(one_site, headers, root):
    for link in links(one_site, headers):
        assert link.startswith(f"{root}/")
        assert one_site.client.get(link.removeprefix(root)).status_code == 200


def test_a_public_url_outranks_any_header(storm_sqlite):
    with Site(storm_sqlite, public_url=f"{ROOT}/") as site:
        for link in links(site, {"x-forwarded-host": "elsewhere"}):
            assert re.match(rf"{ROOT}/\w", link)


@pytest.mark.parametrize(
    "path", ["/api/v1/forecast/latest", "/api/v1/forecast?format=csv", "/page/view", "/"]
)
def test_replies_are_compressed_for_those_who_ask(one_site, path):
    packed, plain, again = (
        one_site.client.get(path, headers={"accept-encoding": coding})
        for coding in ("gzip", "identity", "gzip")
    )
    assert packed.content == plain.content == again.content
    assert "content-encoding" not in plain.headers
    assert again.num_bytes_downloaded < plain.num_bytes_downloaded / 2


@pytest.mark.parametrize(("query", "code"), [("resolve_references=no", 1412), ("depth=all", 1413)])
def test_hapi_has_a_code_for_each_option_of_its_catalog(one_site, query, code):
    assert one_site.get(f"/hapi/catalog?{query}", 400).json()["status"]["code"] == code
