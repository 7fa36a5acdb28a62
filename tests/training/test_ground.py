import numpy as np
import pytest
import torch
from typer.testing import CliRunner

from dstcast.cli.app import app
from dstcast.errors import DstcastError, UsageError
from dstcast.files.measured_gic import MeasuredGic
from dstcast.ground.disturbance import field_steps_nt
from dstcast.ground.elman import HIDDEN
from dstcast.ground.geography import Position
from dstcast.ground.site import load_site
from dstcast.ground.station import load_station
from dstcast.models.fitted import load_fitted
from dstcast.observations import Kind
from dstcast.times import DAY_S, HOUR_S, parse_iso, to_datetime, to_iso
from dstcast.training.ground import networks
from dstcast.training.ground.examples import HoldOut, iso_week
from dstcast.training.ground.levels import log_levels
from dstcast.training.ground.sites import fit_site
from dstcast.training.ground.stations import fit_station
from tests.ground.synthetic import hindcast_columns, magnetometer, restless_wind
from tests.support.shared import shared
from tests.support.synthetic import START_S, minutes

COUNT = 4 * 1440


def train(*arguments):
    result = CliRunner().invoke(app, ["train", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_numpy_evaluates_the_networks_as_pytorch_does():
    torch.manual_seed(0)
    inputs = torch.randn(50, 10)
    pair = [networks.ElmanNetwork(), networks.ElmanNetwork()]
    expected = torch.cat([network(inputs) for network in pair], dim=1).detach().numpy()
    found = networks.export_elman(pair).run(np.zeros((2, HIDDEN)), inputs.numpy())[1]
    assert found == pytest.approx(expected, abs=1e-5)

    members = [networks.member_network(10) for _ in range(2)]
    expected = torch.stack([member(inputs) for member in members]).detach().numpy()
    ensemble = networks.export_ensemble(members, np.zeros(10), np.ones(10))
    assert ensemble.members(inputs.numpy()) == pytest.approx(expected, abs=1e-5)


def test_iso_weeks_are_the_calendar_s():
    time_s = parse_iso("2002-12-20") + DAY_S * np.arange(0, 5000, 3)
    assert iso_week(time_s).tolist() == [to_datetime(s).isocalendar().week for s in time_s]


def test_what_is_held_out_has_no_say_in_the_fit():
    hidden = HoldOut(spans_s=[(START_S + 3 * DAY_S, START_S + 4 * DAY_S)])
    seen = restless_wind(COUNT) | magnetometer("AAA", COUNT)
    changed = seen | magnetometer("AAA", 1440, START_S + 3 * DAY_S, step_nt=40)
    first, second = (
        fit_station(hidden.remove_from(o), "AAA", Position(60, 10), start=load_station("ESK"))
        for o in (seen, changed)
    )
    assert first.days == {"AAA": 3.0}
    for name, values in first.station.arrays().items():
        np.testing.assert_array_equal(values, second.station.arrays()[name])


@pytest.mark.parametrize("code", ["BFE", "ESK", "UPS"])
def test_no_shipped_station_saw_its_test_data(code):
    record = load_fitted(f"ground_station_{code}.npz").record
    if code == "UPS":
        assert "--hold-out 2024-06-21/2024-07-05" in record["command"]
    else:
        assert "--hold-out-weeks 3" in record["command"] and record["data_end"] < "2024"


def test_a_neighbour_is_levelled_through_any_that_it_overlaps():
    later_s = START_S + DAY_S
    records = magnetometer("AAA", 1440) | magnetometer("BBB", 1440, step_nt=6)
    records |= magnetometer("BBB", 1440, later_s, 6) | magnetometer("CCC", 1440, later_s, 30)
    assert log_levels(records, ["AAA", "BBB", "CCC"])["CCC"] == pytest.approx(-1, abs=0.001)
    with pytest.raises(DstcastError, match="CCC shares under six disturbed hours with AAA"):
        log_levels(records, ["AAA", "CCC"])


@pytest.fixture
def own_files(tmp_path):
    """Four synthetic days: wind as CSV, and a station of 12 nT/min as IAGA-2002."""
    wind = restless_wind(COUNT)
    field, plasma = (wind.get(kind, "CRAFT").values[:, :-2] for kind in (Kind.FIELD, Kind.PLASMA))
    times = [to_iso(time_s) for time_s in minutes(COUNT)]
    rows = (",".join([t, *map(str, v)]) for t, v in zip(times, np.c_[field, plasma], strict=True))
    header = "time,bx,by,bz,bt,density,speed,temperature"
    (tmp_path / "wind.csv").write_text("\n".join([header, *rows]))
    record = magnetometer("XYZ", COUNT, step_nt=12).get(Kind.GROUND, "XYZ").values
    (tmp_path / "xyz.min").write_text(
        " Format IAGA-2002 |\n IAGA CODE XYZ |\n Geodetic Latitude 64.5 |\n"
        " Geodetic Longitude 212.0 |\nDATE TIME DOY XYZX XYZY XYZZ XYZF |\n"
        + "".join(
            f"{t[:10]} {t[11:19]}.000 131 {x:.2f} {y:.2f} 50000.00 88888.00\n"
            for t, (x, y) in zip(times, record, strict=True)
        )
    )
    return tmp_path / "wind.csv", tmp_path / "xyz.min"


def test_a_centre_fits_its_own_station_and_forecasts_it(own_files, tmp_path):
    assert "4 days of XYZ" in train("station", *own_files, "--out", tmp_path)
    assert load_station("XYZ", tmp_path).position == Position(64.5, -148)
    columns = hindcast_columns(restless_wind(2000, seed=1), parameters=tmp_path, stations="xyz")
    for model in ("ensemble", "elman"):
        own = (columns["quantity"] == "dx_nt_min") & (columns["model"] == model)
        assert np.median(columns["rms"][own]) == pytest.approx(12, rel=0.25)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--from-scratch"], "4.0 days of XYZ .* a fit needs 60"),
        (["--end", "2024-05-11"], "1.0 days of XYZ .* a fit needs 2"),
        (["--end", "2020-01-01"], "0.0 days of XYZ"),
        (["--station", "BFE"], "--station: the files have no 'BFE', only XYZ"),
        (["--position", "100,5"], "--position: '100,5' is not degrees"),
        (["--hold-out", "2024-05-12/2024-05-11"], "--hold-out: .* is not a period"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(own_files, tmp_path, flags, complaint):
    with pytest.raises(DstcastError, match=complaint):
        train("station", *own_files, "--out", tmp_path, *flags)


def synthetic_site():
    activity = np.exp(np.random.default_rng(0).normal(1, 1, COUNT // 30)).repeat(30)
    record = magnetometer("BFE", COUNT, step_nt=activity)
    steps_nt = field_steps_nt(record.get(Kind.GROUND, "BFE"), START_S, COUNT - 1)
    known = ~np.isnan(steps_nt[:, 0])
    return record, minutes(COUNT - 1)[known], 5 + 0.5 * steps_nt[known, 0]


def test_a_site_finds_the_component_that_drives_it_despite_an_offset():
    record, time_s, gic_a = synthetic_site()
    fit = fit_site("mine", MeasuredGic(time_s, gic_a), record, ["BFE"])
    assert fit.site.weights == pytest.approx(np.array([[0.25, 0]]), abs=0.005)
    assert fit.site.constant_a2 < 0.05 and fit.r > 0.99


def test_currents_in_local_time_or_of_noise_are_refused():
    record, time_s, gic_a = synthetic_site()
    with pytest.raises(DstcastError, match=r"with \+4 h added to their times"):
        fit_site("mine", MeasuredGic(time_s - 4 * HOUR_S, gic_a), record, ["BFE"])
    noise_a = np.random.default_rng(1).normal(size=len(time_s))
    with pytest.raises(DstcastError, match="do not follow the field at BFE"):
        fit_site("mine", MeasuredGic(time_s, noise_a), record, ["BFE"])
    with pytest.raises(DstcastError, match=r"share 0.0 hours"):
        fit_site("mine", MeasuredGic(time_s + 9 * DAY_S, gic_a), record, ["BFE"])


def test_a_site_is_fitted_to_measured_currents(tmp_path):
    (file,) = shared("data/gic/austria*")
    arguments = ["site", file, "--gic", file, "--name", "ss5", "--out", tmp_path]
    with pytest.raises(UsageError, match="--column: choose one of gic_ss1, gic_ss5"):
        train(*arguments)
    assert "fit FUR too" in train(*arguments, "--column", "gic_ss5")
    site = load_site("ss5", tmp_path)
    assert site.stations == ("FUR",) and 1.3 < site.shape.peak_ratio < 1.9
    assert load_fitted("ground_site_ss5.npz", tmp_path).record["r"] > 0.8


def test_the_shipped_shape_of_currents_is_rebuilt_by_its_command(tmp_path):
    train("currents", *shared("data/gic/*.csv.xz"), "--out", tmp_path)
    rebuilt, shipped = (load_fitted("ground_currents.npz", f).arrays for f in (tmp_path, None))
    assert list(rebuilt.values()) == pytest.approx(list(map(float, shipped.values())), rel=1e-3)
