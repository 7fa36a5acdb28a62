import numpy as np
import pytest

from dstcast.models.base import Mode
from dstcast.models.calibrated import wind_features
from dstcast.models.registry import load_model
from tests.support import synthetic

candidates = pytest.importorskip("benchmarks.dstcast_skill.candidates")


def test_the_design_comparison_finds_its_columns_among_the_features():
    inputs = synthetic.hourly_inputs(9, bz_nt=-np.arange(9.0))
    values = wind_features.wind_features(wind_features.initial_memory(), inputs)[1].values
    assert values[-1, candidates.RECENT_COLUMNS][:, 2].tolist() == [-2, -3, -4, -5, -6, -7]
    model = load_model("obrien_mcpherron")
    path_nt = model.run(model.initial_state(), inputs)[1][Mode.SIMULATION].dst_nt
    np.testing.assert_allclose(values[-1, candidates.PHYSICS_COLUMNS], path_nt[-1] - path_nt[-2, 0])
