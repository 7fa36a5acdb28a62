"""Dst with a `seen` time is shown only from then on, alike in a hindcast and in a replay."""

import numpy as np
import pytest
import sqlalchemy as sa

from dstcast.engine.as_seen import issues_as_seen
from dstcast.engine.hindcast import hindcast
from dstcast.engine.replay import replay
from dstcast.models.registry import load_models
from dstcast.observations import Archive
from dstcast.times import HOUR_S, MINUTE_S
from dstcast.vintages import Vintages
from tests.support import synthetic
from tests.support.synthetic import START_S

HOURS = 12
SETTLED_NT = -20.0 - 2 * np.arange(HOURS)
HOUR_STARTS_S = START_S + HOUR_S * np.arange(HOURS)
REVISED_S = START_S + 9 * HOUR_S + 45 * MINUTE_S


def archive():
    """First values 4 nT low, and a revision of the first five hours. The truth is 10 nT lower."""
    vintages = Vintages.join(
        [
            Vintages.build(HOUR_STARTS_S + 31 * MINUTE_S, HOUR_STARTS_S, SETTLED_NT - 4),
            Vintages.build(HOUR_STARTS_S + 91 * MINUTE_S, HOUR_STARTS_S, SETTLED_NT),
            Vintages.build([REVISED_S] * 5, HOUR_STARTS_S[:5], SETTLED_NT[:5] - 7),
        ]
    )
    wind = synthetic.wind(synthetic.minutes(60 * HOURS), bz_nt=-3.0)
    return Archive(wind | synthetic.dst(SETTLED_NT - 10), dst_vintages=vintages)


def test_a_hindcast_starts_from_the_first_value_and_is_scored_against_the_truth():
    (columns,) = hindcast(archive(), load_models(["persistence"]), horizons=[1])
    assert columns["dst_nt"][: HOURS - 1].tolist() == (SETTLED_NT[:-1] - 4).tolist()
    assert columns["observed_nt"][: HOURS - 1].tolist() == (SETTLED_NT[1:] - 10).tolist()
    assert all("dst_part_hour" in quality for quality in columns["quality"])


def test_models_are_told_the_open_hour_and_how_dst_has_been_revised():
    times_s = [REVISED_S - 30 * MINUTE_S, REVISED_S - MINUTE_S, REVISED_S]
    issued = issues_as_seen(archive(), load_models(["persistence"]), times_s)
    early, before, after = (issues[0].inputs.live_dst for issues in issued)
    assert np.isnan(early.open_nt[0])
    assert before.open_nt[0] == SETTLED_NT[9] - 4
    assert (after.first_count[0], after.first_error_sum_nt[0]) == (9, -36)
    assert after.last_error_nt[0] == -4
    assert before.late_revision_nt[0] == 0
    assert after.late_revision_nt[0] == pytest.approx(7 * np.sqrt(5 / 10))


def test_a_replay_issues_what_a_hindcast_would_at_any_minute(writer):
    times_s = range(REVISED_S - 30 * MINUTE_S, REVISED_S + 31 * MINUTE_S, 15 * MINUTE_S)
    models = load_models(["dstcast"])
    replay(archive(), writer, models, times_s)
    query = "SELECT dst_nt FROM forecast WHERE mode = 'extrapolation' ORDER BY issued_at, horizon_h"
    with writer.database.read() as connection:
        stored_nt = connection.scalars(sa.text(query)).all()
    expected_nt = [
        found[1].prediction.dst_nt for found in issues_as_seen(archive(), models, times_s)
    ]
    np.testing.assert_allclose(stored_nt, np.ravel(expected_nt), atol=1e-3)
