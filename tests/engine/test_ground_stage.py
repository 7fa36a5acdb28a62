from contextlib import closing

import numpy as np
import pytest
import sqlalchemy as sa

from dstcast.engine import ground_stage
from dstcast.engine.cycle import Engine
from dstcast.engine.ground_stage import CHECKPOINT_NAME, GroundStage
from dstcast.engine.replay import published_between
from dstcast.ground.estimates import NOWCAST, PlaceKind
from dstcast.ground.settings import GroundSettings
from dstcast.observations import Archive, Delivery, Kind, Observations, Series
from dstcast.store import ground
from dstcast.store.checkpoints import checkpoint
from dstcast.store.database import Database
from dstcast.store.sql import fetch_rows
from dstcast.store.writer import Writer
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.verify.ground import ground_report
from tests.ground.synthetic import hindcast_columns, magnetometer, restless_wind
from tests.support.synthetic import START_S, minutes, wind

FIRST_S = START_S + 8 * HOUR_S
WIND = restless_wind(14 * 60)
MAGNETOMETERS = magnetometer("BFE", 14 * 60) | magnetometer("UPS", 14 * 60, step_nt=6, seed=1)
KEY = ("kind", "model", "valid_at", "place", "quantity")


def run(writer, observations, minutes_after, released_s=0, **settings):
    """A new process, which has a cycle at each of the given minutes after `FIRST_S`."""
    stage = GroundStage.load(GroundSettings(grid="example", **settings))
    engine = Engine(writer, [], stages={"ground": stage})
    for minute in minutes_after:
        now_s = FIRST_S + minute * MINUTE_S
        new = published_between(Archive(observations), released_s, now_s)
        engine.store([Delivery("test", new)], now_s)
        engine.run_cycle(now_s)
        released_s = now_s
    return released_s


def stored(writer, **equal):
    table = ground.ground_forecast
    with writer.transaction() as connection:
        return fetch_rows(connection, table.select().filter_by(**equal).order_by(*KEY))


def assert_same_as_hindcast(rows, observations):
    columns = hindcast_columns(observations, grid="example")
    index = {key: i for i, key in enumerate(zip(*(columns[n].tolist() for n in KEY), strict=True))}
    own = [index[tuple(row[name] for name in KEY)] for row in rows]
    assert own
    for name in ("issued_at", "rms", "high95", "lead_time_min"):
        assert [row[name] for row in rows] == pytest.approx(columns[name][own], abs=1e-4, rel=0)


