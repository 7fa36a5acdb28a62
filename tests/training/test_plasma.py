from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from dstcast.cli.app import app
from dstcast.errors import DstcastError
from dstcast.observations import Archive, Kind
from dstcast.solarwind.blinded import load_judge
from dstcast.solarwind.merge import merge_spacecraft
from dstcast.solarwind.plasma_evidence import gather_evidence
from dstcast.times import HOUR_S, parse_iso
from dstcast.training.plasma.blinding import Fault, Way, blind
from tests.support.shared import ace_with_dst, shared

pytest.importorskip("torch")

SHOCK_S = parse_iso("2024-10-10T14:47Z")


def train(out, *files):
    arguments = ["train", "plasma", *files, "--end", "1998-07-10", "--steps", 400, "--out", out]
    CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_a_short_fit_to_storms_of_1998_sees_a_blinded_shock_of_2024(tmp_path):
    train(tmp_path, *shared("data/storm_windows/*1min*"), *shared("data/omni2/omni2_1998*"))
    whole = Archive(ace_with_dst(2024).observations.between(SHOCK_S - 24 * HOUR_S, 2**40))
    fault = Fault(SHOCK_S - 5 * HOUR_S, SHOCK_S + HOUR_S, Way.SLOW)
    healthy = merge_spacecraft(whole.observations, fault.start_s - HOUR_S, fault.end_s).wind
    stuck = blind(whole, [fault], np.random.default_rng(0)).observations.sources(Kind.PLASMA)
    (series,) = stuck.values()
    speed_km_s = series.on_grid(fault.start_s - HOUR_S, len(healthy.bz_nt))[:, 1]
    winds = (healthy, replace(healthy, speed_km_s=speed_km_s))
    sound, blinded = (load_judge(tmp_path).log_odds(gather_evidence(w))[-30:] for w in winds)
    assert sound.mean() < 0 < blinded.mean()


def test_minutes_without_an_hourly_archive_are_refused(tmp_path):
    with pytest.raises(DstcastError, match="both minutes of wind and an hourly archive"):
        train(tmp_path, *shared("data/storm_windows/*1min*"), *shared("data/kyoto/*.xz"))
