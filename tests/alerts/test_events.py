"""The state machine alone, one reading at a time."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from dstcast.alerts.events import Reading, Terms, step
from dstcast.store.alerts import Change
from dstcast.times import DAY_S, HOUR_S, MINUTE_S

CALM = Reading(None, None, "", "")
DOUBTED_CALM = replace(CALM, usable=False)
NEAR = Reading(None, "moderate", "", "")
MODERATE = Reading("moderate", "moderate", "", "")
SEVERE = Reading("severe", "severe", "", "")


def story(readings, step_s=HOUR_S, times_s=None):
    event, told, seen_s = None, [], []
    for index, reading in enumerate(readings):
        now_s = 10_000 * DAY_S + (times_s[index] if times_s else index * step_s)
        unwatched_s = now_s - max((s for s in seen_s if s < now_s), default=now_s)
        seen_s.append(now_s)
        event, transitions = step(event, reading, Terms(now_s, 2 * HOUR_S, unwatched_s=unwatched_s))
        told += [(index, str(transition.change)) for transition in transitions]
    return told


def news(readings, **timing):
    return [entry for entry in story(readings, **timing) if entry[1] != "continues"]


def test_an_event_is_raised_escalated_and_cleared_once():
    told = story([CALM, MODERATE, SEVERE, SEVERE, CALM, CALM, CALM, CALM])
    assert told == [(1, "raised"), (2, "escalated"), (6, "cleared")]


def test_wavering_about_a_level_is_one_message():
    assert story([MODERATE, NEAR, CALM] * 100, MINUTE_S) == [(0, "raised")]


def test_a_second_storm_in_the_tail_of_the_first_escalates_again():
    told = story([SEVERE, MODERATE, MODERATE, MODERATE, SEVERE])
    assert told == [(0, "raised"), (4, "escalated")]


def test_doubted_inputs_raise_and_escalate_but_never_ease():
    doubted = [replace(reading, usable=False) for reading in (MODERATE, SEVERE, *[MODERATE] * 4)]
    assert news([*doubted, SEVERE, *[DOUBTED_CALM] * 20]) == [(0, "raised"), (1, "escalated")]


def test_news_at_the_same_severity_is_an_update():
    corrected = replace(MODERATE, news="corrected")
    assert story([MODERATE, corrected, corrected]) == [(0, "raised"), (1, "updated")]


def test_a_rule_may_end_its_event_without_an_all_clear():
    assert story([MODERATE, *[replace(CALM, ends_as=Change.ENDED)] * 3])[-1] == (3, "ended")


def test_an_event_lapses_in_an_outage_as_soon_as_there_is_evidence():
    times_s = [0, 10 * DAY_S, 10 * DAY_S + MINUTE_S]
    assert news([SEVERE, None, CALM], times_s=times_s) == [(0, "raised"), (2, "lapsed")]
    assert news([SEVERE, None, MODERATE], times_s=times_s)[1:] == [(2, "lapsed"), (2, "raised")]


def test_a_storm_after_days_of_blindness_is_raised_anew():
    assert news([SEVERE, *[None] * 48, SEVERE])[1:] == [(49, "lapsed"), (49, "raised")]


def test_a_wrong_clock_neither_ends_an_event_nor_stops_its_renewal():
    for wrong_s in (3650 * DAY_S, -3650 * DAY_S):
        times_s = [0, wrong_s, *range(HOUR_S, 9 * HOUR_S, HOUR_S)]
        told = story([SEVERE, None, *[SEVERE] * 8], times_s=times_s)
        assert told == [(0, "raised"), (1, "continues"), (2, "continues"), (8, "continues")]


def test_a_wrong_clock_does_not_hide_the_outage_that_follows_it():
    told = news([SEVERE, None, CALM], times_s=[0, 3650 * DAY_S, 10 * DAY_S])
    assert told == [(0, "raised"), (2, "lapsed")]


def test_a_calm_that_a_wrong_clock_dated_yesterday_has_not_lasted_a_day():
    assert news([SEVERE, CALM, CALM], times_s=[0, -DAY_S, MINUTE_S]) == [(0, "raised")]


@given(st.lists(st.sampled_from([None, DOUBTED_CALM, CALM, NEAR, MODERATE, SEVERE]), max_size=60))
def test_only_a_lasting_calm_clears_and_silence_never_does(readings):
    told = story(readings)
    for index, change in told:
        if change == "cleared":
            assert readings[index - 2 : index + 1] == [CALM] * 3
    opens = [change == "raised" for _, change in told if change in ("raised", "cleared", "lapsed")]
    assert opens == ([True, False] * len(opens))[: len(opens)]
