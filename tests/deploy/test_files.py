"""The unit, the image and the compose file, by their own linters."""

import configparser
import subprocess

import yaml

from dstcast.daemon.process import STUCK_AFTER_S
from tests.support.command import REPOSITORY, installed

UNIT = REPOSITORY / "deploy/dstcast.service"


def lint(program, *arguments):
    done = subprocess.run([installed(program), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_systemd_accepts_the_unit_without_a_remark(tmp_path):
    here = UNIT.read_text().replace("/opt/dstcast/bin/dstcast", installed("dstcast"))
    (tmp_path / UNIT.name).write_text(here)
    assert UNIT.name not in lint("systemd-analyze", "verify", tmp_path / UNIT.name)


def test_systemd_rates_the_units_exposure_at_most_2():
    assert "OK" in lint("systemd-analyze", "security", "--offline=true", "--threshold=20", UNIT)


def test_the_watchdog_leaves_time_for_the_longest_cycle():
    unit = configparser.ConfigParser(strict=False)
    unit.read(UNIT)
    assert int(unit["Service"]["WatchdogSec"]) > STUCK_AFTER_S


def test_the_image_drops_root():
    assert "\nUSER 10001\n" in (REPOSITORY / "Dockerfile").read_text()


def test_the_compose_file_is_valid_and_exposes_no_database():
    file = REPOSITORY / "docker-compose.yml"
    lint("check-jsonschema", "--builtin-schema", "vendor.compose-spec", file)
    services = yaml.safe_load(file.read_text())["services"]
    assert "ports" not in services["postgres"]
    assert services["postgres"]["environment"]["POSTGRES_PASSWORD"].startswith(
        "${POSTGRES_PASSWORD:?"
    )
    assert all(port.startswith("127.0.0.1:") for port in services["dstcast"]["ports"])
