"""`python -m benchmarks.alert_trust` is the long form of this test."""

import pytest
import structlog
from hypothesis import HealthCheck, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.support.control_room import TALLY, ControlRoom


@pytest.mark.long
def test_everyone_is_told_of_a_storm_and_no_all_clear_lacks_evidence():
    brief = settings(
        max_examples=14, stateful_step_count=30, suppress_health_check=list(HealthCheck)
    )
    with structlog.testing.capture_logs():
        run_state_machine_as_test(ControlRoom, settings=brief)
    assert {"raised", "continues", "cleared", "lapsed", "cancelled", "expired"} <= set(TALLY)
