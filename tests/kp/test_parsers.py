"""The feeds of Kp and of the days ahead, on real captures and on damaged copies."""

import json
from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dstcast.errors import FormatError
from dstcast.feeds import donki, kp_json, swpc_forecasts
from dstcast.feeds.swpc_messages import parse_messages
from dstcast.kp.observed import observed_kp
from dstcast.kp.official import expected_cmes, follow_messages, level_ahead
from dstcast.kp_scale import describe_kp, g_level
from dstcast.times import DAY_S, HOUR_S, parse_iso
from tests.support import official
from tests.support.official import body
from tests.support.shared import capture_bytes

T = parse_iso("2031-12-30T12:00Z")


def capture(name):
    return capture_bytes(f"more/{name}*")


def in_force(messages, now_s):
    parsed = parse_messages(messages if isinstance(messages, bytes) else body(messages)).bulletins
    seen = sorted((b for b in parsed if b.issued_at <= now_s), key=lambda b: b.issued_at)
    standing = (s.message for s in follow_messages(seen) if s.in_force(now_s))
    return {(m.facts["code"], m.facts["serial"]): m for m in standing}


def test_the_g_scale_starts_a_third_below_each_whole_number_except_g5():
    levels = [g_level(kp) for kp in (4.33, 4.67, 4.7, 5.67, 6.67, 7.67, 8.67, 9)]
    assert levels == [0, 1, 1, 2, 3, 4, 4, 5]
    assert [describe_kp(kp) for kp in (0, 4.67, 5, 5.33)] == ["0", "5−", "5", "5+"]


@pytest.mark.parametrize(
    ("name", "parse", "time", "expected"),
    [
        ("swpc_kp__2026-10", kp_json.parse_swpc_kp, "2026-10-15T12:00", [2.67, 0]),
        ("swpc_kp__2022", kp_json.parse_swpc_kp, "2022-09-22T15:00", [2, 0]),
        ("swpc_kp_1m", kp_json.parse_running_kp, "2026-07-09T09:00", [1.67, 1]),
        ("swpc_kp_1m", kp_json.parse_running_kp, "2026-07-09T06:00", [2.33, 0]),
        ("gfz_kp", kp_json.parse_gfz_kp, "2026-10-03T03:00", [2.67, 0]),
    ],
)
def test_observed_kp_is_read_in_every_shape(name, parse, time, expected):
    assert observed_kp(parse(capture(name))).on_grid(parse_iso(time), 1).tolist() == [expected]


def test_a_bad_row_costs_only_itself_and_a_renamed_column_is_named():
    rows = json.loads(official.closed_kp(T, 2, "N/A", -1, None, 99, 3))
    assert observed_kp(kp_json.parse_swpc_kp(body([*rows, 7]))).column("kp").tolist() == [2, 3]
    with pytest.raises(FormatError, match="no kp"):
        kp_json.parse_swpc_kp(body([{"time_tag": "2026-01-01", "index": 3}]))


@pytest.mark.parametrize("day", ["2025-04-17", "2026-08-01", "2026-10-15"])
def test_every_captured_geomagnetic_message_is_understood(day):
    content = capture(f"swpc_alerts__{day}")
    products = Counter(row["product_id"][0] + row["product_id"][-1] for row in json.loads(content))
    found = parse_messages(content).bulletins
    assert "unread" not in {b.kind for b in found}
    assert len(found) == sum(products[ends] for ends in ("AF", "KW", "KA", "MS", "SW"))


def test_the_storm_of_july_2026_is_followed_through_corrections_and_cancellations():
    messages = capture("swpc_alerts__2026-08-01")
    night = in_force(messages, parse_iso("2026-07-04T02:00Z"))
    assert night["WARK05", 2246].ends_at == parse_iso("2026-07-04T06:00Z")
    assert night["WATA30", 278].facts["days"]["2026-07-05"] == 1
    morning = in_force(messages, parse_iso("2026-07-04T07:00Z"))
    assert ("WARK05", 2246) not in morning
    assert {("WARK05", 2247), ("WARK07", 151)} <= morning.keys()
    after = in_force(messages, parse_iso("2026-07-05T01:00Z"))
    assert not {code for code, _ in after} & {"WARK06", "WARK07"}
    assert level_ahead(after["WATA30", 278], parse_iso("2026-07-05T01:00Z")) == 1


def test_a_watch_crosses_the_new_year_replaces_all_before_it_and_can_be_cancelled():
    messages = [official.watch(1, T, 0, 3, 1), official.watch(7, T + HOUR_S, 0, 0, 2)]
    messages += [official.cancellation("WATA50", 2, T + 2 * HOUR_S, cancels=1)]
    messages += [official.cancellation("WATA30", 8, T + 4 * HOUR_S, cancels=7)]
    days = in_force(messages, T)["WATA50", 1].facts["days"]
    assert days == {"2031-12-31": 0, "2032-01-01": 3, "2032-01-02": 1}
    assert list(in_force(messages, T + 3 * HOUR_S)) == [("WATA30", 7)]
    assert not in_force(messages, T + 4 * HOUR_S)


