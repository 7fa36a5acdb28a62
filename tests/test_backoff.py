import pytest

from dstcast.backoff import wait_s


@pytest.mark.parametrize(
    ("failures", "full_s"), [(1, 10), (2, 20), (5, 160), (6, 300), (9999, 300)]
)
def test_waits_double_to_a_limit_and_are_up_to_a_quarter_shorter(failures, full_s):
    waits_s = {wait_s(failures, 10, 300) for _ in range(50)}
    assert len(waits_s) > 1
    assert 0.75 * full_s <= min(waits_s) <= max(waits_s) <= full_s
