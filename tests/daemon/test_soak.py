from contextlib import closing

import pytest

from benchmarks.soak import soak
from tests.support import feed_server
from tests.support.postgres import Postgres

pytestmark = pytest.mark.long


def test_the_short_soak_on_postgresql(tmp_path):
    with closing(Postgres()) as postgres:
        summary = soak(tmp_path, postgres, kills=6, outages_h=(3,), feed_faults=[feed_server.huge])
    assert "cycles" in summary


def test_the_short_soak_on_sqlite(tmp_path):
    faults = [feed_server.trickle]
    assert "cycles" in soak(tmp_path, None, kills=4, outages_h=(3,), feed_faults=faults)
