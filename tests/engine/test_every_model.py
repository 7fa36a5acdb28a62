"""What the protocol demands, of every registered model, on the real storm of May 2024."""

from dataclasses import replace

import numpy as np
import pytest

from dstcast.engine.hindcast import hindcast
from dstcast.engine.runner import initial_state, run_model
from dstcast.engine.state_json import decode_state, encode_state
from dstcast.models.registry import load_model, model_names
from dstcast.observations import MEASURED, Kind, Observations, Series
from dstcast.solarwind.inputs import ARCHIVE_LATENCY_S, build_inputs
from dstcast.times import DAY_S, HOUR_S, MINUTE_S, parse_iso
from tests.support.shared import may_2024, omni

ISSUE_S = parse_iso("2024-05-10T21:00Z")
ARCHIVES = {"minutes": may_2024, "hours": lambda: omni(2024, 2024)}

pytestmark = pytest.mark.parametrize("name", model_names())


def around_the_storm(archive):
    kept = archive.observations.between(ISSUE_S - 4 * DAY_S, ISSUE_S + DAY_S)
    return replace(archive, observations=kept)


def rewritten_after(archive, issue_s):
    """Everything that was not yet published at that time is changed."""

    def rewrite(series):
        hourly = series.kind is Kind.DST or archive.wind_step_s == HOUR_S
        unknown = series.time_s + (HOUR_S if hourly else ARCHIVE_LATENCY_S) > issue_s
        values = series.values.copy()
        values[unknown, : len(MEASURED[series.kind])] *= 0.8
        return Series(series.kind, series.time_s, values)

    changed = Observations.of((name, rewrite(series)) for name, series in archive.observations)
    return replace(archive, observations=changed)


def numbers(issues):
    predictions = [issue.prediction for issue in issues]
    return np.hstack([values for p in predictions for values in (p.dst_nt, *p.columns.values())])


@pytest.mark.parametrize("step", ARCHIVES)
def test_changing_data_after_the_issue_time_changes_no_forecast(name, step):
    def issued(archive, at_s):
        blocks = list(hindcast(archive, [load_model(name)], start_s=at_s, end_s=at_s + 1))
        names = [n for n, v in blocks[0].items() if v.dtype.kind == "f" and n != "observed_nt"]
        return np.concatenate([block[n] for block in blocks for n in names])

    archive = around_the_storm(ARCHIVES[step]())
    changed = rewritten_after(archive, ISSUE_S)
    np.testing.assert_array_equal(issued(archive, ISSUE_S), issued(changed, ISSUE_S))
    later = [issued(each, ISSUE_S + HOUR_S) for each in (archive, changed)]
    assert not np.array_equal(*later, equal_nan=True)


def test_a_minute_forecast_sees_no_later_minute(name):
    def issued(archive):
        model = load_model(name)
        inputs = build_inputs(archive, ISSUE_S - 30 * HOUR_S, 30, after_s=37 * MINUTE_S)
        return numbers(run_model(model, initial_state(model), inputs)[1])

    archive = around_the_storm(may_2024())
    np.testing.assert_array_equal(
        issued(archive), issued(rewritten_after(archive, ISSUE_S + 37 * MINUTE_S))
    )


def test_hour_by_hour_through_checkpoints_equals_one_run(name):
    model = load_model(name)
    inputs = build_inputs(may_2024(), ISSUE_S - 20 * HOUR_S, 30)
    whole = numbers(run_model(model, initial_state(model), inputs)[1])
    state, pieces = initial_state(model), []
    for hour in range(len(inputs)):
        state, issues = run_model(model, state, inputs[hour : hour + 1])
        state = decode_state(encode_state(state), initial_state(model))
        pieces.append(numbers(issues))
    np.testing.assert_allclose(np.vstack(pieces), whole, atol=1e-3)


def test_the_state_does_not_depend_on_the_minute_of_issue(name):
    model = load_model(name)

    def state(after_s):
        inputs = build_inputs(may_2024(), ISSUE_S - 20 * HOUR_S, 20, after_s=after_s)
        return encode_state(run_model(model, initial_state(model), inputs)[0])

    assert state(0) == state(50 * MINUTE_S)
