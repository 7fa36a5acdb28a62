import numpy as np
import pytest
from matplotlib.image import imread

from dstcast.engine.forecast_csv import write_columns
from dstcast.errors import DstcastError, UsageError
from dstcast.times import HOUR_S, MINUTE_S, to_iso
from tests.support.synthetic import START_S
from tests.verify.commands import dstcast, report_of, storm_csv
from tests.verify.rows import STORM_NT, joined, persistence, rows

MODELS = ("--models", "persistence,burton,ukf")
PLOTS = ["error_distribution.png", "rmse_by_horizon.png", "rmse_by_level.png", "storm.png"]


def written(folder, *blocks):
    write_columns(folder / "f.csv", [joined(*blocks)])
    return folder / "f.csv"


@pytest.fixture
def hindcast(tmp_path):
    dstcast("hindcast", storm_csv(tmp_path), *MODELS, "--out", tmp_path / "f.csv")
    return tmp_path / "f.csv"


def test_the_table_shows_the_scores_worked_by_hand(tmp_path):
    text = dstcast("verify", written(tmp_path, persistence(), rows("[red]a", STORM_NT + 5)))
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "[red]a extrapolation 1.000 5.00 5.00 +5.00 0.984 0.96" in lines
    assert "persistence extrapolation 0.000 5/1/1 2/1/1 0/0/0" in lines


def test_the_four_plots_are_drawn_beside_clean_json(hindcast, tmp_path):
    assert report_of(hindcast, "--plots", tmp_path / "new" / "plots")["scores"]
    paths = sorted((tmp_path / "new" / "plots").iterdir())
    assert [path.name for path in paths] == PLOTS
    for path in paths:
        assert (np.ptp(imread(path)[..., :3], axis=-1) > 0.5).sum() > 1000, "no coloured lines"


@pytest.mark.filterwarnings("error")
def test_a_single_hour_of_an_oddly_named_model_is_plotted(tmp_path):
    file = written(tmp_path, rows("$a^$", STORM_NT[:1], STORM_NT[:1]))
    dstcast("verify", file, "--plots", tmp_path / "plots")
    assert sorted(path.name for path in (tmp_path / "plots").iterdir()) == PLOTS


def test_the_flags_choose_models_period_and_horizon(hindcast):
    period = ("--start", "2024-05-11", "--end", "2024-05-12")
    report = report_of(hindcast, "--models", "ukf", *period)
    assert {entry["model"] for entry in report["scores"]} == {"persistence", "ukf"}
    assert [horizon["hours"] for horizon in report["horizons"]] == [24] * 6
    assert "3 h ahead, all hours" in dstcast("verify", hindcast, "--horizon", 3)


@pytest.mark.parametrize(
    ("flags", "kind", "message"),
    [
        (["--horizon", "2"], UsageError, "nothing to score 2 h ahead; choose from 1"),
        (["--models", "b"], UsageError, "no forecasts of 'b'"),
        (["--start", "2025-01-01", "--end", "2024-01-01"], UsageError, "before --end"),
        (["--start", "2025-01-01"], DstcastError, "no forecast was issued in the period"),
        (["--ground", "--horizon", "1"], UsageError, "for forecasts of Dst, not of dB/dt"),
        (["--plots", "f.csv"], DstcastError, "plots cannot be written there"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(tmp_path, monkeypatch, flags, kind, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(kind, match=message):
        dstcast("verify", written(tmp_path, persistence()), *flags)


def replay_hours(archive, url, hours):
    """The hourly cycle of each hour, and one minute's cycle after it."""
    for hour in hours:
        start, end = (to_iso(START_S + hour * HOUR_S + m * MINUTE_S) for m in (0, 2))
        dstcast("replay", archive, *MODELS, "--start", start, "--end", end, "--database", url)


def test_the_databases_forecasts_score_like_a_hindcast_of_them(hindcast, tmp_path, database_url):
    replay_hours(tmp_path / "storm.csv", database_url, [28, 29, 30, 40])
    period = ("--start", "2024-05-11T04:00Z", "--end", "2024-05-11T07:00Z")
    issued, expected = (
        {
            (entry["model"], entry["mode"], entry["horizon_h"], entry["n"]): entry["rmse_nt"]
            for entry in report_of(*source, *period)["scores"]
        }
        for source in (["--database", database_url], [hindcast])
    )
    assert len(issued) == 4 * 6
    assert issued == pytest.approx(expected, abs=0.02)


def test_a_young_database_says_that_no_dst_has_settled(tmp_path, sqlite_url):
    replay_hours(storm_csv(tmp_path), sqlite_url, [28])
    with pytest.raises(DstcastError, match="no hourly forecast of the period has settled Dst yet"):
        dstcast("verify", "--database", sqlite_url)
    with pytest.raises(DstcastError, match="no forecast of the period has a magnetometer record"):
        dstcast("verify", "--database", sqlite_url, "--ground")
