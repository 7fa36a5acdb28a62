from hypothesis import given
from hypothesis import strategies as st

from dstcast.alerts.events import Reading, advance
from dstcast.times import HOUR_S, MINUTE_S

CALM = Reading(None, None, "", "")
NEAR = Reading(None, "moderate", "", "")
MODERATE = Reading("moderate", "moderate", "", "")
SEVERE = Reading("severe", "severe", "", "")


def story(readings, step_s=HOUR_S):
    event, told = None, []
    for index, reading in enumerate(readings):
        event, change = advance(event, reading, (index + 1) * step_s, clear_after_s=2 * HOUR_S)
        told += [(index, str(change))] if change else []
    return told


def test_an_event_is_raised_escalated_and_cleared_once():
    told = story([CALM, MODERATE, SEVERE, SEVERE, CALM, CALM, CALM, CALM])
    assert told == [(1, "raised"), (2, "escalated"), (6, "cleared")]


def test_wavering_about_a_level_is_one_message():
    assert story([MODERATE, NEAR, CALM] * 100, MINUTE_S) == [(0, "raised")]


def test_a_second_storm_in_the_tail_of_the_first_escalates_again():
    assert story([SEVERE, MODERATE, MODERATE, MODERATE, SEVERE]) == [
        (0, "raised"),
        (4, "escalated"),
    ]


@given(st.lists(st.sampled_from([None, CALM, NEAR, MODERATE, SEVERE]), max_size=60))
def test_only_a_lasting_calm_clears_and_silence_never_does(readings):
    told = story(readings)
    for index, change in told:
        if change == "cleared":
            assert readings[index] == CALM
            assert None not in readings[index - 2 : index]
    ends = [change for _, change in told if change in ("raised", "cleared")]
    assert ends == (["raised", "cleared"] * len(ends))[: len(ends)]
