import numpy as np

from dstcast.engine.runner import initial_state, run_model
from dstcast.models.valdivia import load_combined
from dstcast.quality import Quality
from tests.support.published import predict, unscreened_inputs

STORM_NT = [-20, -60, -100, -130, -140, -135, -120, -110]
WIND_DIES = unscreened_inputs(STORM_NT, bz_nt=[-15] * 3 + [np.nan] * 5)


def test_it_is_the_local_model_with_wind_and_the_autonomous_one_without():
    combined, local, alone = (
        predict(name, WIND_DIES)["extrapolation"]
        for name in ("valdivia", "valdivia_local", "valdivia_autonomous")
    )
    assert WIND_DIES.wind_usable.tolist() == [True] * 5 + [False] * 3
    np.testing.assert_equal(combined.dst_nt[:5], local.dst_nt[:5])
    np.testing.assert_equal(combined.dst_nt[5:], alone.dst_nt[5:])
    np.testing.assert_equal(combined.outlook.path_nt, alone.outlook.path_nt)


def test_with_the_wind_dead_it_is_still_issued_and_says_so():
    model = load_combined(None)
    _, (issue,) = run_model(model, initial_state(model), WIND_DIES)
    assert issue.issuable.all()
    assert issue.quality[-1] & Quality.NO_WIND
