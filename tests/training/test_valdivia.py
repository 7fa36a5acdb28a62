import numpy as np
import pytest
from typer.testing import CliRunner

from dstcast.cli.app import app
from dstcast.errors import DstcastError
from dstcast.models.fitted import load_fitted, save_fitted
from dstcast.models.registry import load_model
from dstcast.training.valdivia_autonomous import DstRecord, best_threshold
from dstcast.training.valdivia_neighbours import Neighbours
from dstcast.training.valdivia_storms import Storm, find_storms
from tests.support.published import predict, unscreened_inputs
from tests.support.shared import shared


def synthetic_storms_nt(storms=8):
    rng = np.random.default_rng(0)
    shape = np.concatenate([np.zeros(20), np.linspace(0, 1, 7), 0.93 ** np.arange(1, 80)])
    dst_nt = np.concatenate([-depth * shape for depth in rng.uniform(120, 230, storms)])
    return (dst_nt + rng.normal(0, 2, len(dst_nt))).round()


def dst_csv(folder, dst_nt):
    times = np.datetime64("2001-01-01T00:00") + np.arange(len(dst_nt)) * np.timedelta64(1, "h")
    rows = [f"{time},{value}" for time, value in zip(times, dst_nt, strict=True)]
    (folder / "dst.csv").write_text("\n".join(["time,dst", *rows]))
    return folder / "dst.csv"


def train(*arguments):
    result = CliRunner().invoke(app, ["train", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output


def test_storms_are_kept_apart_by_ten_calm_hours():
    dst_nt = np.array([0, -50, *[-49] * 9, -120, -60, *[-10] * 10, -70, np.nan], dtype=float)
    assert find_storms(dst_nt) == [Storm(1, 12, 11, -120), Storm(23, 23, 23, -70)]
    assert find_storms(np.zeros(5)) == []


def test_a_neighbour_fit_follows_each_side_of_a_fold():
    x, y = np.random.default_rng(0).uniform(-100, 100, (2, 40_000))
    nodes = np.linspace(-100, 100, 21)
    table = Neighbours(nodes, nodes, x, y).fit_linear(np.abs(x) + 0.5 * y, 300, np.isfinite(x))
    values = table.at(np.array([-60.0, 45.0]), np.array([20.0, -70.0]))
    assert values == pytest.approx([70, 10], abs=0.5)


def test_neighbours_in_a_line_give_a_tame_fit():
    x, nodes = np.linspace(0, 10, 5), np.linspace(0, 100, 11)
    table = Neighbours(nodes, nodes, x, x + 1e-9).fit_linear(
        np.array([1, -1, 1, -1, 1.0]), 5, x >= 0
    )
    assert np.abs(table.values).max() < 1


def test_a_storm_left_out_has_no_part_in_the_fit_that_forecasts_it():
    dst_nt = synthetic_storms_nt()
    storm = find_storms(dst_nt)[3]
    changed_nt = dst_nt.copy()
    changed_nt[storm.peak] -= 200
    records = DstRecord(dst_nt), DstRecord(changed_nt)
    first_paths = [record.left_out_runs(15, [storm])[0].path_nt[1] for record in records]
    assert first_paths[0] == pytest.approx(first_paths[1])
    assert records[0].fit(15).storm_rule != pytest.approx(records[1].fit(15).storm_rule)


def test_the_warning_threshold_separates_the_severe_storms_best():
    # Warning from 60 up hits 2 of the 4 storms that are severe or warned of; from 5 up, 3 of 7.
    scores = np.array([0, 10, 20, 30, 60, 70, 80, 5.0])
    severe = np.array([0, 0, 0, 0, 1, 0, 1, 1], dtype=bool)
    assert best_threshold(scores, severe) == 45
    assert best_threshold(scores, np.zeros(8, dtype=bool)) == np.inf


def test_the_autonomous_model_trains_on_dst_alone_and_learns_its_recovery(tmp_path):
    train("valdivia_autonomous", dst_csv(tmp_path, synthetic_storms_nt()), "--out", tmp_path)
    model, inputs = load_model("valdivia_autonomous", tmp_path), unscreened_inputs([-129, -120])
    outlook = model.run(model.initial_state(), inputs)[1]["extrapolation"].outlook
    assert outlook.path_nt[:6] == pytest.approx(-120 * 0.93 ** np.arange(1, 7), abs=3)
    assert outlook.error_nt[5] < 5


def test_training_is_repeatable_and_stays_within_its_dates(tmp_path):
    files = [shared(f"data/omni2/omni2_{year}.dat.xz")[0] for year in (2000, 2001)]
    train("valdivia", *files, "--end", "2001-01-01", "--out", tmp_path / "cut")
    train("valdivia", files[0], "--out", tmp_path / "one")
    own = load_model("valdivia", tmp_path / "cut")
    assert own.version == load_model("valdivia", tmp_path / "one").version
    assert own.version != load_model("valdivia").version
    record = load_fitted("valdivia_local.npz", tmp_path / "cut").record
    assert record["data_end"] == "2001-01-01T00:00:00Z"
    assert str(files[0].parent) not in record["command"]
    inputs = unscreened_inputs([-80], bz_nt=-15)
    refitted = own.run(own.initial_state(), inputs)[1]["extrapolation"]
    assert refitted.dst_nt == pytest.approx(
        predict("valdivia", inputs)["extrapolation"].dst_nt, abs=15
    )


@pytest.mark.parametrize(
    ("model", "storms", "message"),
    [
        ("valdivia_autonomous", 2, "needs 5 storms below −100 nT .* the files hold 2"),
        ("valdivia", 8, "no solar wind"),
    ],
)
def test_too_little_data_is_named_and_nothing_is_written(tmp_path, model, storms, message):
    with pytest.raises(DstcastError, match=message):
        train(model, dst_csv(tmp_path, synthetic_storms_nt(storms)), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_another_models_file_under_this_name_is_refused(tmp_path):
    notes = {"command": "", "seed": 0, "data_start": "", "data_end": ""}
    save_fitted(tmp_path / "valdivia_local.npz", {"weights": np.zeros(3)}, **notes)
    with pytest.raises(DstcastError, match="valdivia_local"):
        load_model("valdivia_local", tmp_path)