def test_each_interval_is_forecast_once_and_as_the_hindcast_does(writer):
    run(writer, WIND, range(4, 26))
    rows = stored(writer)
    assert len(rows) == 3 * (12 + 9 + 11)
    assert {(row["issued_at"] - FIRST_S) // MINUTE_S for row in rows} == {4, 14, 24}
    assert {row["quality"] for row in rows} == {"ok"}
    assert_same_as_hindcast(rows, WIND)


def test_a_restart_before_every_cycle_equals_a_run_that_never_stopped(new_database):
    cycles, found = (54, 64, 74, 134), []
    for runs in ([cycles], [[minute] for minute in cycles]):
        url, released_s = new_database(), 0
        for own in runs:
            with closing(Writer(Database(url))) as writer:
                released_s = run(writer, WIND | MAGNETOMETERS, own, released_s)
        with closing(Writer(Database(url))) as writer:
            found.append(stored(writer))
    assert found[0] == found[1] and {row["model"] for row in found[0]} >= {"elman", NOWCAST}


def test_the_networks_resume_from_their_checkpoint(writer, monkeypatch):
    released_s = run(writer, WIND, [4])
    stepped, real = [], ground_stage.run_networks

    def counting(chain, state, intervals, first_row):
        stepped.append(len(intervals) - first_row)
        return real(chain, state, intervals, first_row)

    monkeypatch.setattr(ground_stage, "run_networks", counting)
    released_s = run(writer, WIND, [14, 24], released_s)
    assert stepped == [1, 2]
    with writer.transaction() as connection:
        own = checkpoint.c.model == CHECKPOINT_NAME
        connection.execute(checkpoint.update().where(own).values(model_version="older"))
    run(writer, WIND, [34], released_s)
    assert stepped[-1] > 280
    assert_same_as_hindcast(stored(writer), WIND)


def test_revised_wind_changes_later_forecasts_and_no_issued_one(writer):
    run(writer, WIND, [4])
    issued = stored(writer)
    revised = WIND | restless_wind(100, FIRST_S - 2 * HOUR_S, speed_km_s=540.0, seed=1)
    run(writer, revised, [14])
    assert stored(writer, issued_at=FIRST_S + 4 * MINUTE_S) == issued
    assert_same_as_hindcast(stored(writer, issued_at=FIRST_S + 14 * MINUTE_S), revised)


def test_after_an_outage_nothing_is_back_dated(writer):
    run(writer, WIND, [4, 187])
    late = stored(writer, issued_at=FIRST_S + 187 * MINUTE_S)
    assert {(row["valid_at"] - FIRST_S, row["lead_time_min"]) for row in late} == {(12000, 13)}


def test_with_no_wind_there_is_a_nowcast_and_no_forecast(writer):
    ramp_nt = 7.5 * np.arange(600)
    series = Series.build(Kind.GROUND, minutes(600), x_nt=ramp_nt, y_nt=-ramp_nt / 3)
    run(writer, Observations.of([("BFE", series)]), [10])
    assert {row["model"] for row in stored(writer)} == {NOWCAST}
    newest = stored(writer, valid_at=FIRST_S - 10 * MINUTE_S)
    at_station = {row["quantity"]: row["rms"] for row in newest if row["place"] == "BFE"}
    assert (at_station["dx_nt_min"], at_station["dy_nt_min"]) == (7.5, 2.5)
    (site,) = (row for row in newest if row["kind"] == "site")
    assert site["rms"] ** 2 == pytest.approx(0.47 + 0.3 * 7.5**2 + 0.13 * 2.5**2, abs=0.01)
    assert {row["quality"] for row in newest if row["kind"] != "station"} == {"station_stand_in"}


def test_the_nowcast_of_a_grid_is_near_what_its_rms_would_give(writer):
    run(writer, MAGNETOMETERS, [10])
    chain = GroundStage.load(GroundSettings(grid="example")).chain
    field_v_km = chain.earth.field_rms_v_km(np.array([3.0, 3.0]))
    expected_a = np.hypot(*chain.circuit.currents(np.diag(field_v_km)[None]).ground_a[0])
    rows = stored(writer, place="Example South")
    assert len(rows) > 20 and all(row["peak"] > row["rms"] for row in rows)
    assert 0.7 < np.sqrt(np.mean([row["rms"] ** 2 for row in rows])) / expected_a < 1.5


def test_readers_see_only_what_was_issued_by_then(writer):
    run(writer, WIND, [4, 14])
    as_of_s = FIRST_S + 12 * MINUTE_S
    with writer.transaction() as connection:
        exposed = ground.read_newest_ground(
            connection, as_of_s, PlaceKind.SUBSTATION, most_exposed=3
        )
        points = ground.read_regional_map(connection, as_of_s)
        assert ground.read_newest_ground(connection, FIRST_S) == []
    assert [row["exposure_rank"] for row in exposed] == [1, 2, 3]
    assert {row["valid_at"] for row in exposed + points} == {FIRST_S + 20 * MINUTE_S}
    assert len(points) == 88 and all(55 <= row["latitude"] <= 60 for row in exposed + points)


def test_a_grid_s_quiet_rows_expire_and_its_storm_rows_stay(writer):
    storm = wind(minutes(120, FIRST_S + HOUR_S), bz_nt=-40.0, speed_km_s=900.0, density_cm3=40.0)
    calm = wind(minutes(540), speed_km_s=330.0)
    run(writer, calm | storm, [4, 174, 400, 401, 402], keep_grid_days=0.1)
    left = stored(writer, kind="substation")
    assert {row["valid_at"] for row in left} == {FIRST_S + 190 * MINUTE_S}
    assert min(row["peak"] for row in left) >= ground.STORM_PEAK_A
    assert len({row["valid_at"] for row in stored(writer, kind="station")}) == 2


def test_the_database_s_forecasts_score_as_the_hindcast_s_do(writer):
    run(writer, WIND | MAGNETOMETERS, range(4, 160, 10))
    span_s = {"start_s": FIRST_S, "end_s": FIRST_S + 2 * HOUR_S}
    with writer.transaction() as connection:
        live = ground_report(ground.read_scored_ground(connection, **span_s))["scores"]
        assert ground_report(ground.read_scored_ground(connection, end_s=1))["scores"] == []
        assert connection.scalar(sa.select(sa.func.count()).select_from(ground.ground_place)) == 23
    hindcast = ground_report(hindcast_columns(WIND | MAGNETOMETERS), **span_s)["scores"]
    assert [entry["n"] for entry in live] == [12] * 12
    assert [e["rmse"] for e in live] == pytest.approx([e["rmse"] for e in hindcast], abs=1e-3)
