"""What must hold whatever happens to the process, the inputs and the models."""

import json
import random
import time
import zlib
from dataclasses import replace
from types import SimpleNamespace

import pytest

from dstcast.config import load_settings
from dstcast.daemon.assembly import Parts
from dstcast.errors import DstcastError
from dstcast.observations import Kind
from dstcast.store.checkpoints import checkpoint
from dstcast.store.forecasts import forecast
from dstcast.store.health import Origin, cycle
from dstcast.store.observations import TABLES
from dstcast.store.sql import metadata
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso
from tests.support.daemon import RETURNS_NAN, THROWS, Daemon, Sabotaged
from tests.support.feed_server import DST, FIELD, PLASMA, FeedServer, status
from tests.support.service import FEW_MODELS, Service, read_states, read_table
from tests.support.shared import march_2026
from tests.support.synthetic import dst

STORM_S = parse_iso("2026-03-22T12:00Z")
EVERYTHING = {"models": None, "ground": {"enabled": True}}


@pytest.fixture
def server():
    with FeedServer(march_2026(), STORM_S) as opened:
        yield opened


@pytest.fixture
def service(database_url, server):
    with Service(database_url, server) as opened:
        yield opened


@pytest.fixture
def undisturbed(tmp_path, server):
    with Service(f"sqlite:///{tmp_path}/undisturbed.sqlite", server) as opened:
        yield opened


def light_parts():
    return Parts.load(load_settings(models=FEW_MODELS, ground={"enabled": False}))


@pytest.mark.long
@pytest.mark.first_start
def test_a_daemon_killed_at_random_instants_carries_on_as_if_never_stopped(
    database_url, sqlite_url, server, tmp_path
):
    instants = random.Random(2)
    times_s = range(STORM_S, STORM_S + 3 * HOUR_S, 20 * MINUTE_S)
    with (
        Daemon(database_url, server, tmp_path / "log") as daemon,
        Service(sqlite_url, server, **EVERYTHING) as reference,
    ):
        daemon.start()
        for now_s in times_s:
            daemon.set_time(now_s)
            time.sleep(instants.uniform(0, 1.5 if now_s == STORM_S else 0.3))
            daemon.kill()
            daemon.start()
            daemon.wait_for_cycle()
            reference.minute(now_s)
        assert len(reference.states()) == 14
        assert read_states(daemon.database) == reference.states()
        for table in (forecast, metadata.tables["ground_forecast"], TABLES[Kind.DST]):
            assert read_table(daemon.database, table) == reference.rows(table) != []


def test_a_cycle_run_twice_stores_nothing_twice(database_url, server):
    def run_and_read():
        with Service(database_url, server, **EVERYTHING) as service:
            issued = service.minute(STORM_S)
            return issued, {name: service.rows(table) for name, table in metadata.tables.items()}

    first, stored = run_and_read()
    assert first.issues
    assert run_and_read() == (None, stored)


