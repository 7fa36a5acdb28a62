"""Random storms, outages, clocks, settings and receivers: python -m benchmarks.alert_trust [RUNS]

The long form of tests/alerts/test_control_room.py. A failure prints the steps that lead to it.
"""

import logging
import sys

from hypothesis import HealthCheck, settings
from hypothesis.stateful import run_state_machine_as_test

from dstcast.logs import configure_logs
from tests.support.control_room import TALLY, ControlRoom


def main(runs=150):
    configure_logs(level=logging.ERROR)
    long = settings(
        max_examples=runs,
        stateful_step_count=60,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(ControlRoom, settings=long)
    for name, count in TALLY.most_common():
        print(f"{count:8} {name}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
