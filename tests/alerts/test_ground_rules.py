import pytest

from dstcast.alerts.ground_rules import read_ground
from dstcast.alerts.settings import GroundRule
from dstcast.alerts.situation import Situation
from dstcast.observations import Archive, Observations

# A peak of 20 A, with a 68% range of 10 to 40 A and a 95% range up to 80 A.
SUBSTATION = {"kind": "substation", "place": "North", "quantity": "gic_a", "quality": "ok"}
SUBSTATION |= {"rms": 10, "low68": 5, "high68": 20, "high95": 40, "peak": 20}
SUBSTATION |= {"issued_at": 0, "valid_at": 1020, "lead_time_min": 17}


@pytest.mark.parametrize(
    ("settings", "severity", "headline"),
    [
        ({}, "moderate", "GIC of 40 A possible at North"),
        ({"judge_by": "high95"}, "severe", "GIC of 80 A possible at North"),
        ({"judge_by": "median"}, None, "GIC is forecast to be low again"),
        ({"levels": {"minor": 15}}, "minor", "GIC of 20 A expected at North"),
    ],
)
def test_a_current_is_judged_by_its_band_and_only_a_median_is_expected(
    settings, severity, headline
):
    rule = GroundRule(**{"kind": "gic", "levels": {"moderate": 25, "severe": 75}} | settings)
    reading = read_ground(rule, Situation(0, Archive(Observations()), [], 0, [SUBSTATION]))
    assert (reading.reached, reading.headline) == (severity, headline)
    assert "20 A (68% range 10 to 40)" in reading.text
