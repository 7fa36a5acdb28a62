"""The shipped fit has seen these years, so the ceilings catch breakage and measure no skill."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.dstcast_skill import blinded, storms
from benchmarks.dstcast_skill.runs import Span
from dstcast.errors import FormatError
from dstcast.files.archive import read_archives
from dstcast.models.base import Mode
from dstcast.models.calibrated.model import FILENAME, load
from dstcast.models.fitted import SHIPPED, load_fitted, save_fitted
from dstcast.models.registry import load_model
from dstcast.solarwind.wind import NAMES, PLASMA_NAMES
from dstcast.times import parse_iso
from dstcast.training.calibrated.faults import scale_wind
from tests.support.shared import may_2024_files, shared
from tests.support.synthetic import hourly_inputs

MODEL = load(None)
SPRING_S = (parse_iso("2023-02-15"), parse_iso("2023-05-15"))


@cache
def minutes():
    return read_archives(shared("data/*/*_2023.*"))


@cache
def spring(lost=(), minute=0):
    archive = scale_wind(minutes(), dict.fromkeys(lost, np.nan))
    return Span.of(archive, *SPRING_S, 60 * minute)


def extrapolate(span, model=MODEL):
    return span.run(model)[Mode.EXTRAPOLATION]


def test_a_stormy_spring_is_forecast_well_and_with_an_honest_band():
    run, held = extrapolate(spring()), extrapolate(spring(), load_model("persistence"))
    assert (run.rmse_nt() < 0.8 * held.rmse_nt()).all()
    assert (abs(run.coverage() - 0.9) < 0.04).all()
    assert (run.coverage(storms=True) > 0.8).all()


@pytest.mark.parametrize("lost", [PLASMA_NAMES, ("bx_nt", "by_nt", "bt_nt"), NAMES])
def test_with_less_wind_it_still_beats_persistence_and_the_band_holds(lost):
    run, held = extrapolate(spring(lost)), extrapolate(spring(), load_model("persistence"))
    assert (run.rmse_nt() < held.rmse_nt()).all()
    assert (run.coverage() > 0.84).all()


def test_the_band_widens_without_wind():
    assert (extrapolate(spring(NAMES)).width_nt() > 1.1 * extrapolate(spring()).width_nt()).all()


def test_the_band_widens_as_dst_ages():
    dst_nt = np.append(np.resize([-8.0, -9, -11, -10], 100), [np.nan] * 24)
    inputs = hourly_inputs(len(dst_nt), dst_nt)
    band = MODEL.run(MODEL.initial_state(), inputs)[1][Mode.EXTRAPOLATION].columns
    width_nt = (band["q95_nt"] - band["q05_nt"])[[99, 100, 102, 123], 0]
    assert (np.diff(width_nt) > 0).all()


def test_horizons_2_to_6_sharpen_as_the_hour_goes_on():
    assert (extrapolate(spring(minute=50)).rmse_nt() < extrapolate(spring()).rmse_nt())[1:].all()


def test_a_simulation_takes_nothing_from_dst():
    inputs = spring().inputs[:300]
    found = (
        MODEL.run(MODEL.initial_state(), replace(inputs, dst_nt=inputs.dst_nt + offset_nt))[1]
        for offset_nt in (0, -80)
    )
    np.testing.assert_array_equal(*(by_mode[Mode.SIMULATION].dst_nt for by_mode in found))


def test_a_synthetic_storm_twice_as_deep_as_may_2024_does_not_saturate_it():
    archive = read_archives(may_2024_files())
    real, doubled = (storms.may_2024(MODEL, archive, size) for size in (1, 2))
    for mode in Mode:
        assert (doubled[mode].dst_nt.min(axis=0) < 1.6 * real[mode].dst_nt.min(axis=0)).all()
    assert doubled[Mode.EXTRAPOLATION].dst_nt[:, 0].min() == pytest.approx(-812, rel=0.15)


def test_a_corrupt_minute_in_a_gap_of_february_2022_is_no_storm():
    archive = read_archives(shared("data/*/*_2022.*"))
    run = extrapolate(Span.of(archive, parse_iso("2022-02-28"), parse_iso("2022-02-28T12:00Z")))
    assert abs(run.dst_nt - run.observed_nt).max() < 30


def test_the_file_is_small_and_says_where_it_came_from():
    assert (SHIPPED / FILENAME).stat().st_size < 10e6
    assert load_fitted(FILENAME).record["command"].startswith("dstcast train dstcast")


@pytest.mark.parametrize("fault", ["other features", "an array missing"])
def test_a_file_that_does_not_suit_the_model_is_refused(tmp_path, fault):
    fitted = load_fitted(FILENAME)
    arrays, record = dict(fitted.arrays), dict(fitted.record)
    if fault == "other features":
        record["features"] = 0
    else:
        arrays.popitem()
    save_fitted(tmp_path / FILENAME, arrays, **record)
    with pytest.raises(FormatError, match="run `dstcast train dstcast` again"):
        load(tmp_path)


def test_the_wrong_plasma_of_january_2026_does_not_hide_the_storm():
    found, blinded_rows = blinded.january_2026(MODEL, shared("data")[0]), slice(1, 13)
    assert found["chance"][0] < 0.02
    assert (found["chance"][blinded_rows] >= 0.25).all()
    assert (found["lead_time_min"][blinded_rows] < 45).all()
