import pytest

from dstcast.alerts.peak_rules import judge_peaks
from dstcast.alerts.settings import AlertSettings, GroundRule


def unit(place, median, limit=75, quality="ok"):
    """Its 90% band runs from a quarter of its median to four times it."""
    row = {"place": place, "substation": "North", "kind": "transformer", "level1": limit}
    row |= {"q05": median / 4, "median": median, "q95": median * 4}
    return row | {"within_min": 60, "issued_at": 0, "quality": quality}


def rule(**settings):
    return GroundRule(**{"kind": "gic", "levels": {"severe": 75}, "probability": 0.35} | settings)


@pytest.mark.parametrize(
    ("median", "reached", "held"),
    [(75, "severe", "severe"), (45, None, "severe"), (20, None, None)],
)
def test_a_level_is_reached_by_its_chance_and_held_by_half_of_it(median, reached, held):
    reading = judge_peaks(rule(), [unit("T1", median)])
    assert (reading.reached, reading.held) == (reached, held)


def test_the_worst_transformer_is_the_likeliest_to_pass_its_own_limit():
    rows = [unit("Large", 100, limit=150), unit("Frail", 40, limit=20), unit("Idle", 1)]
    reading = judge_peaks(rule(levels={"severe": 1}, of_limit=True), rows)
    assert reading.headline == "GIC above 20 A per phase likely at Frail (North)"
    assert "Next come Large (North), 100 A per phase, 30%." in reading.text
    assert [place["place"] for place in reading.facts["worst_places"]] == ["Frail", "Large"]


@pytest.mark.parametrize("quality", ["instrument_silent", "wind_stale"])
def test_a_silent_instrument_or_old_wind_is_no_evidence_of_calm(quality):
    assert not judge_peaks(rule(), [unit("T1", 1, quality=quality)]).usable


@pytest.mark.parametrize(
    "given", [{"levels": {"moderate": 15}}, {"judge_by": "median"}, {"places": ["BFE"]}]
)
def test_a_rule_that_was_set_on_the_rms_stays_on_it(given):
    found = AlertSettings(rules={"dbdt": given}).rules["dbdt"]
    assert found.probability is None and min(found.levels.values()) == 15


def test_the_defaults_are_chances_and_can_be_adjusted():
    rules = AlertSettings(rules={"dbdt": {"probability": 0.2}, "gic": {"clear_after_min": 5}}).rules
    assert (rules["dbdt"].probability, rules["dbdt"].levels) == (
        0.2,
        AlertSettings().rules["dbdt"].levels,
    )
    assert rules["gic"].probability and rules["gic"].of_limit
    in_amperes = AlertSettings(rules={"gic": {"probability": 0.2, "levels": {"severe": 50}}})
    assert not in_amperes.rules["gic"].of_limit


@pytest.mark.parametrize(
    "settings",
    [{"probability": None, "within_min": 20}, {"judge_by": "median"}, {"within_min": 30}],
)
def test_keys_that_would_do_nothing_are_refused(settings):
    with pytest.raises(ValueError, match=r"probability|20 or 60"):
        rule(**settings)
