import gzip
import json

import numpy as np
import pytest

from dstcast.engine.forecast_csv import write_columns
from dstcast.errors import FormatError
from dstcast.files.own_csv import header_of
from dstcast.times import DAY_S
from dstcast.verify.ground import ground_report, ground_tables
from dstcast.verify.ground_file import read_ground_hindcast
from tests.support.command import dstcast
from tests.support.shared import may_2024_files, shared
from tests.support.synthetic import START_S


def rows(model, rms, observed_rms, persistence_rms, rounded=0.0, step_s=600):
    rms, n = np.array(rms, dtype=float), len(rms)
    return {
        "issued_at": START_S + step_s * np.arange(n) - 1020,
        "valid_at": START_S + step_s * np.arange(n),
        "place": np.full(n, "BFE"),
        "model": np.full(n, model),
        "quantity": np.full(n, "dx_nt_min"),
        "rms": rms,
        **{"low95": rms / 20, "low68": rms / 2, "high68": rms * 2, "high95": rms * 20},
        "observed_rms": np.array(observed_rms, dtype=float),
        "persistence_rms": np.array(persistence_rms, dtype=float),
        "observed_rounded": np.full(n, rounded),
    }


BY_HAND = rows("ensemble", [1, 10, 1, 5], [1, 100, 1, np.nan], [10, 1, 1, 1], step_s=DAY_S)


def test_scores_worked_by_hand():
    report = ground_report(BY_HAND)
    ensemble, persistence = report["scores"]
    expected = {"n": 3, "r": 1, "rmse": 3**-0.5, "bias": -1 / 3, "skill": 0.8}
    expected |= {"coverage_68": 2 / 3, "coverage_95": 1}
    assert {key: ensemble[key] for key in expected} == pytest.approx(expected, abs=1e-6)
    assert (ensemble["storm"]["n"], ensemble["storm"]["rmse"]) == (1, 1)
    assert persistence["skill"] == 0 and persistence["coverage_68"] is None
    assert next(ground_tables(report)).rows[0][3:] == (
        ["3", "1.000", "0.577", "-0.333", "0.80", "67%", "100%"]
    )


def test_models_are_scored_on_the_intervals_that_all_of_them_have():
    longer, shorter = (rows(m, [1] * n, [2] * n, [1] * n) for m, n in (("a", 5), ("b", 2)))
    both = {name: np.concatenate([longer[name], shorter[name]]) for name in longer}
    assert [entry["n"] for entry in ground_report(both)["scores"]] == [2, 2, 2]


def test_quiet_values_are_floored_and_a_rounded_record_is_allowed_for():
    assert ground_report(rows("a", [0.2], [0.0], [1]))["scores"][0]["rmse"] == 0
    rounded = ground_report(rows("a", [0.6], [0.5**0.5], [1], rounded=1.0))["scores"][0]
    assert rounded["rmse"] == 0 and rounded["coverage_95"] is None


@pytest.mark.parametrize(
    "resave",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-16"),
        lambda text: text.replace('"', "").replace(",dx", ", dx").encode(),
    ],
)
def test_a_file_scores_like_its_columns_however_it_was_saved(tmp_path, resave):
    path = tmp_path / "ground.csv"
    write_columns(path, [BY_HAND])
    path.write_bytes(resave(path.read_text()))
    assert "low95" in header_of(path)
    assert ground_report(read_ground_hindcast(path)) == ground_report(BY_HAND)


@pytest.mark.parametrize(
    ("column", "cells", "complaint"),
    [
        ("rms", np.array([1, -1.0, 1, 1]), "the cell is negative"),
        ("place", np.array(["BFE", "\x1b[2JBFE"] * 2, dtype=object), ".* has a control character"),
    ],
)
def test_a_bad_cell_is_named_by_row(tmp_path, column, cells, complaint):
    write_columns(tmp_path / "ground.csv", [BY_HAND | {column: cells}])
    with pytest.raises(FormatError, match=rf"ground.csv: row 3, column {column}: {complaint}"):
        read_ground_hindcast(tmp_path / "ground.csv")


def test_hindcast_and_verify_score_the_storm_of_may_2024(tmp_path):
    ground, dst = tmp_path / "ground.csv", tmp_path / "dst.csv"
    # Wingst, 260 km away, stands in for Brorfelde.
    (tmp_path / "BFE.parquet").symlink_to(shared("data/ground/WNG.parquet")[0])
    files = [*may_2024_files(), tmp_path / "BFE.parquet"]
    dstcast("hindcast", *files, "--models", "persistence", "--out", dst, "--ground-out", ground)
    assert "low95" not in header_of(dst)
    report = json.loads(dstcast("verify", ground, "--json", "--plots", tmp_path).stdout)
    served = [entry for entry in report["scores"] if entry["model"] == "ensemble"]
    assert len(served) == 2 and all(entry["n"] > 350 and entry["r"] > 0.8 for entry in served)
    assert (tmp_path / "ground_BFE.png").stat().st_size > 10_000
