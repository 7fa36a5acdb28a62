import numpy as np
import pytest

from dstcast.files.archive import read_archives
from dstcast.quality import Quality
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import parse_iso
from tests.support.shared import may_2024, omni, shared
from tests.support.synthetic import hourly_inputs

CALM_NT = [-5, -7, -6, -8, -5, -6]


def flagged(inputs, flag):
    return np.flatnonzero(inputs.quality & flag).tolist()


def test_a_spike_in_calm_wind_is_left_out():
    inputs = hourly_inputs(13, [*CALM_NT, -120, *CALM_NT])
    assert flagged(inputs, Quality.DST_SCREENED) == [6]
    assert np.isnan(inputs.dst_nt).tolist() == [hour == 6 for hour in range(13)]


def test_the_same_fall_is_trusted_when_the_wind_explains_it():
    inputs = hourly_inputs(7, [*CALM_NT, -120], bz_nt=-28.0, speed_km_s=750.0)
    assert inputs.dst_nt[-1] == -120


def test_a_baseline_jump_is_trusted_from_its_second_hour_and_flagged():
    inputs = hourly_inputs(9, [*CALM_NT, -70, -72, -71])
    assert flagged(inputs, Quality.DST_BASELINE_JUMP) == [7, 8]
    assert inputs.dst_nt[7] == -72


@pytest.mark.parametrize(("level_nt", "first"), [(-9, 9), (-80, 5)])
def test_a_frozen_value_is_left_out_and_sooner_in_a_storm(level_nt, first):
    assert flagged(hourly_inputs(12, [level_nt] * 12), Quality.DST_SCREENED) == [*range(first, 12)]


@pytest.mark.parametrize(
    ("archive", "start", "peak_nt"),
    [
        (lambda: read_archives(shared("data/kyoto/*.xz")), "1989-03-12", -589),
        (lambda: omni(2003, 2003), "2003-10-28", -383),
        (lambda: omni(2003, 2003), "2003-11-19", -422),
        (lambda: omni(2024, 2024), "2024-05-09", -406),
        (may_2024, "2024-05-09", -406),
    ],
)
def test_the_great_storms_pass_whole(archive, start, peak_nt):
    inputs = build_inputs(archive(), parse_iso(start), 96)
    assert inputs.dst_nt.min() == peak_nt
    assert not flagged(inputs, Quality.DST_SCREENED | Quality.DST_BASELINE_JUMP)
