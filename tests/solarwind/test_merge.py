import numpy as np
import pytest

from dstcast.observations import UNNAMED, Archive, Kind, Observations, Series
from dstcast.quality import Quality
from dstcast.solarwind.inputs import build_inputs
from dstcast.solarwind.merge import merge_spacecraft
from dstcast.solarwind.shocks import find_shocks
from dstcast.times import HOUR_S, MINUTE_S, parse_iso, to_iso
from tests.support.shared import captures, may_2024
from tests.support.synthetic import START_S, minutes, wind

END_S = START_S + 6 * HOUR_S


def position(source, x_km):
    return Observations.of([(source, Series.build(Kind.POSITION, [START_S], x_km=[x_km]))])


def handover():
    """The active craft's plasma stops after three hours; the backup's density is a fifth."""
    primary = wind(minutes(360), "PRIME").only(Kind.FIELD)
    primary |= wind(minutes(180), "PRIME").only(Kind.PLASMA)
    backup = wind(minutes(360), "BACKUP", active=False, density_cm3=1.0, bz_nt=1.0)
    return primary | backup | position("PRIME", 1.6e6) | position("BACKUP", 1.4e6)


def january_2026():
    return captures("mag-7-day__2026-01-19*", "plasma-7-day__2026-01-19*").observations


def test_field_and_plasma_fall_back_separately_with_position_and_density_scale():
    merged = merge_spacecraft(handover(), START_S, END_S)
    names = [
        merged.spacecraft[source[-1]] for source in (merged.field_source, merged.plasma_source)
    ]
    assert names == ["PRIME", "BACKUP"]
    assert (merged.field_x_km[-1], merged.plasma_x_km[-1]) == (1.6e6, 1.4e6)
    assert (merged.wind.bz_nt[-1], merged.wind.density_cm3[-1]) == (0, 5)
    assert (merged.quality[100], merged.quality[-1]) == (0, Quality.PLASMA_FALLBACK)


def test_a_switch_of_spacecraft_is_no_shock():
    observations = wind(minutes(180), "PRIME", density_cm3=1.0)
    observations |= wind(minutes(360), "BACKUP", active=False, speed_km_s=470.0, by_nt=-12.0)
    assert find_shocks(observations, START_S, END_S) == []


def test_the_real_overlap_brings_aces_density_to_the_active_crafts():
    observations = captures("sets/2026-07-02/json/rtsw/*").observations
    solar, ace = (observations.get(Kind.PLASMA, name) for name in ("SOLAR1", "ACE"))
    cut_s = parse_iso("2026-07-02T09:40Z")
    left = Observations.of([("SOLAR1", solar.between(0, cut_s)), ("ACE", ace)])
    merged = merge_spacecraft(left, cut_s + 20 * MINUTE_S, cut_s + 40 * MINUTE_S)
    truth = np.median(solar.between(cut_s, 2**40).column("density_cm3"))
    assert np.nanmedian(ace.column("density_cm3")) < truth / 5
    assert np.nanmedian(merged.wind.density_cm3) == pytest.approx(truth, rel=0.5)


def test_a_backfill_closes_a_gap_without_a_seam():
    bz_nt = np.sin(np.arange(360.0))
    whole = wind(minutes(360), bz_nt=bz_nt)
    pieces = whole.between(0, START_S + HOUR_S) | whole.between(START_S + 4 * HOUR_S, END_S)
    merged = merge_spacecraft(pieces | wind(minutes(360), UNNAMED, bz_nt=bz_nt), START_S, END_S)
    np.testing.assert_array_equal(merged.wind.bz_nt, bz_nt)


def test_a_spike_is_dropped_and_a_real_step_costs_two_minutes():
    by_nt = np.full(360, -5.0)
    by_nt[100], by_nt[200:] = 139, 60
    merged = merge_spacecraft(wind(minutes(360), by_nt=by_nt), START_S, END_S)
    assert np.flatnonzero(np.isnan(merged.wind.by_nt)).tolist() == [100, 200, 201]


def test_the_wrong_plasma_of_january_2026_is_flagged_and_the_extremes_are_kept():
    start_s = parse_iso("2026-01-19T12:00Z")
    merged = merge_spacecraft(january_2026(), start_s, start_s + 11 * HOUR_S)
    suspect_s = merged.time_s[merged.quality & Quality.PLASMA_SUSPECT > 0]
    assert np.isin(parse_iso("2026-01-19T19:00Z") + 60 * np.arange(130), suspect_s).all()
    assert to_iso(suspect_s[-1]) <= "2026-01-19T21:20"
    assert np.nanmax(merged.wind.bt_nt) > 90
    assert np.nanmax(merged.wind.speed_km_s) > 1100


def test_the_wrong_plasma_of_january_2026_does_not_inflate_the_lead_time():
    inputs = build_inputs(Archive(january_2026()), parse_iso("2026-01-19T17:00Z"), 5)
    assert (inputs.lead_time_min[2:] < 30).all()


def test_a_sound_backup_replaces_plasma_that_contradicts_it():
    blinded = wind(minutes(360), "PRIME", speed_km_s=290.0)
    sound = wind(minutes(360), "BACKUP", active=False, speed_km_s=1000.0)
    merged = merge_spacecraft(blinded | sound, START_S, END_S)
    assert (merged.wind.speed_km_s[-1], merged.quality[-1]) == (1000, Quality.PLASMA_FALLBACK)


@pytest.mark.parametrize(
    ("observations", "start", "seen"),
    [
        (lambda: may_2024().observations, "2024-05-10T12:00Z", "2024-05-10T16:3"),
        (january_2026, "2026-01-19T14:00Z", "2026-01-19T18:5"),
    ],
)
def test_real_shocks_are_found(observations, start, seen):
    shock = find_shocks(observations(), parse_iso(start), parse_iso(start) + 6 * HOUR_S)[0]
    assert to_iso(shock.seen_s).startswith(seen)
    assert 20 < (shock.arrives_s - shock.seen_s) / MINUTE_S < 45


def test_the_lead_time_is_the_distance_over_the_speed():
    observations = wind(minutes(360), speed_km_s=500.0) | position("CRAFT", 1.58e6)
    inputs = build_inputs(Archive(observations), START_S + 3 * HOUR_S, 1)
    assert inputs.lead_time_min[0] == pytest.approx((1.58e6 - 14 * 6371.2) / 500 / 60)


def test_hours_are_means_in_arrival_time_and_the_wind_in_transit_is_known():
    # At 400 km/s the trip takes 58.8 minutes, so L1's minutes 122 to 181 make up hour 3.
    observations = wind(minutes(360), bz_nt=np.arange(360) / 100)
    inputs = build_inputs(Archive(observations), START_S + 3 * HOUR_S, 1)
    assert inputs.wind.bz_nt[0] == pytest.approx(1.515)
    assert inputs.ahead.bz_nt[0, 0] == pytest.approx((182 + 235) / 200)
    assert np.isnan(inputs.ahead.bz_nt[0, 1])


def test_fast_wind_overtakes_slow_wind():
    fast = np.arange(360) >= 200
    observations = wind(minutes(360), speed_km_s=np.where(fast, 900.0, 300.0))
    speed_km_s = build_inputs(Archive(observations), START_S + 3 * HOUR_S, 2).wind.speed_km_s
    assert 300 < speed_km_s[0] < speed_km_s[1] < 900
