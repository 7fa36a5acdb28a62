"""What the real cycles store for the models that give more than a number, in a synthetic storm."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest

from dstcast.times import HOUR_S, MINUTE_S, to_iso
from tests.support.synthetic import START_S
from tests.verify.commands import dstcast, storm_csv

ISSUE_S = START_S + 33 * HOUR_S
ONE_CYCLE = ["--start", to_iso(ISSUE_S), "--end", to_iso(ISSUE_S + MINUTE_S)]
WITHOUT_TRAINING_EXTRA = (
    "import sys; sys.modules.update(torch=None, sklearn=None, statsmodels=None);"
    "from dstcast.cli import main; main()"
)


def select(folder, query):
    with closing(sqlite3.connect(folder / "dstcast.sqlite")) as database:
        database.row_factory = sqlite3.Row
        return database.execute(query).fetchall()


def test_the_transformer_stores_both_uncertainties_without_pytorch(tmp_path, sqlite_url):
    command = [sys.executable, "-c", WITHOUT_TRAINING_EXTRA, "replay", storm_csv(tmp_path)]
    subprocess.run([*command, *ONE_CYCLE, "--database", sqlite_url], check=True)
    rows = select(tmp_path, "SELECT * FROM forecast WHERE model = 'dst_transformer'")
    assert len({(row["mode"], row["horizon_h"]) for row in rows}) == 12
    for row in rows:
        assert row["aleatoric_sd_nt"] > row["epistemic_sd_nt"] > 0
        total_sd_nt = np.hypot(row["aleatoric_sd_nt"], row["epistemic_sd_nt"])
        assert row["q95_nt"] - row["dst_nt"] == pytest.approx(1.645 * total_sd_nt, abs=0.02)


def test_with_the_wind_dead_valdivia_stores_its_forecast_and_outlook(tmp_path, sqlite_url):
    archive = storm_csv(tmp_path, hours_without_wind=range(20, 72))
    dstcast("replay", archive, *ONE_CYCLE, "--database", sqlite_url)

    issued = {row["model"] for row in select(tmp_path, "SELECT model FROM forecast")}
    assert issued - {"dstcast"} == {"persistence", "valdivia", "valdivia_autonomous"}
    hours = select(tmp_path, "SELECT * FROM forecast WHERE model = 'valdivia' ORDER BY horizon_h")
    (outlook,) = select(tmp_path, "SELECT * FROM storm_outlook WHERE model = 'valdivia'")
    path_nt = np.array(json.loads(outlook["path_nt"]))

    def hour_of_path(column):
        start = datetime.fromisoformat(outlook["path_starts_at"])
        return (datetime.fromisoformat(outlook[column]) - start) / timedelta(hours=1)

    assert len(path_nt) == len(json.loads(outlook["error_nt"])) == 50
    assert outlook["path_starts_at"] == hours[0]["valid_at"]
    assert path_nt[:6] == pytest.approx([row["dst_nt"] for row in hours], abs=0.1)
    assert outlook["peak_nt"] == pytest.approx(path_nt.min(), abs=0.1)
    assert hour_of_path("peak_at") == path_nt.argmin()
    assert hour_of_path("recovery_at") == (path_nt > -50).argmax()
    assert 0 < outlook["convergence_nt"] < 20
    assert not outlook["severe_warning"]
