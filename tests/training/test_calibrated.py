from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.dstcast_skill.runs import Span
from benchmarks.dstcast_skill.training import Fits
from dstcast.cli.app import app
from dstcast.errors import DstcastError
from dstcast.files.archive import read_archives
from dstcast.models.base import Mode
from dstcast.models.calibrated.distribution import COMPONENTS, TARGETS, Mixture
from dstcast.models.calibrated.model import FILENAME, load
from dstcast.models.fitted import load_fitted
from dstcast.models.registry import load_model
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import DAY_S, HOUR_S, parse_iso, to_iso
from dstcast.training.calibrated.examples import disagreeing_days
from tests.support.shared import omni, shared
from tests.support.synthetic import START_S, hourly_inputs

torch = pytest.importorskip("torch")
networks = pytest.importorskip("dstcast.training.calibrated.networks")

END_S = START_S + 130 * DAY_S


def write_weather(path, error_after_end_nt=0):
    """160 days of a synthetic ring current, driven by random wind."""
    rng, time_s = np.random.default_rng(0), START_S + HOUR_S * np.arange(160 * 24)
    bz = np.convolve(rng.normal(0, 2, len(time_s)), np.ones(5))[: len(time_s)]
    dst = np.convolve(2 * np.minimum(bz, 0), np.append(0, 0.85 ** np.arange(60)))[: len(time_s)]
    dst += rng.normal(0, 1, len(dst)) + error_after_end_nt * (time_s >= END_S)
    rows = (f"{to_iso(t)},{z:.2f},5,400,{d:.1f}" for t, z, d in zip(time_s, bz, dst, strict=True))
    path.write_text("\n".join(["time,bz,density,speed,dst", *rows]))
    return path


def train(file, out, *flags):
    arguments = ["train", "dstcast", file, "--out", out, "--members", 2, "--steps", 150, *flags]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    train(write_weather(folder / "weather.csv"), folder, "--end", to_iso(END_S))
    return folder


def test_a_short_fit_beats_persistence_on_days_that_it_has_not_seen(folder):
    span = Span.of(read_archives([folder / "weather.csv"]), END_S, END_S + 29 * DAY_S)
    run, held = (span.run(m)[Mode.EXTRAPOLATION] for m in (load(folder), load_model("persistence")))
    assert (run.rmse_nt() < 0.85 * held.rmse_nt()).all()
    assert (run.coverage() > 0.8).all()


def test_a_fit_repeats_and_takes_nothing_from_after_its_end(folder, tmp_path):
    train(write_weather(tmp_path / "other.csv", 30), tmp_path, "--end", to_iso(END_S))
    assert load(tmp_path).version == load(folder).version
    assert load_fitted(FILENAME, folder).record["data_end"] == to_iso(END_S)


def test_the_benchmark_refuses_a_fit_that_has_seen_its_years(folder):
    with pytest.raises(DstcastError, match="it has seen the years"):
        Fits(folder).to_2019(folder)


@pytest.mark.parametrize(
    ("end_s", "message"),
    [(START_S + 40 * DAY_S, "at least 120 days"), (START_S, "both solar wind and Dst")],
)
def test_too_little_data_is_refused(folder, tmp_path, end_s, message):
    with pytest.raises(DstcastError, match=message):
        train(folder / "weather.csv", tmp_path, "--end", to_iso(end_s))
    assert not (tmp_path / FILENAME).exists()


def test_numpy_and_pytorch_agree_on_the_network():
    members = [networks.Network(7, 16, 3).double().eval() for _ in range(2)]
    torch.nn.init.normal_(members[1].direct.weight)
    rows = 30 * torch.randn(50, 7, dtype=torch.float64)
    expected = [member(rows).detach().numpy() for member in members]
    np.testing.assert_allclose(networks.export(members)(rows.numpy()), expected, atol=1e-9)


def test_the_likelihood_that_is_fitted_belongs_to_the_distribution_that_is_issued():
    rng = np.random.default_rng(0)
    outputs, error = rng.normal(size=(9, 3 * COMPONENTS * TARGETS)), rng.normal(size=(9, TARGETS))
    mixture = Mixture.from_outputs(outputs, np.zeros(TARGETS), np.ones(TARGETS))
    density = (mixture.below(error + 1e-4) - mixture.below(error - 1e-4)) / 2e-4
    loss = networks.mixture_loss(torch.tensor(outputs), torch.tensor(error))
    assert loss.item() == pytest.approx(-np.log(density).mean(), abs=1e-4)


def test_a_day_with_a_turned_field_or_a_wrong_speed_is_left_out():
    reference = hourly_inputs(72, by_nt=0.0, bz_nt=-5.0)
    faulty = replace(
        reference.measured,
        by_nt=np.repeat([0.5, 5, 0], 24),
        speed_km_s=np.repeat([410, 400, 290], 24),
    )
    left_out = disagreeing_days(replace(reference, measured=faulty), reference)
    assert left_out[::24].tolist() == [False, True, True]


@pytest.mark.parametrize(("day", "wrong"), [("2017-09-08", True), ("2015-03-17", False)])
def test_the_wrong_bz_of_september_2017_is_left_out(day, wrong):
    minutes = read_archives(shared(f"data/ace_realtime/native/{day.replace('-', '')}_*"))
    archives = (minutes, omni(int(day[:4]), int(day[:4])))
    assert disagreeing_days(*(build_inputs(a, parse_iso(day), 24) for a in archives))[12] == wrong
