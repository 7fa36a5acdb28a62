"""Synthetic replies with something wrong in them, through the whole service."""

import json

import numpy as np
import pytest

from dstcast.observations import Delivery, Kind
from dstcast.store.listings import latest_dst
from dstcast.store.observations import TABLES
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, to_iso
from tests.support.feed_server import DST, FIELD, PLASMA, POSITION, FeedServer
from tests.support.scenes import NOW_S, STORM, craft, dst
from tests.support.service import Service

LAST_HOUR_S = NOW_S - NOW_S % HOUR_S - HOUR_S


@pytest.fixture
def server():
    with FeedServer(craft(days=1) | dst(), NOW_S) as started:
        yield started


@pytest.fixture
def service(sqlite_url, server):
    with Service(sqlite_url, server) as started:
        yield started


def alter(server, path, change):
    rows = json.loads(server.body(path))
    change(rows)
    server.answers[path] = json.dumps(rows).encode()


def stored_dst(service):
    return {row["measured_at"]: row["dst_nt"] for row in service.rows(latest_dst)}


@pytest.mark.parametrize(
    ("path", "feed", "key"), [(FIELD, "swpc_field", "bz_gsm"), (DST, "swpc_dst", "dst")]
)
@pytest.mark.parametrize(
    "spoil",
    [
        lambda row, key: row | {key: "N/A"},
        lambda row, key: row | {key: [1]},
        lambda row, _: row | {"time_tag": None},
        lambda row, _: row | {"time_tag": "1970-01-01T00:00:00"},
        lambda row, _: row | {"time_tag": "0001-01-01T00:00:00"},
        lambda *_: None,
    ],
    ids=["text", "list", "no stamp", "1970", "year 1", "no row"],
)
def test_a_bad_row_costs_only_itself_and_is_counted(service, server, path, feed, key, spoil):
    alter(server, path, lambda rows: rows.__setitem__(30, spoil(rows[30], key)))
    served = len(json.loads(server.answers[path]))
    service.minute(NOW_S)
    assert (service.feed(feed).state, service.feed(feed).bad_rows) == ("ok", 1)
    table = TABLES[Kind.DST if path == DST else Kind.FIELD]
    assert len(service.rows(table, table.c.feed == feed)) == served - 1


@pytest.mark.parametrize("key", ["\ud800", "a\0b"], ids=["surrogate", "nul"])
def test_text_that_no_database_stores_fails_only_its_feed(database_url, server, key):
    server.answers[POSITION] = json.dumps([{"time_tag": "2025-06-15T12:00:00", key: 1}]).encode()
    with Service(database_url, server) as service:
        assert service.minute(NOW_S).issues
        assert service.feed("swpc_position").state == "bad_body"


@pytest.mark.parametrize("name", ["proton_density", "proton_speed"])
def test_a_renamed_field_is_named_and_a_second_source_used(sqlite_url, server, name):
    alter(server, PLASMA, lambda rows: [row.update(renamed=row.pop(name)) for row in rows])
    with Service(sqlite_url, server, feeds={"iswa_url": server.url}) as service:
        cycle = service.minute(NOW_S)
        assert name in service.feed("swpc_plasma").detail
        assert service.feed("iswa_plasma").state == "ok"
        assert cycle.inputs.newest.density_cm3[0] == pytest.approx(5, abs=0.5)


def test_the_providers_flag_is_stored_and_obeyed(service, server):
    server.observations = craft("PRIME", (40, None, {"bz_nt": -45, "provider_flag": 2})) | dst()
    assert np.nanmin(service.minute(NOW_S).picture.minutes.wind.bz_nt) > -2
    assert (
        service.rows(TABLES[Kind.FIELD], TABLES[Kind.FIELD].c.source == "PRIME")[-1][
            "provider_flag"
        ]
        == 2
    )
    [field, *_] = service.status().inputs
    assert (field.state, field.age_s) == ("stale", 41 * MINUTE_S)
    assert "the magnetic field from PRIME is left out: its provider" in str(
        service.status().problems
    )


@pytest.mark.parametrize("spelling", [None, 9999, -999.9])
def test_withdrawn_dst_is_withdrawn_across_a_restart(database_url, server, spelling):
    server.observations |= dst(-40)
    with Service(database_url, server) as service:
        assert service.minute(NOW_S).inputs.dst_nt[0] == -40
        cached = server.body(DST)
        alter(server, DST, lambda rows: rows[-1].update(dst=spelling))
        assert np.isnan(service.minute(NOW_S + 60).inputs.dst_nt[0])
    with Service(database_url, server) as service:
        server.answers[DST] = cached
        assert np.isnan(service.minute(NOW_S + 120).inputs.dst_nt[0])
        assert LAST_HOUR_S not in stored_dst(service)


@pytest.mark.parametrize("older_nt", [(-60, -97, np.nan), (-60, -110, -97)])
def test_an_older_copy_of_dst_revises_nothing(service, server, older_nt):
    wind = craft("PRIME", (400, None, STORM), days=1)
    copies = [wind | dst(*older_nt), wind | dst(-60, -110, -128)]
    newest_nt = []
    for minute in range(5):
        server.observations = copies[minute % 2]
        newest_nt.append(service.minute(NOW_S + 60 * minute).picture.summary.dst_nt)
    assert newest_nt == [-97, -128, -128, -128, -128]
    assert stored_dst(service)[LAST_HOUR_S - HOUR_S] == -110


def test_dst_that_was_stored_under_a_fast_clock_is_not_taken_for_an_older_copy(service, server):
    wind = craft("PRIME", (400, None, STORM), days=1)
    server.observations = wind | dst(-60, -110, -97)
    service.minute(NOW_S)
    server.observations = wind | dst(-60, -110, -128)
    service.engine.store([Delivery("swpc_dst", dst(-60, -110, -128))], NOW_S + 5 * HOUR_S)
    assert service.minute(NOW_S + 60).picture.summary.dst_nt == -128


def month_file(day, values_nt):
    cells = "".join(f"{value:4d}" for value in [*values_nt, *[9999] * (25 - len(values_nt))])
    return f"DST{day[2:4]}{day[5:7]}*{day[8:]}RRX020   0{cells}\n".encode()


@pytest.mark.parametrize("folder", ["presentmonth", "202506"])
def test_the_last_hour_of_a_month_comes_at_the_next_poll(sqlite_url, folder):
    midnight_s = parse_iso("2025-07-01T00:00Z")
    hours_nt = [-5 - hour % 4 for hour in range(24)]
    with (
        FeedServer() as server,
        Service(sqlite_url, server, feeds={"kyoto_url": server.url}) as service,
    ):
        server.answers[DST] = None
        old = "/dst_realtime/{}/dst2506.for.request"
        server.answers[old.format("presentmonth")] = month_file("2025-06-30", hours_nt[:23])
        service.minute(midnight_s - 5 * MINUTE_S)
        server.answers = {DST: None, old.format(folder): month_file("2025-06-30", hours_nt)}
        service.minute(midnight_s + 5 * MINUTE_S)
        assert to_iso(max(stored_dst(service))) == "2025-06-30T23:00:00Z"
        assert service.feed("kyoto_dst").state == "ok"
