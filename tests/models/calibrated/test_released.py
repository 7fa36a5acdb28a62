"""Release 86f887d wrote the files in `released`: a short fit to synthetic weather, its checkpoint
after 59 hours of the inputs below, and its forecast after the sixtieth."""

import json
from pathlib import Path

import numpy as np

from dstcast.engine.runner import initial_state, run_model
from dstcast.engine.state_json import decode_state
from dstcast.models.registry import load_model
from dstcast.observations import Archive
from dstcast.solarwind.inputs import build_inputs
from tests.support import synthetic

RELEASED = Path(__file__).with_name("released")
MODEL = load_model("dstcast", RELEASED)


def test_a_released_fit_resumes_from_its_checkpoint_and_forecasts_as_it_did():
    hours = np.arange(60.0)
    dst_nt = np.round(-25 + 15 * np.sin(hours / 4))
    inputs = synthetic.hourly_inputs(60, dst_nt, bz_nt=4 * np.sin(hours / 3))
    state = decode_state((RELEASED / "checkpoint.json").read_text(), initial_state(MODEL))
    expected = json.loads((RELEASED / "forecast.json").read_text())
    assert MODEL.version == expected["version"]
    for issue in run_model(MODEL, state, inputs[59:])[1]:
        found = {"dst_nt": issue.prediction.dst_nt, **issue.prediction.columns}
        for name, values in expected[issue.mode].items():
            np.testing.assert_allclose(found[name][0], values, atol=1e-3)


def test_a_released_fit_forecasts_from_minutes():
    def forecast_nt(bz_nt):
        wind = synthetic.wind(synthetic.minutes(600), bz_nt=bz_nt)
        inputs = build_inputs(Archive(wind | synthetic.dst([-9, -11] * 5)), synthetic.START_S, 10)
        return run_model(MODEL, initial_state(MODEL), inputs)[1][0].prediction.dst_nt[-1]

    assert (forecast_nt(-8.0) < forecast_nt(3.0) - 10).all()
