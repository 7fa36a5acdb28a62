"""Helpers for the tests of the published models."""

from dataclasses import replace

import numpy as np

from dstcast.engine.hindcast import hindcast
from dstcast.models.registry import load_model
from tests.support.shared import omni
from tests.support.synthetic import hourly_inputs


def predict(name, inputs):
    """The model's predictions by mode, from its initial state."""
    model = load_model(name)
    return model.run(model.initial_state(), inputs)[1]


def unscreened_inputs(dst_nt, **wind):
    """Steady wind beside a Dst that the screen might not believe."""
    return replace(hourly_inputs(len(dst_nt), **wind), dst_nt=np.array(dst_nt, dtype=float))


def wind_at_pressure(pressure_npa, field_mv_m=0.0):
    density_cm3 = np.divide(pressure_npa, 1.6726e-6 * 500**2)
    return {"speed_km_s": 500, "density_cm3": density_cm3, "bz_nt": np.multiply(-2, field_mv_m)}


def one_hour_scores(name, first_year, last_year):
    """r and RMSE by mode on OMNI, with gaps held and every hour scored, as the literature does."""
    archive, models = omni(first_year, last_year), [load_model(name)]
    by_mode = {}
    for block in hindcast(archive, models, horizons=[1], hold_every_gap=True):
        pairs = np.stack([block["dst_nt"], block["observed_nt"]])
        by_mode.setdefault(str(block["mode"][0]), []).append(pairs[:, ~np.isnan(pairs[1])])
    scores = {}
    for mode, parts in by_mode.items():
        forecast, observed = np.concatenate(parts, axis=1)
        rmse_nt = np.sqrt(np.mean((forecast - observed) ** 2))
        scores[mode] = (np.corrcoef(forecast, observed)[0, 1], rmse_nt)
    return scores


def assert_check_values(name, years, **expected):
    scores = one_hour_scores(name, *years)
    assert scores.keys() == expected.keys()
    for mode, (r, rmse_nt) in expected.items():
        assert abs(scores[mode][0] - r) <= 0.001, scores
        assert abs(scores[mode][1] - rmse_nt) <= 0.02, scores
