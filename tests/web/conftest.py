import shutil
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import sync_playwright

from dstcast.store.database import parse_url
from tests.web.site import NOW_S, WALL, Site, copy_database, fill_with_storm

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="session")
def storm_sqlite(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('storm')}/dstcast.sqlite"
    fill_with_storm(url)
    return url


@pytest.fixture(scope="session")
def _sqlite_site(storm_sqlite):
    with Site(storm_sqlite) as site:
        yield site


@pytest.fixture(scope="session")
def _postgresql_site(storm_sqlite, postgres):
    with Site(copy_database(storm_sqlite, postgres.create_database())) as site:
        yield site


@pytest.fixture(params=["sqlite", "postgresql"])
def site(request):
    """The storm on each database. Shared, so a test may set its clock but not write to it."""
    shared = request.getfixturevalue(f"_{request.param}_site")
    shared.now_s = NOW_S
    return shared


@pytest.fixture
def one_site(_sqlite_site):
    """The same, for tests in which the kind of database plays no part."""
    _sqlite_site.now_s = NOW_S
    return _sqlite_site


@pytest.fixture
def own_site(storm_sqlite, sqlite_url):
    """A copy of the storm to write to."""
    source, target = (
        sqlite3.connect(parse_url(url).database) for url in (storm_sqlite, sqlite_url)
    )
    with closing(source), closing(target):
        source.backup(target)
    with Site(sqlite_url) as site:
        yield site


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        flags = [*OFFLINE, "--disable-gpu", "--disable-quic"]
        with closing(playwright.chromium.launch(executable_path=program, args=flags)) as launched:
            yield launched


@pytest.fixture
def visit(browser):
    """Fails the test on any script error, refusal by the content policy, or other host."""
    pages, faults = [], []

    def open_page(site, path="/", viewport=WALL, login=""):
        page = browser.new_page(viewport=viewport, timezone_id="Asia/Kathmandu")
        pages.append(page)
        page.on("pageerror", faults.append)
        page.on("console", lambda m: "Failed to load" in m.text or faults.append(m.text))
        page.on("request", lambda r: f":{site.port}/" in r.url or faults.append(r.url))
        page.goto(site.url.replace("//", f"//{login}") + path)
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
