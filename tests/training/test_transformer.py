from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from dstcast.cli.app import app
from dstcast.errors import DstcastError
from dstcast.models.base import Mode
from dstcast.models.dst_transformer import load
from dstcast.models.dst_transformer.head import fixed_draws
from dstcast.models.dst_transformer.layout import FEATURES, FILENAME, weights_of
from dstcast.models.fitted import load_fitted
from dstcast.observations import Archive
from dstcast.solarwind.inputs import build_inputs
from dstcast.times import HOUR_S, to_iso
from dstcast.training.transformer.examples import Record
from tests.support import synthetic
from tests.support.synthetic import START_S

torch = pytest.importorskip("torch")
fit = pytest.importorskip("dstcast.training.transformer.fit")
network = pytest.importorskip("dstcast.training.transformer.network")

HOURS = 2200


def weather(hours=HOURS):
    """A synthetic ring current, driven by random wind."""
    bz_nt = np.convolve(np.random.default_rng(0).normal(0, 2, hours), np.ones(5))[:hours]
    dst_nt = np.convolve(2 * np.minimum(bz_nt, 0), np.append(0, 0.85 ** np.arange(60)))[:hours]
    return bz_nt, dst_nt


def archive_of(bz_nt, dst_nt):
    wind = synthetic.wind(START_S + HOUR_S * np.arange(len(bz_nt)), bz_nt=bz_nt)
    return Archive(wind | synthetic.dst(dst_nt), True, HOUR_S)


@pytest.mark.parametrize("mode", Mode)
def test_numpy_and_pytorch_agree_on_the_shipped_weights(mode):
    bz_nt, dst_nt = weather(300)
    dst_nt[100:130] = np.nan
    minutes = synthetic.wind(synthetic.minutes(280 * 60), bz_nt=bz_nt[:280].repeat(60))
    inputs = build_inputs(Archive(minutes | synthetic.dst(dst_nt)), START_S, 300)
    examples = Record(inputs, np.zeros((300, 6))).examples(mode)
    assert 0 < examples.transit[:, -1].sum() < 300

    twin = network.Network(FEATURES[mode], network.Layers()).double().eval()
    weights = weights_of(load_fitted(FILENAME).arrays, mode)
    twin.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    with torch.no_grad():
        tensors = torch.tensor(examples.hours[None]), torch.tensor(examples.transit[None])
        change, aleatoric, epistemic = twin.monte_carlo(
            twin.summarise(*tensors, {})[0], fixed_draws()
        )

    model = load(None)
    found = model.run(model.initial_state(), inputs)[1][mode]
    np.testing.assert_allclose(found.dst_nt - examples.anchor_nt[:, None], change, atol=1e-9)
    np.testing.assert_allclose(found.columns["aleatoric_sd_nt"], aleatoric, atol=1e-9)
    np.testing.assert_allclose(found.columns["epistemic_sd_nt"], epistemic, atol=1e-9)


@pytest.mark.parametrize(
    "without", [{}, {"lstm": False}, {"attention": False, "convolution": False}]
)
def test_a_network_never_sees_later_hours_and_remembers_earlier_ones(without):
    torch.manual_seed(0)
    layers = network.Network(7, network.Layers(**without)).eval()
    hours, transit, memory = torch.randn(2, 40, 7), torch.randn(2, 40, 15), {}
    pieces = [layers(hours[:, s], transit[:, s], memory)[0] for s in (slice(20), slice(20, 40))]
    torch.testing.assert_close(torch.cat(pieces, dim=1), layers(hours, transit, {})[0])


def test_training_learns_a_synthetic_ring_current():
    record = Record.of(archive_of(*weather()), None, None)
    small = network.Layers(lstm=False)
    trained = fit.fit_network(record, Mode.SIMULATION, small, epochs=60, seed=0)
    error_nt = fit.predict_nt(trained, record.examples(Mode.SIMULATION)) - record.target_nt
    assert np.nanstd(error_nt[record.held_out[:, 0], 0]) < 0.6 * np.nanstd(record.target_nt)


def test_no_weight_is_fitted_to_the_held_out_weeks():
    record = Record.of(archive_of(*weather()), None, None)
    altered = replace(record, target_nt=record.target_nt - 100 * record.held_out)
    first, second = (
        fit.fit_network(r, Mode.SIMULATION, network.Layers(lstm=False), epochs=1, seed=0)
        for r in (record, altered)
    )
    assert record.held_out.any()
    torch.testing.assert_close(first.state_dict(), second.state_dict(), rtol=0, atol=0)


def test_only_training_imitates_the_wind_in_transit():
    record = Record.of(archive_of(*weather()), None, None)
    assert not record.examples(Mode.SIMULATION).transit.any()
    assert record.examples(Mode.SIMULATION, np.random.default_rng(0)).transit.any()


def csv_of(path, bz_nt, dst_nt):
    lines = [
        f"{to_iso(START_S + hour * HOUR_S)},2,-5,{bz},9,5,400,1e5,{dst}"
        for hour, (bz, dst) in enumerate(zip(bz_nt, dst_nt, strict=True))
    ]
    path.write_text("\n".join(["time,bx,by,bz,bt,density,speed,temperature,dst", *lines]))
    return path


def test_a_folder_that_cannot_be_written_is_refused_before_training(tmp_path, monkeypatch):
    monkeypatch.setattr(fit, "train", lambda *_, **__: pytest.fail("it began to train"))
    file = str(csv_of(tmp_path / "a.csv", *weather()))
    with pytest.raises(DstcastError, match="--out: cannot write to"):
        CliRunner().invoke(
            app, ["train", "dst_transformer", file, "--out", file], catch_exceptions=False
        )


def test_the_command_repeats_its_fit_whatever_follows_the_end(tmp_path):
    bz_nt, dst_nt = weather()
    end = to_iso(START_S + 2100 * HOUR_S)

    def version(name, dst_nt, seed):
        file = csv_of(tmp_path / f"{name}.csv", bz_nt, dst_nt)
        flags = ["--out", tmp_path / name, "--end", end, "--epochs", 1, "--seed", seed]
        result = CliRunner().invoke(app, ["train", "dst_transformer", *map(str, [file, *flags])])
        assert result.exit_code == 0, result.exception
        assert load_fitted(FILENAME, tmp_path / name).record["data_end"] == end
        return load(tmp_path / name).version

    other_future_nt = dst_nt - 9 * (np.arange(HOURS) >= 2100)
    assert version("a", dst_nt, 1) == version("b", other_future_nt, 1) != version("c", dst_nt, 2)


@pytest.mark.parametrize("hours_of_dst", [0, 500])
def test_too_little_data_is_refused(hours_of_dst):
    bz_nt, dst_nt = weather()
    with pytest.raises(DstcastError, match=f"needs 2000 hours .* at most {hours_of_dst} "):
        Record.of(archive_of(bz_nt, dst_nt[:hours_of_dst]), None, None)
