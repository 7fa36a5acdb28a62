import pytest

from tests.web.site import NOW_S, Site, copy_database, fill_with_storm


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
    with Site(copy_database(storm_sqlite, sqlite_url)) as site:
        yield site
