"""The token, the health checks, and what is served while the database is away."""

from contextlib import closing

import pytest

from dstcast.store.database import Database
from tests.support.postgres import Postgres, free_port
from tests.web.site import NOW_S, Site, copy_database

TOKEN = "pass: wörd"
OTHER_ROUTES = ["/", "/page/view", "/metrics", "/cap/feed.xml", "/hapi/catalog"]


def data_routes(site):
    return [*site.client.get("/openapi.json", auth=("", TOKEN)).json()["paths"], *OTHER_ROUTES]


def test_the_token_guards_all_but_the_public_page_and_the_checks(storm_sqlite):
    with Site(storm_sqlite, api_token=TOKEN) as site:
        for path in [*data_routes(site), "/openapi.json", "/static/main.js", "/hapi/about"]:
            assert "Basic" in site.get(path, 401).headers["www-authenticate"]
            assert site.client.get(path, auth=("anyone", TOKEN)).status_code == 200
            site.get(path, 401)  # Though the answer may now be in memory.
        for path in ("/public", "/healthz", "/readyz"):
            site.get(path)
        site.get("/public/", 401)
        for header, status in {
            f"Bearer {TOKEN}": 200,
            f"bearer  {TOKEN}": 200,
            f"Bearer {TOKEN}x": 401,
            "Bearer": 401,
            TOKEN: 401,
            "Basic å": 401,
            "Basic abc": 401,
        }.items():
            answer = site.client.get("/metrics", headers={"authorization": header.encode()})
            assert answer.status_code == status, header
        document = site.client.get("/openapi.json", auth=("", TOKEN)).json()
        assert document["security"] == [{"token": []}]


def test_nothing_but_get_and_head(one_site):
    for path in data_routes(one_site):
        head = one_site.client.head(path)
        assert (head.status_code, head.content) == (200, b""), path
        refusal = one_site.client.post(path)
        assert (refusal.status_code, refusal.headers["allow"]) == (405, "GET, HEAD")


def test_ready_only_while_the_forecast_is_fresh(site):
    site.now_s = NOW_S + 180
    site.get("/readyz")
    site.now_s += 420
    assert site.get("/readyz", 503).json() == {"detail": "the newest forecast is 10 min old"}
    site.get("/healthz")


@pytest.mark.first_start
def test_unmigrated_is_503_and_empty_is_not(database_url):
    with Site(database_url) as site:
        site.get("/healthz")
        for path in [*data_routes(site), "/public", "/readyz"]:
            assert site.get(path, 503).headers["retry-after"]
        assert "dstcast run" in site.get("/api/v1/status", 503).json()["detail"]
        assert site.get("/hapi/catalog", 503).json()["status"]["code"] == 1500
        with closing(Database(database_url)) as database:
            database.migrate()
        for path in [*data_routes(site), "/public"]:
            site.get(path)
        assert site.get("/readyz", 503).json() == {"detail": "no forecast has been issued yet"}
        assert site.get("/api/v1/forecast/latest").json()["stale"]


def test_it_recovers_by_itself_when_postgresql_comes_back(storm_sqlite):
    with closing(Postgres()) as server, Site(copy_database(storm_sqlite, server.url())) as site:
        site.get("/api/v1/forecast/latest")
        server.stop()
        site.now_s += 1
        site.get("/healthz")
        for path in ("/readyz", "/api/v1/forecast/latest", "/page/view", "/public"):
            site.get(path, 503)
        server.start()
        for path in ("/readyz", "/api/v1/forecast/latest", "/page/view", "/public"):
            site.get(path)


@pytest.mark.parametrize("path", ["/readyz", "/public"])
def test_open_routes_do_not_name_the_database(path):
    url = f"postgresql://keeper:hunter2@127.0.0.1:{free_port()}/vault"
    with Site(url, api_token=TOKEN) as site:
        assert "keeper" not in site.get(path, 503).text
        told = site.client.get("/api/v1/status", auth=("", TOKEN)).text
        assert "keeper" in told
        assert "hunter2" not in told
