"""The example of docs/own-model.md, found through real package metadata."""

import re
import sqlite3
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from dstcast.models.registry import load_model, model_names
from dstcast.times import HOUR_S, to_iso
from dstcast.verify.hindcast_file import read_hindcast
from tests.support.published import predict, unscreened_inputs, wind_at_pressure
from tests.support.synthetic import START_S
from tests.verify.commands import dstcast, report_of, storm_csv

PAGE = (Path(__file__).parents[2] / "docs" / "own-model.md").read_text(encoding="utf-8")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    """The files that `pip install` would leave."""
    project = tomllib.loads(block("toml"))["project"]
    metadata = tmp_path / "site" / "centre_dst-1.0.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text(f"Name: {project['name']}\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n{name} = {place}\n"
            for group, entries in project["entry-points"].items()
            for name, place in entries.items()
        )
    )
    (metadata.parent / "centre_dst.py").write_text(block("python"))
    monkeypatch.syspath_prepend(metadata.parent)
    yield
    sys.modules.pop("centre_dst", None)


def test_it_is_registered_beside_the_built_in_models():
    assert {"reservoir", "persistence"} <= set(model_names())
    assert load_model("reservoir").version == "1"


def test_it_steps_on_through_an_hour_without_dst():
    inputs = unscreened_inputs([-100, np.nan], **wind_at_pressure(2, field_mv_m=4))
    dst_nt = predict("reservoir", inputs)["extrapolation"].dst_nt
    assert dst_nt[:, 0] == pytest.approx([-102, -103.84])


def test_the_pages_commands_score_it_with_its_band(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    storm_csv(tmp_path).rename("omni2_2024.dat")
    _, hindcast, verify = (line.split()[1:] for line in block("sh").splitlines())
    dstcast(*hindcast)
    assert "reservoir" in dstcast(*verify)
    entry = next(e for e in report_of(*verify[1:])["scores"] if e["model"] == "reservoir")
    assert entry["skill"] > 0.3
    assert entry["bands"]["coverage_90"] > 0.8


def test_its_state_survives_a_restart_of_the_real_cycles(tmp_path, sqlite_url):
    archive = storm_csv(tmp_path, hours_without_dst=range(28, 34))
    times = [to_iso(START_S + hour * HOUR_S) for hour in (30, 31, 32)]
    for start in times:
        end = start.replace(":00:00", ":01:00")
        flags = ["--start", start, "--end", end, "--database", sqlite_url]
        dstcast("replay", archive, "--models", "reservoir", *flags)
    flags = ["--start", times[0], "--end", end, "--out", tmp_path / "f.csv"]
    dstcast("hindcast", archive, "--models", "reservoir", *flags)

    with closing(sqlite3.connect(tmp_path / "dstcast.sqlite")) as database:
        stored = database.execute("SELECT dst_nt FROM forecast ORDER BY issued_at, horizon_h")
        stored_nt = [row[0] for row in stored]
    assert len(stored_nt) == 18
    assert stored_nt == pytest.approx(read_hindcast(tmp_path / "f.csv")["dst_nt"], abs=0.01)
