import json
import subprocess
import sys

import numpy as np
import pytest

from tests.verify.rows import STORM_NT, build_report, joined, persistence, rows

pytestmark = pytest.mark.filterwarnings("error")


def entry_of(model, columns, **options):
    return next(e for e in build_report(columns, **options)["scores"] if e["model"] == model)


def test_a_forecast_five_too_high_gets_the_scores_worked_by_hand():
    entry = entry_of("a", joined(persistence(), rows("a", STORM_NT + 5)))
    assert [entry[key] for key in ("n", "r", "rmse_nt", "mae_nt", "bias_nt")] == [10, 1, 5, 5, 5]
    assert entry["skill"] == pytest.approx(1 - 25 / 570)
    assert entry["storm"]["n"] == 6
    assert entry["storm"]["skill"] == pytest.approx(1 - 25 * 6 / 4300)
    assert [level["n"] for level in entry["levels"]] == [0, 2, 2, 3, 3, 0, 0]
    counts = [(t["hits"], t["misses"], t["false_alarms"]) for t in entry["thresholds"]]
    assert counts == [(5, 1, 0), (2, 1, 0), (0, 0, 0)]
    assert (entry["onset"]["hits"], entry["onset"]["misses"]) == (2, 1)


def test_without_persistence_the_earlier_observations_are_the_reference():
    columns = rows("a", STORM_NT + 5, horizon_h=2)
    entry = entry_of("a", columns)
    assert build_report(columns)["reference"] == "observations"
    assert entry["n"] == 10
    assert entry["skill"] == pytest.approx(1 - 25 / np.mean((STORM_NT[2:] - STORM_NT[:-2]) ** 2))


def test_bands_are_scored_for_the_models_that_have_them():
    offsets = {"q05_nt": -9, "q25_nt": 1, "q75_nt": 9, "q95_nt": 19}
    banded = rows("a", STORM_NT + 5, **{name: STORM_NT + nt for name, nt in offsets.items()})
    columns = joined(persistence(), banded)
    assert entry_of("a", columns)["bands"] == pytest.approx(
        {"n": 10, "coverage_90": 1, "coverage_50": 0, "pinball_nt": 1.1}
    )
    assert entry_of("persistence", columns)["bands"] is None


def test_a_level_is_reached_if_any_hour_up_to_the_horizon_is_below_it():
    sure = (STORM_NT <= -100) * 1.0
    columns = rows("a", STORM_NT, horizon_h=2, p_below_100=sure, p_reach_100=sure)
    below, reach = entry_of("a", columns)["probabilities"]
    assert (below["events"], below["brier"], below["brier_skill"]) == (3, 0, 1)
    assert (reach["events"], reach["brier"]) == (4, pytest.approx(1 / 9, abs=1e-6))


def test_intervals_tell_a_real_difference_from_luck():
    random = np.random.default_rng(0)
    observed_nt = 30 * np.sin(np.arange(5000) / 5)
    columns = joined(
        persistence(observed_nt),
        *(
            rows(name, observed_nt + random.normal(0, sd_nt, 5000), observed_nt)
            for name, sd_nt in (("a", 2), ("twin", 2), ("worse", 3))
        ),
    )
    found = {name: entry_of(name, columns)["intervals"] for name in ("a", "twin", "worse")}
    assert found["worse"]["rmse_minus_best"]["low_nt"] > 0
    assert found["worse"]["rmse_minus_persistence"]["high_nt"] < 0
    for name in ("a", "twin"):
        assert found[name]["rmse_minus_best"]["low_nt"] <= 0
    assert "intervals" not in entry_of("a", columns, bootstrap=False)


def test_the_order_of_the_rows_changes_nothing():
    columns = joined(persistence(), rows("a", STORM_NT + 5), rows("a", STORM_NT, mode="simulation"))
    order = np.random.default_rng(0).permutation(30)
    assert build_report({name: v[order] for name, v in columns.items()}) == build_report(columns)


@pytest.mark.parametrize("hours", [0, 1, 10])
def test_the_report_is_strict_json_however_few_the_rows(hours):
    report = build_report({name: values[:hours] for name, values in persistence().items()})
    assert json.loads(json.dumps(report, allow_nan=False)) == report
    assert [entry["n"] for entry in report["scores"]] == [hours] * (hours > 0)


def test_the_daemon_can_import_it_without_any_heavy_library():
    heavy = "{'matplotlib', 'pyarrow', 'scipy', 'torch'}"
    code = f"import sys, dstcast.verify.report; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
