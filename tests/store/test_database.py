import shutil
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import dstcast.daemon.assembly  # noqa: F401  (declares every table)
from dstcast.store import database as database_module
from dstcast.store.database import Database, DatabaseError, UnreachableError
from dstcast.store.forecasts import forecast
from dstcast.store.sql import metadata
from dstcast.store.writer import NotLeaderError, Writer
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, wall_clock
from tests.support.feed_server import FIELD, FeedServer, status
from tests.support.postgres import free_port
from tests.support.service import Service
from tests.support.shared import march_2026

pytestmark = pytest.mark.first_start

STORM_S = parse_iso("2026-03-22T12:00Z")
PROMISED_COLUMNS = {
    *("issued_at", "valid_at", "horizon_h", "model", "mode", "preliminary", "dst_nt"),
    *("q05_nt", "q25_nt", "q75_nt", "q95_nt"),
    *("l1_lead_time_min", "spacecraft", "quality", "model_version"),
}


def test_the_migrations_build_the_tables_that_the_code_declares(writer):
    with writer.database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": False})
        assert compare_metadata(context, metadata) == []
        for name in ("forecast", "latest_forecast"):
            assert (
                set(connection.execute(sa.text(f"SELECT * FROM {name}")).keys()) >= PROMISED_COLUMNS
            )


def test_a_database_from_a_newer_release_is_refused(database_url):
    with closing(Writer(Database(database_url))) as writer, writer.transaction() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(DatabaseError, match=r"newer release of dstcast \(schema 9999"):
        Writer(Database(database_url))


def test_an_upgrade_keeps_the_rows_and_a_failed_one_changes_nothing(
    database_url, tmp_path, monkeypatch
):
    with FeedServer(march_2026()) as server, Service(database_url, server) as service:
        service.minute(STORM_S)
        issued = service.forecasts(STORM_S)
    later = shutil.copytree(database_module.MIGRATIONS, tmp_path / "later")
    head = max(path.name[:4] for path in later.glob("versions/0*.py"))
    script = (
        f"from alembic import op\nrevision, down_revision = '9000', '{head}'\n"
        "def upgrade():\n    op.execute('ALTER TABLE cycle ADD COLUMN note TEXT')\n"
    )
    monkeypatch.setattr(database_module, "MIGRATIONS", later)
    (later / "versions/9000_note.py").write_text(script + "    op.execute('NONSENSE')\n")
    with pytest.raises(DatabaseError, match="syntax error"):
        Writer(Database(database_url))
    (later / "versions/9000_note.py").write_text(script)
    with Service(database_url, server) as service:
        assert service.forecasts(STORM_S) == issued


def test_the_view_holds_the_newest_issue_of_each_model_and_mode(database_url):
    with FeedServer(march_2026()) as server, Service(database_url, server) as service:
        service.minute(STORM_S)
        service.minute(STORM_S + MINUTE_S)
        server.observations = server.observations.only("dst")
        server.answers[FIELD] = status(500)
        service.minute(STORM_S + 5 * HOUR_S)
        with service.writer.database.read() as connection:
            query = (
                "SELECT model, preliminary, count(*) FROM latest_forecast GROUP BY 1, 2 ORDER BY 1"
            )
            found = [tuple(row) for row in connection.execute(sa.text(query))]
    assert found == [("lund", True, 12), ("obrien_mcpherron", True, 12), ("persistence", False, 6)]


def test_only_one_process_may_write(writer, database_url):
    assert writer.renew()
    with (
        pytest.raises(NotLeaderError, match="another dstcast is writing"),
        closing(Writer(Database(database_url))) as second,
        second.transaction(),
    ):
        pass


def test_a_writer_whose_session_was_ended_cannot_write_behind_the_new_leader(postgres):
    url = postgres.create_database()
    with closing(Writer(Database(url))) as old, closing(Writer(Database(url))) as new:
        with pytest.raises(DatabaseError), old.transaction() as connection:
            connection.execute(sa.text("UPDATE alembic_version SET version_num = 'lost'"))
            session = connection.scalar(sa.text("SELECT pg_backend_pid()"))
            with new.database.read() as other:
                other.execute(sa.select(sa.func.pg_terminate_backend(session, 30_000)))
            assert new.renew()
        assert not old.renew()
        new.database.require_current()


def test_an_unreachable_server_is_named_without_the_password():
    port = free_port()
    with pytest.raises(UnreachableError, match=f"127.0.0.1:{port}/dst") as raised:
        Writer(Database(f"postgres://me:hunter2@127.0.0.1:{port}/dst?password=hunter2"))
    assert "hunter2" not in str(raised.value)


def test_a_missing_database_is_not_waited_for(postgres):
    with pytest.raises(DatabaseError, match="does not exist") as raised:
        Writer(Database(postgres.url("misspelt")))
    assert not isinstance(raised.value, UnreachableError)


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("my notes\n" * 200)
    with pytest.raises(DatabaseError, match="not a database"):
        Writer(Database(f"sqlite:///{tmp_path}/notes"))
    assert (tmp_path / "notes").read_text() == "my notes\n" * 200


def test_rows_from_a_clock_that_was_ahead_do_not_hide_the_latest(writer):
    row = {"horizon_h": 1, "model": "lund", "mode": "simulation", "preliminary": True}
    row |= {"valid_at": 0, "quality": "ok", "model_version": "1"}
    with writer.transaction() as connection:
        for offset_h, latest in ((5, 5), (-2, -2), (-1, -1), (6, -1)):
            issued = {"issued_at": wall_clock() + offset_h * HOUR_S, "dst_nt": offset_h}
            connection.execute(forecast.insert().values(row | issued))
            assert connection.scalars(sa.text("SELECT dst_nt FROM latest_forecast")).all() == [
                latest
            ]
