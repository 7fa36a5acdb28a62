import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dstcast.incremental import Incremental


def sum_of_three(record, first):
    padded = np.pad(np.nan_to_num(record, nan=7), ((0, 0), (2, 0)))
    return (padded[:, 2:] + padded[:, 1:-1] + padded[:, :-2])[:, first:]


@given(st.lists(st.lists(st.sampled_from([1.0, 2.0, np.nan]), min_size=1), min_size=2))
def test_any_run_of_records_gives_what_each_gives_alone(endings):
    incremental, minutes = Incremental(sum_of_three, look_back=2), []
    for ending in endings:
        minutes = minutes[: -len(ending) // 2] + ending
        record = np.array([minutes, np.ones(len(minutes))])
        np.testing.assert_array_equal(incremental(record), sum_of_three(record, 0))


def test_a_new_minute_is_computed_from_its_look_back_alone():
    lengths = []

    def compute(record, first):
        lengths.append(record.shape[1])
        return sum_of_three(record, first)

    incremental, record = Incremental(compute, look_back=2), np.full((1, 101), np.nan)
    incremental(record[:, :100])
    incremental(record)
    assert lengths == [100, 3]
