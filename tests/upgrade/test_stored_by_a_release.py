"""What a release stored in mid-storm opens whole, and runs on with no false or lost message."""

import lzma
import subprocess
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from dstcast.store.alerts import alert_message, open_alert
from dstcast.store.database import Database
from dstcast.store.forecasts import forecast
from dstcast.store.health import part_status
from dstcast.times import MINUTE_S
from tests.support.command import dstcast
from tests.support.postgres import program
from tests.support.service import Service, read_states, read_table
from tests.support.weather import at
from tests.upgrade.make import STOPPED_S, Centre

pytestmark = pytest.mark.first_start

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/dstcast.toml"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def stored(release, database_url):
    with closing(Database(database_url)) as database:
        if database.file:
            database.file.write_bytes(lzma.decompress((release / "dstcast.sqlite.xz").read_bytes()))
        else:
            dump = lzma.decompress((release / "dstcast.sql.xz").read_bytes())
            load = [program("psql"), "-v", "ON_ERROR_STOP=1", "-q", database_url]
            subprocess.run(load, input=dump, check=True, capture_output=True)
        yield database


def contents(database, tables):
    with database.read() as connection:
        return {t.name: Counter(map(repr, connection.execute(t.select()))) for t in tables}


def test_every_row_and_column_survives_the_migrations(stored):
    released = sa.MetaData()
    released.reflect(stored.engine, views=True)
    tables = [table for name, table in released.tables.items() if name != "alembic_version"]
    before = contents(stored, tables)
    stored.migrate()
    assert contents(stored, tables) == before
    for name in ("forecast", "ground_forecast", "checkpoint", "open_alert", "outbox"):
        assert before[name]


def test_its_open_events_carry_on_to_their_end(release, stored, database_url, tmp_path):
    stored.migrate()
    events = {row["event_id"]: row["rule"] for row in read_table(stored, open_alert)}
    checkpointed = set(read_states(stored)) - {"ground_elman"}
    sent = read_table(stored, alert_message)
    assert {"shock", "storm_forecast", "storm_observed"} <= set(events.values())

    with Centre(release, tmp_path) as centre:
        sound, away, retired = centre.hooks.values()
        dstcast(*centre.once(database_url, STOPPED_S + 6 * MINUTE_S))
        assert "failed" not in {part["state"] for part in read_table(stored, part_status)}
        issued = read_table(stored, forecast, forecast.c.issued_at > STOPPED_S)
        assert {row["model"] for row in issued} >= checkpointed
        known = [message for message in sound.messages if message["rule"] in events.values()]
        assert {message["change"] for message in known} <= {"escalated"}
        assert {row["id"] for row in sent} <= {m["id"] for m in away.messages if not m["expired"]}
        assert {box[0]: len(mails) for box, mails in centre.mail.mailboxes.items()} == {
            "c": 1,
            "d": 1,
        }

        settings = {"config": centre.config, "models": ["dstcast"], "ground": {"grid": "example"}}
        with Service(database_url, centre.feeds, **settings) as service:
            for hour in (9, 13, 17, 21, 25):
                service.minute(at(hour))
            assert "retired: it answered 410" in str(service.status().problems)
    assert retired.attempts == []
    last = {message["event_id"]: message["change"] for message in sound.messages}
    # The centre's own rule is so keen that calm wind holds it open.
    endings = {rule: last[e] for e, rule in events.items() if rule != "oldest_transformers"}
    assert endings["storm_forecast"] == endings["storm_observed"] == "cleared"
    assert set(endings.values()) <= {"cleared", "ended"}
    assert all(centre.mail.subjects(f"{box}@example.org")[-1][:7] == "Cleared" for box in "abcd")
