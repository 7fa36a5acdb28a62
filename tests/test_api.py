"""`dstcast.api` gives what the commands give, and is silent."""

import json
import re
from datetime import UTC, date, datetime

import matplotlib
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

from dstcast import api
from dstcast.file_text import read_bytes
from tests.files import samples
from tests.support.command import REPOSITORY, dstcast
from tests.support.shared import shared

MODELS = ["persistence", "burton", "dstcast"]


@pytest.fixture(autouse=True)
def _nothing_prints(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "storm.csv"
    path.write_text(samples.text())
    return path


@pytest.fixture(scope="module")
def table(file):
    return api.hindcast(file, models=MODELS)


def test_the_rows_and_the_report_are_the_commands(file, table, tmp_path):
    out = tmp_path / "out.csv"
    done = dstcast("hindcast", file, "--models", ",".join(MODELS), "--out", out)
    options = pyarrow.csv.ConvertOptions(column_types=table.schema, strings_can_be_null=True)
    assert pyarrow.csv.read_csv(out, convert_options=options).equals(table)
    assert done.stderr.startswith(table.schema.metadata[b"notes"].decode())
    scored = dstcast("verify", out, "--json")
    assert json.loads(scored.stdout) == api.verify(table)
    assert f"{len(table):,} forecasts of Dst, issued 2024-05-13T01:00Z to" in scored.stderr


@pytest.mark.parametrize(
    "load",
    [
        str,
        lambda path: iter([path]),
        pd.read_csv,
        lambda path: pd.read_csv(path, index_col=0, parse_dates=True).rename_axis(None),
        lambda path: pd.read_csv(path, index_col=0, parse_dates=True).tz_convert("Asia/Tokyo"),
        pl.read_csv,
        lambda path: [pd.read_csv(path).drop(columns="dst"), pl.read_csv(path)["time", "dst"]],
        api.read,
        lambda path: api.read(path).to_pandas(),
    ],
    ids=range(9),
)
def test_a_data_frame_is_as_good_as_its_file(file, table, load):
    assert api.hindcast(load(file), MODELS).equals(table)


def test_scores_are_the_same_from_every_form_of_the_hindcast(table, tmp_path):
    pyarrow.parquet.write_table(table, tmp_path / "saved.parquet")
    report = api.verify(table)
    for form in (table.to_pandas(), pl.from_arrow(table), tmp_path / "saved.parquet"):
        assert api.verify(form) == report


def test_kp_is_forecast_and_scored_through_the_same_functions(file):
    kp = pd.read_csv(file).assign(kp=np.repeat(np.resize([2, 4.33, 6.67, 3], 16), 3))
    found = api.hindcast(kp, table="kp")
    assert set(found["observed_kp"].drop_null().to_pylist()) == {2, 4.33, 6.67, 3}
    assert {entry["horizon"] for entry in api.verify(found.to_pandas())["scores"]} == {1, 2}


def test_a_fill_among_the_observations_is_not_scored(table):
    rows = table.to_pandas()
    hour = rows.valid_at == rows.valid_at[30]
    filled, absent = (rows.assign(observed_nt=rows.observed_nt.mask(hour, v)) for v in (-999, None))
    assert api.verify(filled) == api.verify(absent) != api.verify(rows)


def test_minutes_at_earth_stay_there_on_their_way_through_read(tmp_path):
    (tmp_path / "minutes.csv").write_text(samples.text(samples.storm(600, 60)))
    direct = api.hindcast(tmp_path / "minutes.csv", "burton", wind_at="earth")
    frame = api.read(tmp_path / "minutes.csv", wind_at="earth").to_pandas()
    assert api.hindcast(frame, "burton").equals(direct)
    assert not api.hindcast(frame, "burton", wind_at="l1").equals(direct)


def test_several_spacecraft_come_back_from_read_as_they_went_in():
    day = "feeds/captures/sets/2026-07-02"
    files = shared(f"{day}/json/rtsw/rtsw_[mw]*") + shared(
        "feeds/captures/sets/2026-07-01/*/kyoto-dst*"
    )
    found = api.read(files)
    assert set(found["spacecraft"].to_pylist()) == {"ACE", "IMAP", "SOLAR1"}
    assert api.hindcast(found, "burton").equals(api.hindcast(files, "burton"))


@pytest.mark.parametrize(
    "start",
    [
        "2024-05-14",
        date(2024, 5, 14),
        datetime(2024, 5, 14, tzinfo=UTC),
        np.datetime64("2024-05-14"),
    ],
)
def test_times_may_be_of_any_usual_type(file, start):
    found = api.hindcast(file, "persistence", start=start, horizons=2)
    assert found["issued_at"][0].as_py() == datetime(2024, 5, 14, tzinfo=UTC)
    assert set(found["horizon_h"].to_pylist()) == {2}


def test_a_model_that_lacks_a_column_is_named(file):
    said = []
    found = api.hindcast(pd.read_csv(file).drop(columns="bz"), MODELS, log=said.append)
    assert "burton" not in found["model"].to_pylist()
    assert "the files have no bz, so burton, dstcast (simulation) cannot run" in "\n".join(said)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda f: api.read("absent.csv"), "absent.csv: cannot be read"),
        (lambda f: api.read("nul\0"), "cannot be read"),
        (lambda f: api.read([]), "no file"),
        (lambda f: api.read(7), "a path or a data frame, not int"),
        (lambda f: api.read(pd.DataFrame()), "data frame: none of its columns"),
        (lambda f: api.read(f, wind_at="moon"), "--wind-at: expected earth or l1"),
        (lambda f: api.read(f, columns={"bz": "B3"}), "no file has a column 'B3'"),
        (lambda f: api.hindcast(f, ["oracle"]), "no model 'oracle'"),
        (lambda f: api.hindcast(f, horizons=[0]), "--horizons"),
        (lambda f: api.hindcast(f, start=1715), "--start"),
        (lambda f: api.hindcast(f, table="weather"), "choose from"),
        (lambda f: api.verify(pa.table({"a": [1]})), "^data frame: no header row"),
    ],
    ids=range(12),
)
def test_every_error_is_of_the_one_class(file, call, complaint):
    with pytest.raises(api.DstcastError, match=complaint):
        call(file)


def test_the_manuals_example_draws_the_storm(tmp_path, monkeypatch):
    (code,) = re.findall(r"(?s)```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text())
    assert len(code.splitlines()) <= 10
    (tmp_path / "omni2_2024.dat").write_bytes(read_bytes(shared("data/omni2/omni2_2024*")[0]))
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    printed = []
    names = {"print": printed.append}
    exec(code, names)
    assert names["rows"].observed_nt.min() == -406
    assert 5 < printed[0] < 40
    assert (tmp_path / "may_2024.png").stat().st_size > 10_000
