"""The rules that read the inputs themselves, on synthetic wind through real cycles."""

import pytest

from dstcast.observations import Kind
from tests.alerts.dst_storm import only, told
from tests.support import synthetic
from tests.support.feed_server import WEEK
from tests.support.service import Service
from tests.support.weather import CALM, NO_PLASMA, NO_WIND, STORM, at, weather

QUIET_DST = {0: -7, 60: -7}
FIRST = {"by_nt": -12, "bz_nt": 3, "speed_km_s": 620, "density_cm3": 13, "temperature_k": 3e5}
SECOND = {"by_nt": -32, "bz_nt": 6, "speed_km_s": 1150, "density_cm3": 35, "temperature_k": 9e5}


@pytest.fixture
def run(sqlite_url, server, receiver):
    def run_rule(name, observations, hours, **rule):
        server.observations = observations
        alerts = {"webhooks": [receiver.subscriber], "rules": only(name) | {name: rule}}
        with Service(sqlite_url, server, models=["persistence"], alerts=alerts) as service:
            for hour in hours:
                service.minute(at(hour))
        return receiver.messages

    return run_rule


@pytest.mark.parametrize("apart_min", [25, 95])
def test_each_shock_has_one_message_of_its_own(run, apart_min):
    second_h = 4 + apart_min / 60
    wind = weather({0: CALM, 4: FIRST, second_h: SECOND}, QUIET_DST)
    hours = [start_h + minute / 60 for start_h in (4, second_h) for minute in (7, 9, 12, 20)]
    messages = run("shock", wind, hours)
    assert [(m["change"], m["severity"]) for m in messages] == [("raised", "severe")] * 2
    assert [round(m["facts"]["speed_step_km_s"], -1) for m in messages] == [220, 530]


@pytest.mark.parametrize(
    ("behind", "change"), [(STORM, "ended"), (FIRST, "ended"), (CALM, "cleared")]
)
def test_a_passed_shock_is_an_all_clear_only_in_calm_wind(run, behind, change):
    wind = weather({0: CALM, 4: FIRST, 4.4: behind}, QUIET_DST)
    first, *_, last = run("shock", wind, [4.2, 5.7, 6.8])
    assert (last["event_id"], last["change"]) == (first["event_id"], change)
    assert ("not an all-clear" in last["text"]) == (change == "ended")


def test_a_shock_behind_a_gap_is_told_with_its_time_uncertain(run):
    wind = weather({0: CALM, 4: NO_WIND, 4 + 8 / 60: FIRST | {"speed_km_s": 900}}, QUIET_DST)
    (message,) = run("shock", wind, [4.3, 4.35])
    assert message["facts"]["time_uncertain_min"] == 8
    assert "uncertain" in message["text"]


def test_a_shock_that_another_spacecraft_never_sees_is_taken_back(run, server):
    server.answers[WEEK] = None
    calm = weather({0: CALM | {"bx_nt": 2.2}}, QUIET_DST, source="BACKUP", active=False)
    messages = run("shock", weather({0: CALM, 4: FIRST}, QUIET_DST) | calm, [4.12, 4.6])
    assert [message["change"] for message in messages] == ["raised", "cancelled"]


def test_a_shock_does_not_end_while_the_wind_is_lost(run):
    wind = weather({0: CALM, 4: FIRST, 4.4: NO_WIND}, QUIET_DST)
    assert len(run("shock", wind, [4.2, 5.7, 6.8, 9])) == 1


@pytest.mark.parametrize(
    ("severity", "expected"),
    [
        ("moderate", [("raised", "minor"), ("escalated", "moderate"), ("cleared", "moderate")]),
        ("minor", [("raised", "minor"), ("updated", "minor"), ("cleared", "minor")]),
    ],
)
def test_blindness_after_the_loss_of_the_plasma_is_told(run, receiver, severity, expected):
    wind = weather({0: CALM, 4: CALM | NO_PLASMA, 6: NO_WIND, 9: CALM}, QUIET_DST)
    messages = run("inputs_lost", wind, [4.5, 5.1, 6.5, 7.1, 8, 9.2, 9.8], severity=severity)
    assert told(receiver) == expected
    assert [message["facts"].get("input") for message in messages] == ["plasma", "field", None]


def test_samples_that_cannot_be_used_count_as_lost(run):
    zeros = synthetic.wind(synthetic.minutes(600, at(30)), bx_nt=0, by_nt=0, bz_nt=0).only(
        Kind.FIELD
    )
    frozen = synthetic.dst([-33] * 30, at(10))
    messages = run("inputs_lost", weather({20: CALM}, {0: -25, 40: -35}) | zeros | frozen, [38])
    texts = {message["facts"]["input"]: message["text"] for message in messages}
    assert "CRAFT is left out" in texts["field"]
    assert "frozen" in texts["dst"]


@pytest.mark.parametrize(
    ("last_nt", "lost_h", "rule", "pages"),
    [(-7, 3, {}, 4), (-7, 13, {}, 5), (-80, 1.1, {}, 5), (-7, 1.1, {"wind_after_min": 60}, 5)],
)
def test_routine_gaps_page_only_when_long_or_in_a_storm(run, last_nt, lost_h, rule, pages):
    starts_h = (4, 9, 14, 19)
    spells = {0: CALM} | {h + d: w for h in starts_h for d, w in ((0, NO_WIND), (1.5, CALM))}
    wind = weather(spells | {27: NO_WIND}, {0: -7, 22: -7, 26: last_nt, 45: last_nt})
    hours = [h + later for h in starts_h for later in (1.2, 3, 4)]
    messages = run("inputs_lost", wind, [*hours, 27 + lost_h], **rule)
    assert sum(message["change"] == "raised" for message in messages) == pages
