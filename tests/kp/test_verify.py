"""`hindcast --kp-out` and `verify`, with scores small enough to work by hand."""

import json

import pytest

from dstcast.errors import FormatError
from dstcast.times import HOUR_S, to_iso
from dstcast.verify.kp import kp_report
from dstcast.verify.kp_file import read_kp_hindcast
from tests.support.command import dstcast
from tests.support.synthetic import START_S

ROWS = """issued_at,valid_at,horizon,model,mode,kp,q05,q95,p_g1,observed_kp
2024-05-10T00:00Z,2024-05-10T00:00Z,1,a,simulation,4,3,4.67,0.5,4.7
2024-05-10T04:00Z,2024-05-10T03:00Z,1,a,simulation,3,2.33,4,0.1,2
2024-05-10T06:00Z,2024-05-10T06:00Z,1,a,simulation,9,9,9,1,0
2024-05-10T00:00Z,2024-05-10T00:00Z,1,b,simulation,4.7,,,,4.7
2024-05-10T04:00Z,2024-05-10T03:00Z,1,b,simulation,2,,,,2
"""


@pytest.mark.parametrize(
    "content",
    [ROWS.encode(), ROWS.replace(",", ";").replace(".", ",").encode("utf-16")],
    ids=["plain", "from a European spreadsheet"],
)
def test_models_are_scored_on_their_common_issues(tmp_path, content):
    (tmp_path / "k.csv").write_bytes(content)
    a, b = kp_report(read_kp_hindcast(tmp_path / "k.csv"))["scores"]
    assert (a["n"], a["bias"], a["band_holds"]) == (2, 0.15, 0.5)
    assert [part["rmse"] for part in a["by_hours_into_interval"]] == [0.7, 1, None]
    assert a["storms"] == {"n": 1, "rmse": 0.7, "bias": -0.7, "band_holds": 1}
    assert a["levels"][0]["brier_skill"] == pytest.approx(1 - 0.13 / 0.25)
    assert (b["rmse"], b["band_holds"], b["levels"]) == (0, None, [])


@pytest.mark.parametrize(
    ("good", "bad", "complaint"),
    [
        (",4.7\n", ",47\n", "row 2, column observed_kp"),
        ("T03:00Z", "T04:00Z", "row 3, column valid_at"),
    ],
)
def test_an_impossible_cell_is_named(tmp_path, good, bad, complaint):
    (tmp_path / "k.csv").write_text(ROWS.replace(good, bad))
    with pytest.raises(FormatError, match=complaint):
        read_kp_hindcast(tmp_path / "k.csv")


def test_a_table_with_a_column_of_kp_is_hindcast_and_scored(tmp_path):
    rows = (f"{to_iso(START_S + h * HOUR_S)},{-(h % 7)},5,420,{2 + h // 3 % 2}" for h in range(48))
    (tmp_path / "in.csv").write_text("\n".join(["time,bz,density,speed,kp", *rows]))
    outs = "--out", tmp_path / "f.csv", "--kp-out", tmp_path / "k.csv"
    dstcast("hindcast", tmp_path / "in.csv", "--models", "burton", *outs)
    done = dstcast("verify", tmp_path / "k.csv", "--json", "--plots", tmp_path)
    rmse = {(e["model"], e["horizon"]): e["rmse"] for e in json.loads(done.stdout)["scores"]}
    assert (rmse["persistence", 1], rmse["persistence", 2]) == (1, 0)
    assert rmse["dstcast", 1] < 1.5
    assert (tmp_path / "kp_reliability.png").stat().st_size > 10_000