def test_each_hour_has_one_hourly_issue_and_minutes_leave_its_state_alone(service):
    states = []
    for minute in (7, 8, 59, 61, 62):
        service.minute(STORM_S + minute * MINUTE_S)
        states.append(service.states())
    assert [row["preliminary"] for row in service.rows(cycle)] == [False, True, True, False, True]
    assert states[0] == states[1] == states[2] != states[3] == states[4]
    rows = service.forecasts(STORM_S + 59 * MINUTE_S)
    assert {(row["valid_at"] - STORM_S) // HOUR_S + 1 - row["horizon_h"] for row in rows} == {0}


def test_late_wind_rewinds_the_state_and_changes_no_issued_forecast(service, undisturbed, server):
    whole = server.observations
    hole = whole.between(0, STORM_S - 5 * HOUR_S) | whole.between(STORM_S - 2 * HOUR_S, 2**40)
    undisturbed.minute(STORM_S)
    server.observations = hole
    service.minute(STORM_S)
    issued = service.forecasts(STORM_S)
    assert service.states() != undisturbed.states()

    server.observations = whole
    for each in (service, undisturbed):
        each.minute(STORM_S + MINUTE_S)
    assert service.states() == undisturbed.states()
    assert service.forecasts(STORM_S + MINUTE_S) == undisturbed.forecasts(STORM_S + MINUTE_S)
    assert service.forecasts(STORM_S) == issued


def test_every_vintage_of_dst_is_kept_with_the_time_it_was_first_seen(service, server):
    hour_s = STORM_S - 3 * HOUR_S
    for minute, value_nt in enumerate([-31, -31, -25, -31]):
        server.observations |= dst([value_nt], hour_s)
        service.minute(STORM_S + minute * MINUTE_S)
    rows = service.rows(TABLES[Kind.DST], TABLES[Kind.DST].c.measured_at == hour_s)
    seen = [(row["vintage"], row["dst_nt"], (row["first_seen_at"] - STORM_S) // 60) for row in rows]
    assert seen == [(1, -31, 0), (2, -25, 2), (3, -31, 3)]


def test_no_invented_input_passes_for_a_measurement(database_url, server):
    server.observations = server.observations.between(STORM_S - 6 * HOUR_S, 2**40)
    with Service(database_url, server, models=["lund", "valdivia", "dstcast"]) as service:

        def quality(hours):
            service.minute(STORM_S + hours * HOUR_S)
            rows = service.forecasts(STORM_S + hours * HOUR_S)
            return {row["model"]: row["quality"].split(",") for row in rows}

        assert "spinning_up" in quality(0)["lund"]
        server.answers[PLASMA] = status(500)
        server.answers["/products/geospace/propagated-solar-wind.json"] = None
        assert "plasma_filled" in quality(3)["lund"]
        server.answers[FIELD] = status(500)
        blind = quality(8)
        assert set(blind) == {"valdivia", "dstcast"}
        assert "no_wind" in blind["dstcast"]


def test_a_failing_feed_leaves_the_others_running(service, server):
    server.answers[DST] = status(500)
    assert {issue.mode for issue in service.minute(STORM_S).issues} == {"simulation"}
    assert service.status().state == "degraded"


@pytest.mark.parametrize("fault", [THROWS, RETURNS_NAN])
def test_a_failing_model_leaves_the_others_running_and_catches_up(
    database_url, server, undisturbed, fault
):
    parts, switch = light_parts(), SimpleNamespace(value=0)
    models = [*parts.models[:-1], Sabotaged(parts.models[-1], switch)]
    with Service(database_url, server, parts=replace(parts, models=models)) as service:
        for hour, switch.value in enumerate([0, fault, fault, 0]):
            undisturbed.minute(STORM_S + hour * HOUR_S)
            issuing = {issue.model.name for issue in service.minute(server.now_s).issues}
            assert issuing == set(FEW_MODELS) - ({"lund"} if switch.value else set())
            assert any("lund failed" in p for p in service.status().problems) == bool(switch.value)
        assert service.states() == undisturbed.states()


def test_a_failing_stage_undoes_only_its_own_writes(database_url, server):
    def vandal(connection, _cycle):
        connection.execute(forecast.delete())
        raise KeyError("oops")

    parts = replace(light_parts(), stages={"vandal": vandal})
    with Service(database_url, server, parts=parts) as service:
        service.minute(STORM_S)
        assert len(service.forecasts(STORM_S)) == 30
        assert "vandal failed: KeyError: 'oops'" in service.status().problems


WRONG_SHAPE = json.dumps({"model": [1, 2]})


@pytest.mark.parametrize(
    "damage",
    [
        {"state": "\x80cos\nsystem"},
        {"state": WRONG_SHAPE, "crc32": zlib.crc32(WRONG_SHAPE.encode())},
        {"model_version": "other parameters"},
    ],
)
def test_checkpoints_are_json_and_unusable_ones_are_rebuilt(service, undisturbed, damage):
    for each in (service, undisturbed):
        each.minute(STORM_S)
    assert all(isinstance(json.loads(state), dict) for _, state in service.states().values())
    with service.writer.transaction() as connection:
        connection.execute(checkpoint.update().values(damage))
    for each in (service, undisturbed):
        each.minute(STORM_S + HOUR_S)
    assert service.states() == undisturbed.states()


def test_an_outage_of_days_is_backfilled_and_nothing_is_back_dated(service, undisturbed):
    back_s = STORM_S + 3 * DAY_S
    service.minute(STORM_S)
    for now_s in range(STORM_S, back_s + 1, DAY_S // 2):
        undisturbed.minute(now_s)
    service.minute(back_s)
    assert service.states() == undisturbed.states()
    assert {row["issued_at"] for row in service.rows(forecast)} == {STORM_S, back_s}


@pytest.mark.parametrize(("days", "minutes_left"), [(0.1, 0), ("forever", 2)])
def test_minute_forecasts_expire_and_hourly_ones_never(database_url, server, days, minutes_left):
    with Service(database_url, server, keep_minute_forecasts_days=days) as service:
        for minute in (0, 1, 2, 240):
            service.minute(STORM_S + minute * MINUTE_S)
        issues = {(row["issued_at"], row["preliminary"]) for row in service.rows(forecast)}
    assert sorted(preliminary for _, preliminary in issues) == [False] * 2 + [True] * minutes_left


@pytest.mark.parametrize(
    ("first", "second"), [(Origin.LIVE, Origin.REPLAY), (Origin.DEMO, Origin.LIVE)]
)
def test_exercises_and_live_data_do_not_mix(database_url, server, first, second):
    with Service(database_url, server, origin=first) as service:
        service.minute(STORM_S)
        with pytest.raises(DstcastError, match=f"holds {first} forecasts"):
            light_parts().engine(service.writer, second)
