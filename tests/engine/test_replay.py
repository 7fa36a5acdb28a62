from dataclasses import replace

import numpy as np
import pytest

from dstcast.engine.hindcast import hindcast
from dstcast.engine.replay import replay
from dstcast.models.registry import load_models
from dstcast.store.forecasts import IS_HOURLY, forecast
from dstcast.store.sql import columns_to_rows
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso
from tests.support.service import FEW_MODELS, read_table
from tests.support.shared import may_2024, omni

START_S = parse_iso("2024-05-10T12:00Z")


def since(archive):
    return replace(archive, observations=archive.observations.between(START_S - 2 * DAY_S, 2**40))


def by_key(rows):
    return {(row["issued_at"], row["model"], row["mode"], row["horizon_h"]): row for row in rows}


@pytest.mark.parametrize(
    ("archive", "names", "hours"),
    [(lambda: since(may_2024()), None, 14), (lambda: since(omni(2024, 2024)), FEW_MODELS, 8)],
    ids=["ace", "omni"],
)
def test_the_hourly_forecasts_of_a_replay_agree_with_a_hindcast(writer, archive, names, hours):
    models, end_s = load_models(names), START_S + hours * HOUR_S
    assert replay(archive(), writer, models, range(START_S, end_s, 30 * MINUTE_S)) == 2 * hours
    replayed = by_key(read_table(writer.database, forecast, IS_HOURLY))
    blocks = hindcast(archive(), models, start_s=START_S, end_s=end_s)
    expected = by_key(row for block in blocks for row in columns_to_rows(block))
    assert replayed.keys() == expected.keys()
    for column in ("dst_nt", "q05_nt", "l1_lead_time_min"):
        ours, theirs = (
            [rows[key][column] or 0 for key in expected] for rows in (replayed, expected)
        )
        np.testing.assert_allclose(ours, theirs, atol=1e-3)
    assert all(replayed[key]["quality"] == row["quality"] for key, row in expected.items())


def test_a_replay_that_was_cut_short_keeps_its_whole_hours_and_carries_on(writer):
    archive, models = since(may_2024()), load_models(FEW_MODELS)
    minutes_s = range(START_S, START_S + 2 * HOUR_S, 20 * MINUTE_S)

    def interrupted():
        yield from minutes_s[:5]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replay(archive, writer, models, interrupted())
    assert {row["issued_at"] for row in read_table(writer.database, forecast)} == {*minutes_s[:3]}
    assert replay(archive, writer, models, minutes_s) == 3
    assert {row["issued_at"] for row in read_table(writer.database, forecast)} == {*minutes_s}