def test_cancelling_a_warning_cancels_its_extension():
    messages = [
        official.warning(7, 1, T, T + HOUR_S),
        official.warning(7, 2, T + 1800, T + 6 * HOUR_S, extends=1),
        official.cancellation("WARK07", 3, T + 3 * HOUR_S, cancels=1),
    ]
    assert list(in_force(messages, T + 2 * HOUR_S)) == [("WARK07", 2)]
    assert not in_force(messages, T + 3 * HOUR_S)


@pytest.mark.parametrize(
    ("code", "lines", "level"),
    [
        ("WATA99", ["WATCH: Geomagnetic Storm", "Tomorrow: severe"], 4),
        ("WATA30", ["WATCH: Geomagnetic Storm", "Dec 31: G1 (Minor)  Jan 01: moderate"], 2),
        ("WARK07", ["WARNING: Geomagnetic K-index of 7", "Until further notice"], 3),
        ("NEWG01", ["WARNING: Geomagnetic something new \0 \ud800"], None),
        ("", ["A notice with no code"], None),
    ],
)
def test_what_cannot_be_understood_is_kept_as_text(code, lines, level):
    (found,) = in_force([official.message(code, 5, T, *lines)], T + HOUR_S).values()
    assert (found.kind, found.g_level) == ("unread", level)
    assert lines[-1][:20].encode() in found.text.encode()


def test_the_three_day_forecast_has_its_years_values_and_chances():
    real = swpc_forecasts.parse_three_days(capture("swpc_3day_geomag__2023"))
    assert real.paths[0].values[parse_iso("2023-11-01T03:00Z")] == 2.67
    assert real.bulletins[0].facts["days"]["2023-11-01"]["g1"] == 0.05
    made = swpc_forecasts.parse_three_days(official.three_days(T, 2, 6.67, 3))
    assert made.paths[0].values[parse_iso("2032-01-01T21:00Z")] == 6.67
    with pytest.raises(FormatError, match="eight values"):
        swpc_forecasts.parse_three_days(official.three_days(T, 2, 6.67, 3)[:-40])


@pytest.mark.parametrize(
    ("name", "parse", "time", "value"),
    [
        ("more/swpc_kp_forecast__2025*", "current_forecast", "2025-04-20T00:00", 2.33),
        ("more/swpc_kp_forecast__2026*", "current_forecast", "2026-08-04T00:00", 1.67),
        ("more/swpc_geospace_kp__2026-11*", "geospace_kp", "2026-11-04T23:06", 1.67),
        ("geospace_dst_1_hour*", "geospace_dst", "2026-09-26T19:25", -16.23),
    ],
)
def test_swpcs_forecasts_are_read(name, parse, time, value):
    (path,) = getattr(swpc_forecasts, f"parse_{parse}")(capture_bytes(name)).paths
    assert max(path.values.items()) == (parse_iso(time), value)


def test_each_real_cme_is_expected_once_by_its_newest_best_run():
    found = expected_cmes(donki.parse_cmes(capture("donki")).bulletins, parse_iso("2026-07-02T12Z"))
    assert len(found) == 3
    (fast,) = found[0]
    assert (fast.starts_at, fast.g_level) == (parse_iso("2026-07-03T03:34Z"), 3)
    assert fast.facts["earliest_run_at"] == "2026-07-02T18:24:00Z"


def test_cmes_that_share_a_run_arrive_as_one_and_a_later_miss_withdraws_an_arrival():
    hit = (True, T, T + 2 * DAY_S, "run 1")
    cmes = [official.cme("A", hit), official.cme("B", hit)]
    cmes += [official.cme("C", (False, T + 9, T + DAY_S, "run 2"), (True, T + 1, None, "run 3"))]
    found = expected_cmes(donki.parse_cmes(body(cmes)).bulletins, T)
    assert [[cme.reference for cme in group] for group in found] == [["A", "B"]]


SAMPLES = [
    (parse_messages, body([official.watch(1, T, 3), official.warning(6, 1, T, T + HOUR_S)])),
    (swpc_forecasts.parse_three_days, official.three_days(T, 1, 2, 3)),
    (donki.parse_cmes, body([official.cme("A", (True, T, T + DAY_S, "run"))])),
    (kp_json.parse_gfz_kp, official.gfz_kp(T, 1, 2)),
    (kp_json.parse_running_kp, official.running_kp(T + 120, 3)),
]


@pytest.mark.parametrize(("parse", "content"), SAMPLES, ids=lambda v: getattr(v, "__name__", ""))
@given(
    place=st.floats(0, 1),
    cut=st.integers(0, 12),
    filling=st.text('09 :"-,[]{}nulJanG\\', max_size=5),
)
def test_a_damaged_body_is_read_or_refused_with_a_reason(parse, content, place, cut, filling):
    at = int(place * len(content))
    with suppress(FormatError):
        assert len(parse(content[:at] + filling.encode() + content[at + cut :])) <= 25
