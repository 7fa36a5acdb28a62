import csv
import json
import re

import pytest

from tests.support.command import REPOSITORY, dstcast
from tests.support.feed_server import FeedServer, status
from tests.support.receiver import SECRET, Receiver
from tests.support.shared import march_2026, may_2024_files, shared

pytestmark = pytest.mark.first_start

AT = "2026-03-22T20:00:00Z"


@pytest.fixture
def server():
    with FeedServer(march_2026(), 1774209600) as opened:
        yield opened


def test_once_then_forecast_and_status(database_url, server):
    flags = ("--database", database_url, "--at", AT)
    assert (
        "Issued hourly forecasts from 13 models"
        in dstcast("once", *flags, "--swpc-url", server.url).stderr
    )
    assert "nothing more" in dstcast("--swpc-url", server.url, "once", *flags).stderr

    rows = json.loads(dstcast("forecast", "--json", *flags).stdout)
    assert [rows[0][name] for name in ("model", "issued_at", "valid_at")] == ["dstcast", AT, AT]
    shown = dstcast("forecast", DSTCAST_DATABASE=database_url)
    assert shown.stdout.startswith("Unsure: this is not an all-clear")
    assert f"\ndstcast (extrapolation), issued {AT}" in shown.stdout
    assert re.search(rf"20:00 +{round(rows[0]['dst_nt'])} ", shown.stdout)
    assert shown.stderr.startswith("STALE")
    assert not re.search(r" (0|100)%", shown.stdout)

    then = json.loads(dstcast("status", "--json", *flags).stdout)
    assert (then["state"], then["inputs"][0]["source"]) == ("ok", "DSCOVR")
    assert dstcast("--database", database_url, "status").stdout.startswith("DOWN")


def test_once_fails_when_no_feed_can_be_read(sqlite_url):
    with FeedServer() as gone:
        pass
    done = dstcast("once", "--database", sqlite_url, "--swpc-url", gone.url, status=1)
    assert done.stderr.endswith("dstcast: no feed could be read, so nothing was issued\n")
    assert done.stdout == ""


def test_readers_do_not_create_a_database(sqlite_url, tmp_path):
    assert "does not exist yet" in dstcast("status", "--database", sqlite_url, status=1).stderr
    assert list(tmp_path.iterdir()) == []


def test_replay_fills_a_database(sqlite_url):
    span = ("--start", "2024-05-10T17:58Z", "--end", "2024-05-10T18:02Z")
    done = dstcast("replay", *may_2024_files(), *span, "--models", "lund", "--database", sqlite_url)
    assert "Ran 4 cycles" in done.stderr
    rows = json.loads(dstcast("forecast", "--json", "--database", sqlite_url).stdout)
    assert {(row["model"], row["issued_at"]) for row in rows} == {("lund", "2024-05-10T18:01:00Z")}


def test_hindcast_writes_the_forecast_columns_and_the_observation(tmp_path):
    out, ground_out = tmp_path / "out.csv", tmp_path / "ground.csv"
    flags = (
        "--start",
        "2024-05-11",
        "--end",
        "2024-05-12",
        "--out",
        out,
        "--ground-out",
        ground_out,
    )
    dstcast("hindcast", *may_2024_files(), "--models", "persistence", "--horizons", "1,3", *flags)
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert len(rows) == 48
    peak = next(r for r in rows if (r["valid_at"], r["horizon_h"]) == ("2024-05-11T02:00:00Z", "1"))
    assert (peak["issued_at"], peak["observed_nt"]) == ("2024-05-11T02:00:00Z", "-406")
    assert peak["dst_nt"] == rows[2]["observed_nt"]
    assert {"BFE", "UPS"} < {
        r["place"] for r in csv.DictReader(ground_out.read_text().splitlines())
    }


@pytest.mark.parametrize(
    ("flags", "exit_status", "complaint"),
    [
        (["--models", "burten"], 2, "there is no model 'burten'; choose from persistence"),
        (["--horizons", "7"], 2, "--horizons"),
        (["absent.csv"], 1, "absent.csv: cannot be read"),
        (["--start", "2030-01-01"], 1, "the files cover 2024-01-01"),
    ],
)
def test_a_mistake_gets_one_line_and_spares_the_earlier_output(
    tmp_path, flags, exit_status, complaint
):
    out = tmp_path / "out.csv"
    out.write_text("earlier")
    omni = shared("data/omni2/omni2_2024*")
    done = dstcast("hindcast", *omni, "--out", out, *flags, status=exit_status)
    (line,) = (line for line in done.stderr.splitlines() if ": OMNI2; " not in line)
    assert complaint in line
    assert out.read_text() == "earlier"


def test_alerts_test_reaches_every_channel_and_reports_those_that_fail(tmp_path):
    with Receiver() as sound, Receiver() as broken:
        broken.answer = status(500)
        (tmp_path / "dstcast.toml").write_text(
            "".join(
                f'[[alerts.webhooks]]\nname = "{name}"\nurl = "{r.url}"\nsecret = "{SECRET}"\n'
                for name, r in {"sound": sound, "broken": broken}.items()
            )
        )
        done = dstcast("alerts", "test", "--config", tmp_path / "dstcast.toml", status=1)
    assert re.search(r"sound +delivered\s+broken +HTTP 500", done.stdout)
    assert [(m["status"], m["headline"][:4]) for m in sound.messages] == [("Test", "TEST")]


def test_a_name_with_accents_is_printed_under_an_ascii_locale(tmp_path):
    grid, renamed = REPOSITORY / "config/grid", tmp_path / "transformers.csv"
    renamed.write_bytes((grid / renamed.name).read_bytes().replace(b"South T1", "Söder".encode()))
    files = grid / "substations.csv", grid / "lines.csv", renamed
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "\nSöder," in dstcast("gic", *files, "--east", 1, "--effective", **locale).stdout
