from dataclasses import replace

import numpy as np
import pytest

from dstcast.errors import FormatError
from dstcast.models.base import Mode
from dstcast.models.dst_transformer import features, load
from dstcast.models.dst_transformer.layout import FILENAME
from dstcast.models.fitted import load_fitted, save_fitted
from dstcast.observations import POSSIBLE
from dstcast.solarwind.inputs import build_inputs
from dstcast.solarwind.wind import NAMES
from dstcast.times import HOUR_S, parse_iso
from dstcast.verify import scores
from tests.support.shared import omni
from tests.support.synthetic import hourly_inputs

MODEL = load(None)


def predict(inputs):
    return MODEL.run(MODEL.initial_state(), inputs)[1]


def storm(dst_nt=None):
    hours = np.arange(120)
    bz_nt = np.where((hours >= 80) & (hours < 90), -15.0, 1.0)
    depth_nt = np.interp(hours, [80, 90, 120], [0, -110, -30]) + hours % 2
    return hourly_inputs(120, depth_nt if dst_nt is None else dst_nt(depth_nt), bz_nt=bz_nt)


def test_the_anchor_fades_and_is_marked_stale_through_hours_without_dst():
    newest, anchor_nt, inputs = features.of_dst(
        features.NewestDst(-60.0, 1), np.array([np.nan, -30, np.nan, np.nan])
    )
    assert anchor_nt == pytest.approx([-52.51, -30, -28.065, -26.255], abs=0.001)
    assert inputs[:, 1] == pytest.approx([1 / 2, 0, 1 / 3, 1 / 2])
    assert newest == features.NewestDst(-30.0, 2)


def test_single_hours_give_the_same_samples_as_one_run():
    inputs = storm(lambda dst_nt: np.where(np.arange(120) % 20 < 5, np.nan, dst_nt))
    whole, state = predict(inputs), MODEL.initial_state()
    for row in range(len(inputs)):
        state, single = MODEL.run(state, inputs[row : row + 1])
        for mode in Mode:
            for name, values in whole[mode].columns.items():
                np.testing.assert_allclose(single[mode].columns[name][0], values[row], atol=1e-9)


def test_the_simulation_knows_nothing_of_dst():
    with_dst, without = predict(storm()), predict(storm(lambda _: ()))
    assert (with_dst[Mode.SIMULATION].dst_nt == without[Mode.SIMULATION].dst_nt).all()


def test_the_extrapolation_follows_a_storm_through_a_gap_in_dst_with_a_wider_band():
    seeing, blind = (
        predict(storm(cut))[Mode.EXTRAPOLATION] for cut in (None, lambda dst_nt: dst_nt[:78])
    )
    assert -170 < blind.dst_nt[89, 0] < -70
    assert (
        blind.columns["aleatoric_sd_nt"][110, 0] > 1.5 * seeing.columns["aleatoric_sd_nt"][110, 0]
    )


@pytest.mark.parametrize("mode", Mode)
def test_southward_wind_in_transit_deepens_the_forecast_before_it_arrives(mode):
    inputs = storm()
    coming = inputs.wind.map(lambda v: np.column_stack([np.roll(v, -1), np.full((120, 2), np.nan)]))
    told = predict(replace(inputs, ahead=coming))[mode]
    assert told.dst_nt[79, 1] < predict(inputs)[mode].dst_nt[79, 1] - 5


def test_the_wildest_possible_inputs_give_finite_ordered_quantiles():
    random = np.random.default_rng(0)
    extremes = {name: random.choice(POSSIBLE[name], 300) for name in NAMES}
    inputs = hourly_inputs(300, **extremes)
    ahead = inputs.wind.map(lambda values: random.choice(values, (300, 3)))
    inputs = replace(inputs, ahead=ahead, dst_nt=random.choice([-3000, 300, np.nan], 300))
    for found in predict(inputs).values():
        low, lower, upper, high = (found.columns[f"q{p}_nt"] for p in ("05", "25", "75", "95"))
        assert (np.diff([low, lower, found.dst_nt, upper, high], axis=0) > 0).all()
        assert np.abs([low, high]).max() < 1e4


def test_a_fitted_file_of_another_shape_is_refused(tmp_path):
    arrays = dict(load_fitted(FILENAME).arrays) | {"simulation.output.bias": np.zeros(3)}
    save_fitted(tmp_path / FILENAME, arrays, command="", seed=0, data_start="", data_end="")
    with pytest.raises(FormatError, match=r"simulation\.output\.bias is not an array of \(12,\)"):
        load(tmp_path)


def test_it_keeps_its_skill_and_coverage_on_a_year_it_was_not_trained_on():
    archive, start_s, hours = omni(2022, 2022), parse_iso("2022-01-01"), 8750
    assert parse_iso(load_fitted(FILENAME).record["data_end"]) <= start_s
    observed = archive.observations.dst.on_grid(start_s + HOUR_S, hours)[:, 0]
    found = predict(build_inputs(archive, start_s, hours))
    for mode, ceiling_nt in ((Mode.SIMULATION, 11.0), (Mode.EXTRAPOLATION, 3.3)):
        lower, upper = (found[mode].columns[name][:, 0] for name in ("q05_nt", "q95_nt"))
        assert scores.rmse(forecast=found[mode].dst_nt[:, 0], observed=observed) < ceiling_nt
        assert 0.75 < scores.coverage(lower=lower, upper=upper, observed=observed) < 0.95
