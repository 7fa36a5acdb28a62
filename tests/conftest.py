import gc
import os
import shutil
from contextlib import closing
from functools import partial

import pytest
import structlog
from hypothesis import settings

from dstcast.store.database import Database
from dstcast.store.writer import Writer
from tests.support.postgres import Postgres

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")
# The default renderer takes seconds over each traceback that a test provokes.
_renderer = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
structlog.configure(processors=[*structlog.get_config()["processors"][:-1], _renderer])


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail any test that would be skipped")


def pytest_collection_finish():
    # Every library is loaded by now, and each full collection would walk through all of them.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skip((yield), collector.config)


def _without_skip(report, config):
    if report.skipped and config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"not run: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path_factory):
    """No test reads the developer's configuration or touches their database."""
    for name in [name for name in os.environ if name.startswith("DSTCAST_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.getbasetemp() / "data-home"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server


def _migrated(url):
    with closing(Database(url)) as database:
        database.migrate()
        return database.url.database


@pytest.fixture(scope="session")
def _sqlite_template(tmp_path_factory):
    return _migrated(f"sqlite:///{tmp_path_factory.mktemp('template')}/dstcast.sqlite")


@pytest.fixture(scope="session")
def _postgresql_template(postgres):
    return _migrated(postgres.create_database())


def _new_sqlite(request, folder):
    if not request.node.get_closest_marker("first_start"):
        shutil.copy(request.getfixturevalue("_sqlite_template"), folder / "dstcast.sqlite")
    return f"sqlite:///{folder}/dstcast.sqlite"


@pytest.fixture
def sqlite_url(request, tmp_path):
    return _new_sqlite(request, tmp_path)


@pytest.fixture(params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    """Makes a database and returns its URL. It has empty tables, or none for a `first_start`."""
    if request.param == "sqlite":
        return lambda: _new_sqlite(request, tmp_path_factory.mktemp("database"))
    create = request.getfixturevalue("postgres").create_database
    if request.node.get_closest_marker("first_start"):
        return create
    return partial(create, request.getfixturevalue("_postgresql_template"))


@pytest.fixture
def database_url(new_database):
    return new_database()


@pytest.fixture
def writer(database_url):
    with closing(Writer(Database(database_url))) as opened:
        yield opened
