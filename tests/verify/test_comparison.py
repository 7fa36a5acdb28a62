import numpy as np
import pytest

from dstcast.errors import FormatError, UsageError
from dstcast.times import HOUR_S
from dstcast.verify.comparison import compare
from tests.support.synthetic import START_S
from tests.verify.rows import STORM_NT, joined, only, persistence, rows


def scored_hours(comparison):
    return ((comparison.valid_s[comparison.common[0]] - START_S) // HOUR_S).tolist()


def models(comparison):
    return [entrant.model for entrant in comparison.forecasts]


def test_an_hour_that_one_model_lacks_is_scored_for_none():
    found = compare(joined(persistence(), rows("late", only(slice(3, None), STORM_NT))))
    assert scored_hours(found) == [3, 4, 5, 6, 7, 8, 9]
    assert found.offered.sum() == 10


def test_a_sparse_model_is_left_out_unless_it_is_named():
    columns = joined(persistence(), rows("full", STORM_NT), rows("rare", only([4], STORM_NT)))
    assert len(scored_hours(compare(columns))) == 10
    assert compare(columns).left_out == {("rare", "extrapolation"): 1}
    named = compare(columns, models=["rare"])
    assert (models(named), scored_hours(named)) == (["persistence", "rare"], [4])


def test_a_model_that_replaced_another_does_not_empty_the_comparison():
    old, new = only(slice(0, 4), STORM_NT), only(slice(4, None), STORM_NT)
    found = compare(joined(persistence(), rows("old", old), rows("new", new)))
    assert (models(found), len(scored_hours(found))) == (["new", "persistence"], 6)


def test_wind_models_stay_in_when_most_hours_have_no_wind():
    windy = only(slice(0, 3), STORM_NT)
    assert not compare(joined(persistence(), rows("a", windy), rows("b", windy))).left_out


def test_preliminary_and_unobserved_rows_are_counted_and_not_scored():
    observed_nt = only(slice(0, 8), STORM_NT)
    sharper = rows("a", STORM_NT, observed_nt, preliminary=True)
    found = compare(joined(sharper, rows("a", STORM_NT + 5, observed_nt)))
    assert (found.preliminary_rows, found.unobserved_rows) == (10, 2)
    assert found.forecasts["a", "extrapolation"]["dst_nt"][0] == pytest.approx(STORM_NT[:8] + 5)


def test_the_period_is_one_of_issue_times():
    columns = rows("a", STORM_NT, horizon_h=3)
    found = compare(columns, start_s=START_S, end_s=START_S + 2 * HOUR_S)
    assert np.flatnonzero(found.common[2]).tolist() == [2, 3]


def test_of_two_issues_for_one_hour_the_first_counts():
    first = rows("a", STORM_NT + 5)
    later = rows("a", STORM_NT, issued_at=first["issued_at"] + 1800)
    found = compare(joined(later, first, first))
    assert found.forecasts["a", "extrapolation"]["dst_nt"][0] == pytest.approx(STORM_NT + 5)


def test_contradictory_rows_are_refused():
    with pytest.raises(FormatError, match="a has two different forecasts for 2024-05-10T00"):
        compare(joined(rows("a", STORM_NT), rows("a", STORM_NT + 1)))
    with pytest.raises(FormatError, match="two values of observed_nt"):
        compare(joined(rows("a", STORM_NT), rows("b", STORM_NT, STORM_NT + 1)))


def test_an_unknown_model_is_answered_with_the_known_ones():
    with pytest.raises(UsageError, match="'lnud' to score; choose from lund, persistence"):
        compare(joined(persistence(), rows("lund", STORM_NT)), models=["lnud"])
