"""`dstcast train kp`, and the agreement of PyTorch with NumPy."""

import numpy as np
import pytest
import torch

from dstcast.errors import UsageError
from dstcast.kp.distribution import chances_from_outputs
from dstcast.kp.model import FILENAME, KpModel
from dstcast.models.fitted import load_fitted
from dstcast.times import parse_iso
from dstcast.training.calibrated.networks import export
from dstcast.training.kp.networks import Member
from dstcast.training.kp.train import train
from tests.support.shared import ace_with_dst


def test_numpy_gives_the_chances_that_pytorch_trained():
    torch.manual_seed(0)
    member, rows, thirds = Member(7).eval(), 3 * torch.randn(28, 7), torch.arange(28)
    with torch.no_grad():
        member.log_gaps += 0.3 * torch.randn(27)
        trained = member.log_chance(rows, thirds[:, None].repeat(1, 3)).exp().numpy()
        edges = member.edges().numpy()[None].astype(float)
    chances = chances_from_outputs(export([member.network])(rows.numpy()).astype(float), edges)[0]
    assert chances[np.arange(28), :, np.arange(28)] == pytest.approx(trained, abs=1e-5)


def test_a_fit_is_repeatable_and_reads_nothing_beyond_its_span(tmp_path):
    def fit(name, end):
        span_s = parse_iso("2024-01-01"), parse_iso(end)
        effort = {"members": 1, "steps": 20, "seed": 1}
        train([ace_with_dst(2024)], tmp_path / name, span_s, **effort, command="", report=len)
        return KpModel.load(tmp_path / name)

    assert fit("a", "2024-06-01").version == fit("b", "2024-06-01").version
    assert load_fitted(FILENAME, tmp_path / "a").record["data_end"] <= "2024-06-01T00:00:00Z"
    with pytest.raises(UsageError, match="at least 120 days"):
        fit("c", "2024-01-20")
