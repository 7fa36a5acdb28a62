import csv
import json

import numpy as np
import pytest

from dstcast.verify.peaks import event_scores
from tests.support.command import dstcast
from tests.support.shared import shared


def test_the_heidke_score_of_a_table_worked_by_hand():
    chance = np.repeat([0.9, 0.1, 0.9, 0.1], [30, 10, 20, 140])
    scores = event_scores(chance, np.arange(200) < 40)
    assert (scores["hits"], scores["misses"], scores["false_alarms"]) == (30, 10, 20)
    assert scores["heidke"] == pytest.approx((170 - 130) / (200 - 130))


def test_a_real_storm_goes_through_hindcast_and_verify(tmp_path):
    """The shipped networks were fitted on this storm, so the ceilings only catch a broken chain."""
    files = shared("data/l1_storms.parquet") + shared("data/ground/OTT.parquet")
    config, peaks = tmp_path / "dstcast.toml", tmp_path / "peaks.csv"
    meter = shared("data/gic/virginia_storms.csv.xz")[0]
    config.write_text(
        f'[ground.meters.Virginia]\nsource = "{meter}"\ncolumn = "gic_10427"\n'
        "latitude = 39.0\nlongitude = -77.5\n"
    )
    span = "--start", "2024-05-10T12:00", "--end", "2024-05-12T00:00"
    outputs = "--out", tmp_path / "dst.csv", "--models", "burton", "--peaks-out", peaks
    done = dstcast("hindcast", *files, "--config", config, *span, *outputs)
    assert "Meter Virginia: amperes_per_nt_min = " in done.stderr
    report = json.loads(dstcast("verify", peaks, "--json").stdout)
    scores = {(s["place"], s["within_min"], s["basis"]): s for s in report["scores"]}
    assert scores["OTT", 20, "wind"]["n"] > 2000 and scores["OTT", 20, "wind"]["rmse"] < 0.3
    assert scores["Virginia", 20, "meter"]["skill"] > 0.1
    with peaks.open() as file:
        assert {"issued_at", "median", "p_level1", "observed"} <= set(next(csv.reader(file)))
    assert "heidke" in dstcast("verify", peaks).stdout
