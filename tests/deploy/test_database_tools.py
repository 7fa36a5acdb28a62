import os
import subprocess
from pathlib import Path

import psycopg
import pytest

from dstcast.store.sql import metadata
from dstcast.times import HOUR_S, parse_iso
from tests.support.command import REPOSITORY
from tests.support.feed_server import FeedServer
from tests.support.postgres import program
from tests.support.service import Service
from tests.support.shared import march_2026

pytestmark = pytest.mark.first_start

STORM_S = parse_iso("2026-03-22T20:00Z")


def script(name, *arguments):
    path = os.pathsep.join([str(Path(program("pg_dump")).parent), os.environ["PATH"]])
    command = [REPOSITORY / "deploy" / name, *arguments]
    return subprocess.run(command, env=os.environ | {"PATH": path}).returncode


def everything(service):
    return {name: service.rows(table) for name, table in metadata.tables.items()}


def test_a_backup_of_a_running_service_restores_whole_and_carries_on(new_database, tmp_path):
    original_url, restored_url, backup = new_database(), new_database(), tmp_path / "backup"
    with FeedServer(march_2026()) as server, Service(original_url, server) as original:
        original.minute(STORM_S)
        assert script("backup.sh", original_url, backup) == 0
        assert script("backup.sh", original_url + "-misspelt", backup) != 0
        assert script("restore.sh", backup, original_url) != 0
        assert script("restore.sh", backup, restored_url) == 0
        with Service(restored_url, server) as restored:
            assert everything(restored) == everything(original)
            for service in (original, restored):
                service.minute(STORM_S + HOUR_S)
            assert restored.forecasts(server.now_s) == original.forecasts(server.now_s) != []
    assert [file.name for file in tmp_path.iterdir()] == ["backup"]


def test_the_operators_role_reads_everything_and_writes_nothing(postgres):
    url = postgres.create_database()
    with FeedServer(march_2026()) as server, Service(url, server) as service:
        service.minute(STORM_S)
    grant = [
        program("psql"),
        url,
        "-v",
        "owner=postgres",
        "-f",
        REPOSITORY / "deploy/read-only-role.sql",
    ]
    for _ in range(2):
        subprocess.run(grant, check=True)
    with psycopg.connect(url, autocommit=True) as admin:
        admin.execute(
            "CREATE ROLE operator LOGIN IN ROLE dstcast_reader; CREATE TABLE later (a int)"
        )
    with psycopg.connect(url, user="operator", autocommit=True) as operator:
        assert operator.execute("SELECT count(*) FROM latest_forecast").fetchone() == (30,)
        assert operator.execute("SELECT * FROM later").fetchall() == []
        for change in (
            "DELETE FROM forecast",
            "UPDATE cycle SET quality = ''",
            "DROP TABLE outbox",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                operator.execute(change)


def test_under_compose_the_databases_container_does_the_work(postgres, tmp_path, monkeypatch):
    """There is no Docker engine: a stand-in runs the container's command on the tests' server."""
    docker = tmp_path / "docker"
    docker.write_text(
        '#!/bin/sh\n[ "$1 $2 $3 $4" = "compose exec -T postgres" ] && shift 4 && '
        'exec "$@" --username=postgres --dbname="$INSIDE"\n'
    )
    docker.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    original, restored = postgres.create_database(), postgres.create_database()
    with psycopg.connect(original) as connection:
        connection.execute("CREATE TABLE kept AS SELECT 7")
    monkeypatch.setenv("INSIDE", original)
    assert script("backup.sh", "compose", tmp_path / "backup") == 0
    monkeypatch.setenv("INSIDE", restored)
    assert script("restore.sh", tmp_path / "backup", "compose") == 0
    with psycopg.connect(restored) as connection:
        assert connection.execute("TABLE kept").fetchall() == [(7,)]
    assert script("restore.sh", tmp_path / "backup", f"sqlite:///{tmp_path}/wrong") == 1
