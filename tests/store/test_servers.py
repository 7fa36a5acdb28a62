"""Databases as centres really have them: odd encodings and styles, several hosts, old SQLite."""

import os
import pwd
import sqlite3
import uuid
from contextlib import closing

import psycopg
import pytest
import sqlalchemy as sa

from dstcast.errors import UsageError
from dstcast.store.alerts import alert_message
from dstcast.store.database import Database, UnreachableError
from dstcast.store.writer import Writer
from dstcast.times import HOUR_S, parse_iso
from tests.support.postgres import free_port
from tests.support.service import Service
from tests.support.steady_feeds import STORM, SteadyFeeds

NOW_S = parse_iso("2026-03-04T20:00Z")


def two_stormy_hours(url):
    with SteadyFeeds(STORM, lambda: feeds.now_s) as feeds:
        for now_s in (NOW_S, NOW_S + HOUR_S):
            with Service(url, feeds, ground={}) as service:
                service.minute(now_s)
                assert {stage.state for stage in service.status().stages} == {"ok"}
                rules = sorted(row["rule"] for row in service.rows(alert_message))
                found = service.forecasts(now_s), service.states(), rules
    return found


@pytest.fixture(scope="module")
def usual(postgres):
    forecasts, _, rules = found = two_stormy_hours(postgres.create_database())
    assert forecasts and rules
    return found


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_servers_encoding_and_styles_change_nothing(postgres, usual, encoding):
    name = f"odd_{uuid.uuid4().hex}"
    with psycopg.connect(postgres.url(), autocommit=True) as admin:
        admin.execute(f"CREATE DATABASE {name} TEMPLATE template0 LOCALE 'C' ENCODING {encoding}")
        for setting in ("DateStyle = 'German, DMY'", "extra_float_digits = -10"):
            admin.execute(f"ALTER DATABASE {name} SET {setting}")
    assert two_stormy_hours(postgres.url(name)) == usual
    with closing(Database(postgres.url(name))) as database, database.read() as connection:
        kept = connection.scalar(sa.select(sa.literal("−50 nT, Tromsø, Łódź")))
    assert kept == ("-50 nT, Tromsø, ?ód?" if encoding == "LATIN1" else "−50 nT, Tromsø, Łódź")


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://postgres@127.0.0.1:{dead},127.0.0.1:{port}/{name}",
        "postgres://postgres:a%40b@127.0.0.1:{port},127.0.0.1:{dead}/{name}?target_session_attrs=any",
        "postgresql://postgres@127.0.0.1,127.0.0.1/{name}?port={port}",
        "postgresql+psycopg2://postgres@/{name}?host=127.0.0.1:{dead}&host=127.0.0.1:{port}",
        "host=127.0.0.1 port={port} user=postgres dbname={name}",
    ],
)
def test_libpqs_own_addresses_work(postgres, form):
    name = postgres.create_database().rpartition("/")[2]
    address = form.format(dead=free_port(), port=postgres.port, name=name)
    with closing(Database(address)) as database, database.read() as connection:
        assert connection.scalar(sa.text("SELECT current_database()")) == name


def test_several_hosts_that_are_away_are_named_without_the_password(tmp_path):
    socket = str(tmp_path).replace("/", "%2F")
    with pytest.raises(UnreachableError, match=f"{tmp_path},127.0.0.1") as raised:
        Writer(Database(f"postgresql://me:hunter2@{socket},127.0.0.1:{free_port()}/dst"))
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    "address", ["postgresql://me:hunter2@127.0.0.1:x/d", "pasword=hunter2", "postgresql://[::1/d"]
)
def test_a_wrong_address_is_refused_without_the_password(address):
    with pytest.raises(UsageError, match="database: expected") as raised:
        Database(address)
    assert "hunter2" not in str(raised.value)


def test_the_schema_has_nothing_that_sqlite_3_34_cannot_open(sqlite_url):
    with (
        closing(Writer(Database(sqlite_url))) as writer,
        closing(sqlite3.connect(writer.database.file)) as connection,
    ):
        schema = "".join(connection.iterdump())
    assert "latest_forecast" in schema
    for newer in ("MATERIALIZED", "RETURNING", "->>", ") STRICT", "unixepoch", "RIGHT JOIN"):
        assert newer not in schema


@pytest.mark.first_start
def test_files_made_in_another_users_folder_are_that_users(tmp_path, sqlite_url):
    owner = pwd.getpwnam("nobody").pw_uid if os.geteuid() == 0 else os.geteuid()
    os.chown(tmp_path, owner, -1)
    with closing(Writer(Database(sqlite_url))) as writer, writer.transaction():
        assert {file.stat().st_uid for file in tmp_path.iterdir()} == {owner}
