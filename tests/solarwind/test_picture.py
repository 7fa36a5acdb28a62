"""Synthetic faults of each kind, and the real weather that must get past the same screen."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dstcast.observations import UNNAMED, Archive, Kind, Observations, Series
from dstcast.quality import Quality
from dstcast.solarwind.inputs import build_inputs
from dstcast.solarwind.merge import merge_spacecraft
from dstcast.solarwind.picture import take_picture
from dstcast.times import HOUR_S, MINUTE_S
from tests.support.scenes import CALM, MISSING, NOW_S, STORM, backup, craft, dst

ZEROS = {"bx_nt": 0, "by_nt": 0, "bz_nt": 0, "exact": True}
ONE_VALUE = {"bx_nt": 3, "by_nt": -4, "bz_nt": 1, "exact": True}
STRONG_SHOCK = {"by_nt": -20, "speed_km_s": 900, "density_cm3": 18}


def picture(observations, minutes_later=0):
    """With the copy of the active spacecraft that a live backfill always brings."""
    wind = observations.only(Kind.FIELD, Kind.PLASMA)
    copies = [(UNNAMED, Series(s.kind, s.time_s, s.values.copy())) for n, s in wind if n == "PRIME"]
    for _, copy in copies:
        copy.column("provider_flag")[:] = np.nan
    observations |= Observations.of(copies)
    return take_picture(Archive(observations), NOW_S + minutes_later * MINUTE_S)


def shows_calm(found):
    wind = found.minutes.wind
    return (
        np.nanmax(wind.bt_nt) < 8
        and np.nanmin(wind.bz_nt) > -2
        and np.nanmax(np.abs(wind.speed_km_s - 400)) < 30
        and not found.shocks
    )


def test_healthy_spacecraft_lose_nothing():
    found = picture(craft() | backup() | backup("THIRD") | dst())
    assert not np.isnan(found.minutes.wind.bz_nt + found.minutes.wind.speed_km_s).any()
    assert not found.inputs.quality[0]
    assert not any(report.rejected for report in found.reports.values())


@pytest.mark.parametrize(("fault", "why"), [(ZEROS, "reads zero"), (ONE_VALUE, "stuck")])
@pytest.mark.parametrize("for_min", [20, 180, 2000])
def test_a_dead_magnetometer_gives_way_to_the_backup_that_sees_the_storm(fault, why, for_min):
    prime = craft("PRIME", (15, None, STORM), (for_min, None, fault))
    found = picture(prime | backup("BACKUP", (15, None, STORM)))
    assert found.inputs.newest.bz_nt[0] == pytest.approx(-22, abs=1)
    assert found.inputs.quality[0] & Quality.FIELD_FALLBACK
    assert found.reports[Kind.FIELD].source == "BACKUP"
    assert why in found.reports[Kind.FIELD].rejected["PRIME"]
    assert [shock.spacecraft for shock in found.shocks] == ["BACKUP"]


@pytest.mark.parametrize(
    "fault",
    [ZEROS, ONE_VALUE, {"bt_nt": 60}, {"bt_nt": 1}, {"provider_flag": 2}],
    ids=["zeros", "stuck", "too long", "too short", "flagged"],
)
def test_an_input_with_only_bad_minutes_is_lost_and_its_relay_is_no_way_round(fault):
    found = picture(craft("PRIME", (480, None, fault)))
    assert found.newest_usable_s(Kind.FIELD) == NOW_S - 481 * MINUTE_S
    assert found.inputs.quality[0] & Quality.NO_WIND
    assert list(found.reports[Kind.FIELD].rejected) == ["PRIME"]


def test_stuck_plasma_is_lost():
    found = picture(craft("PRIME", (90, None, {"speed_km_s": 400, "exact": True})))
    assert found.newest_usable_s(Kind.PLASMA) == NOW_S - 91 * MINUTE_S


@pytest.mark.parametrize("gap_min", [0, 11, 100])
@pytest.mark.parametrize(
    ("lasts_min", "spike"),
    [
        (1, {"bz_nt": -40}),
        (2, {"bz_nt": -30}),
        (2, {"bz_nt": -300, "speed_km_s": 1800}),
        (6, {"bz_nt": -300}),
        (2, {"speed_km_s": 1200}),
    ],
)
def test_a_spike_is_never_used_at_any_minute(lasts_min, spike, gap_min):
    prime = craft("PRIME", (gap_min + 1, gap_min + 0.5, MISSING), (0, lasts_min, spike))
    assert all(shows_calm(picture(prime, later)) for later in range(lasts_min + 3))


def test_a_longer_spike_is_taken_out_whole_once_it_is_over():
    assert shows_calm(picture(craft("PRIME", (12, 7, {"bz_nt": -45, "speed_km_s": 700}))))


def test_a_lone_strong_minute_in_a_long_gap_is_not_held():
    found = picture(craft("PRIME", (300, None, MISSING), (90, 1, CALM | {"bz_nt": -25})))
    assert shows_calm(found)


@pytest.mark.parametrize("others", [["BACKUP"], ["BACKUP", "THIRD"]])
@pytest.mark.parametrize("for_min", [4, 40, 200])
@pytest.mark.parametrize("fault", [{"bz_nt": -45}, {"speed_km_s": 800}])
def test_a_jump_that_no_other_instrument_felt_is_outvoted(fault, for_min, others):
    observations = craft("PRIME", (for_min, None, fault))
    for name in others:
        observations |= backup(name)
    assert shows_calm(picture(observations))


def test_two_that_agree_outvote_a_whole_false_storm_and_one_casts_doubt():
    two = craft("PRIME", (40, None, STORM)) | backup()
    assert shows_calm(picture(two | backup("THIRD")))
    disputed = picture(two)
    assert disputed.inputs.quality[0] & Quality.FIELD_SUSPECT
    assert (len(disputed.shocks), len(disputed.doubted_shocks)) == (0, 1)


def test_two_backups_in_a_storm_outvote_an_active_craft_that_shows_calm():
    storm = (40, None, STORM)
    found = picture(craft() | backup("BACKUP", storm) | backup("THIRD", storm))
    assert found.inputs.newest.bz_nt[0] == pytest.approx(-22, abs=1)
    assert len(found.shocks) == 1


@pytest.mark.parametrize("fault", [{"bt_nt": 60}, {"by_nt": -60}, STRONG_SHOCK])
def test_a_shock_on_the_backup_alone_is_not_believed(fault):
    observations = craft() | backup("BACKUP", (0, None, fault))
    assert all(shows_calm(picture(observations, later)) for later in (2, 4, 8, 30))


@pytest.mark.parametrize("lag_min", [0, 7, 12])
def test_a_real_shock_is_used_and_found_at_its_third_minute_and_only_once(lag_min):
    later = (-lag_min, None, STORM)
    observations = craft("PRIME", (0, None, STORM), x_km=1.58e6)
    observations |= backup("ACE", later, x_km=1.41e6) | backup("THIRD", later)
    for later_min in (2, 5, 11, 14, 20, 60):
        found = picture(observations, later_min)
        assert found.minutes.wind.bz_nt[-1] < -20
        assert [(s.spacecraft, s.seen_s) for s in found.shocks] in (
            [("PRIME", NOW_S)],
            [("ACE", NOW_S)],
        )
        assert not found.inputs.quality[0] & (Quality.FIELD_FALLBACK | Quality.FIELD_SUSPECT)


@pytest.mark.parametrize("gap_min", [8, 45])
def test_a_shock_behind_a_gap_is_found_with_its_time_uncertain(gap_min):
    prime = craft("PRIME", (5, None, STRONG_SHOCK), (5 + gap_min, gap_min, MISSING))
    [shock] = picture(prime).shocks
    assert (shock.seen_s, shock.uncertain_s) == (NOW_S - 5 * MINUTE_S, gap_min * MINUTE_S)
    assert shock.speed_step_km_s == pytest.approx(500, abs=15)


def test_a_second_shock_is_its_own():
    first = {"by_nt": -14, "speed_km_s": 620, "density_cm3": 12}
    second = {"by_nt": -40, "speed_km_s": 1150, "density_cm3": 30}
    shocks = picture(craft("PRIME", (100, None, first), (5, None, second))).shocks
    assert [round(shock.speed_km_s, -1) for shock in shocks] == [620, 1150]


def test_a_shock_that_blinds_the_plasma_is_found_in_the_field():
    [shock] = picture(craft("PRIME", (4, None, {"by_nt": -32}))).shocks
    assert (shock.seen_s, shock.speed_step_km_s) == (NOW_S - 4 * MINUTE_S, None)


@pytest.mark.parametrize(
    "newest_nt",
    [
        [np.nan, np.nan, np.nan, -999],
        [-999.9, -999.9],
        [np.nan, np.nan, np.nan, -180],
        [-200, -205],
        [-500, -500, -500, -500],
        [-480, -510, -495],
        [-99.9, -99.9],
    ],
)
def test_dst_that_calm_wind_cannot_explain_is_left_out(newest_nt):
    found = picture(craft() | dst(*newest_nt))
    assert np.nanmin(found.dst.trusted_nt) > -10


def test_dst_is_trusted_again_as_soon_as_it_returns():
    found = picture(craft() | dst(-500, -500, -500, -8))
    assert (found.inputs.dst_nt[0], found.inputs.quality[0]) == (-8, 0)


def test_frozen_dst_is_lost():
    found = picture(craft() | dst(*[-12] * 72))
    assert NOW_S - found.newest_usable_s(Kind.DST) > 60 * HOUR_S
    assert "frozen" in found.reports[Kind.DST].rejected["kyoto"]


def test_a_main_phase_that_began_in_a_gap_of_dst_is_trusted():
    found = picture(craft("PRIME", (360, None, STORM)) | dst(np.nan, np.nan, np.nan, -152))
    assert found.inputs.dst_nt[0] == -152


_SPELLS = st.lists(
    st.tuples(
        st.integers(0, 600),
        st.sampled_from([1, 2, 3, 8, 14, 40, 400]),
        st.sampled_from([ZEROS, ONE_VALUE, MISSING, STORM, STRONG_SHOCK, {"bz_nt": -300}]),
    ),
    max_size=4,
)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(_SPELLS, _SPELLS, _SPELLS, st.integers(0, 600))
def test_a_minute_depends_neither_on_later_ones_nor_on_where_the_span_starts(a, b, c, cut_min):
    observations = craft("PRIME", *a) | backup("BACKUP", *b) | backup("THIRD", *c)
    cut_s = NOW_S - cut_min * MINUTE_S
    whole = merge_spacecraft(observations, NOW_S - 20 * HOUR_S, NOW_S)
    part = merge_spacecraft(observations.between(0, cut_s), cut_s - HOUR_S, cut_s)
    rows = slice(1140 - cut_min, 1200 - cut_min)
    for name in ("bz_nt", "speed_km_s"):
        np.testing.assert_array_equal(getattr(part.wind, name), getattr(whole.wind, name)[rows])
    np.testing.assert_array_equal(part.quality, whole.quality[rows])


def test_a_hindcast_does_not_know_that_a_jump_will_turn_out_a_spike():
    issue_s = NOW_S - 20 * MINUTE_S
    spike = craft("PRIME", (28, 9, {"bz_nt": -45}))
    step = craft("PRIME", (28, None, {"bz_nt": -45}))
    first, second = (
        build_inputs(Archive(Observations.of(wind)), issue_s - HOUR_S, 2) for wind in (spike, step)
    )
    assert first.newest.bz_nt[0] == second.newest.bz_nt[0] < -5
