import numpy as np

from dstcast.last_result import LastResult


def test_a_step_runs_again_only_for_another_state_or_other_inputs():
    calls = []
    step = LastResult(lambda state, values: calls.append(1) or len(calls))
    state, values = [], np.array([1.0, np.nan])
    assert [step(state, values), step(state, values.copy())] == [1, 1]
    values[0] = 2
    assert [step(state, values), step([], values)] == [2, 3]
