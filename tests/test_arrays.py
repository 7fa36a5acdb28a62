import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.lib.stride_tricks import sliding_window_view

from dstcast.arrays import along_last_axis, hold, windows

GAPPY = arrays(
    float,
    array_shapes(max_dims=3, max_side=7),
    elements=st.floats(-9, 9) | st.just(np.nan),
    fill=st.nothing(),
)


@given(GAPPY, st.none() | st.integers(0, 4))
def test_a_gap_takes_the_last_number_of_its_own_row_that_is_near_enough(values, limit):
    expected = values.copy()
    for *row, place in np.ndindex(values.shape):
        earliest = 0 if limit is None else max(place - limit, 0)
        numbers = [value for value in values[*row][earliest : place + 1] if value == value]
        expected[*row, place] = numbers[-1] if numbers else np.nan
    np.testing.assert_array_equal(hold(values, limit), expected)


@given(GAPPY, st.integers(1, 7))
def test_the_quick_views_are_numpys(values, length):
    for laid_out in (values, values.T, values[::-1]):
        fitting = min(length, len(laid_out))
        np.testing.assert_array_equal(
            windows(laid_out, fitting), sliding_window_view(laid_out, fitting, axis=0), strict=True
        )
        parts = list(laid_out)
        np.testing.assert_array_equal(along_last_axis(parts), np.stack(parts, -1), strict=True)
