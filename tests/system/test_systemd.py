"""The deployment page, word for word, under a live systemd. Each story's tests run in order."""

import json

import pytest

from tests.system.machine import Machine, build_disk
from tests.system.shell import manual

STATUS = "/opt/dstcast/bin/dstcast status --json --config /etc/dstcast/dstcast.toml"
SQLITE = (
    "python3 -c 'import sqlite3, sys; "
    'print(*sqlite3.connect("/var/lib/dstcast/dstcast.sqlite").execute(sys.argv[1]), sep="\\n")\''
)
POSTGRESQL = "sudo -iu postgres psql dstcast -Atc"
FORECASTS = '"SELECT issued_at, model, mode, valid_at, dst_nt FROM forecast"'
ASK = (
    "python3 -c 'import sys, urllib.request as r; print(r.urlopen(r.Request("
    '"http://127.0.0.1:8321/metrics", headers={"Authorization": "Bearer " + sys.argv[1]})).code)\''
)


@pytest.fixture(scope="module")
def disk(debian_with_systemd, sources, tmp_path_factory):
    file = build_disk(debian_with_systemd, sources, tmp_path_factory.mktemp("disk"))
    yield file
    file.unlink()


@pytest.fixture(scope="class")
def machine(debian_with_systemd, disk, tmp_path_factory):
    with Machine(debian_with_systemd, disk, tmp_path_factory.mktemp("console") / "log") as booted:
        yield booted


def unit(machine, name):
    return machine.run(f"systemctl show dstcast --value -p {name}")


def wait_for_a_cycle(machine):
    """Of the process that is running now."""
    machine.wait_until("systemctl show dstcast -p StatusText | grep 'Last cycle'")


def assert_forecasting(machine):
    wait_for_a_cycle(machine)
    status = json.loads(machine.run(STATUS))
    assert status["state"] != "down", status["problems"]
    assert {part["state"] for part in status["models"] + status["stages"]} == {"ok"}, status


def forecasts(machine, client):
    rows = set(machine.run(f"{client} {FORECASTS}").splitlines())
    assert len(rows) > 100
    return rows


def assert_token_is_needed(machine):
    machine.run(f"{ASK} wrong", status=1)
    assert machine.run(f'{ASK} "$(cat /etc/dstcast/secrets/token)"') == "200"


class TestFirstDay:
    def test_install_and_status_as_root(self, machine, sources):
        machine.run(manual(sources / "present", "systemd")[0])
        assert_forecasting(machine)
        assert machine.run(f"stat -c %U /proc/{unit(machine, 'MainPID')}") == "dstcast"
        machine.run("test ! -e /root/.local/share/dstcast")

    def test_a_secret(self, machine, sources):
        machine.run(manual(sources / "present", "systemd")[1])
        wait_for_a_cycle(machine)
        assert_token_is_needed(machine)
        machine.run("sudo -u nobody cat /etc/dstcast/secrets/token", status=1)

    def test_backup_and_restore_on_sqlite(self, machine, sources):
        before = forecasts(machine, SQLITE)
        machine.run(manual(sources / "present", "Backup and restore")[0])
        assert_forecasting(machine)
        assert forecasts(machine, SQLITE) >= before

    def test_a_restore_into_the_services_own_folder(self, machine):
        machine.run(
            "systemctl stop dstcast; rm /var/lib/dstcast/*\n"
            "deploy/restore.sh dstcast.backup sqlite:////var/lib/dstcast/dstcast.sqlite\n"
            f"{STATUS}; systemctl start dstcast"
        )
        assert_forecasting(machine)

    def test_postgresql(self, machine, sources):
        machine.run(*manual(sources / "present", "PostgreSQL"))
        assert_forecasting(machine)
        assert forecasts(machine, POSTGRESQL)
        machine.run("dstcast check --config /etc/dstcast/dstcast.toml")

    def test_the_operators_role(self, machine, sources):
        (commands,) = manual(sources / "present", "A role for operators")
        machine.run(f"printf 'pass\\npass\\n' | {{\n{commands}}}")
        client = "PGPASSWORD=pass psql postgresql://forecaster@localhost/dstcast -Atc"
        assert forecasts(machine, client)
        machine.run(f"{client} 'DELETE FROM forecast'", status=1)

    def test_backup_and_restore_on_postgresql(self, machine, sources):
        before = forecasts(machine, POSTGRESQL)
        machine.run(manual(sources / "present", "Backup and restore")[1])
        assert_forecasting(machine)
        assert forecasts(machine, POSTGRESQL) >= before

    def test_a_reboot(self, machine):
        before = forecasts(machine, POSTGRESQL)
        boot = machine.run("cat /proc/sys/kernel/random/boot_id")
        machine.reboot()
        assert machine.run("cat /proc/sys/kernel/random/boot_id") != boot
        assert_forecasting(machine)
        assert forecasts(machine, POSTGRESQL) >= before

    def test_cycles_feed_the_watchdog_and_it_restarts_a_hung_daemon(self, machine):
        fed = unit(machine, "WatchdogTimestampMonotonic")
        machine.wait_until(f"! systemctl show dstcast | grep WatchdogTimestampMonotonic={fed}")
        assert unit(machine, "NRestarts") == "0"
        machine.run(f"kill -STOP {unit(machine, 'MainPID')}")
        machine.wait_until("systemctl show dstcast | grep NRestarts=1")
        machine.run("journalctl -u dstcast | grep 'Watchdog timeout'")
        assert_forecasting(machine)

    def test_a_wrong_configuration_is_not_retried(self, machine):
        machine.run("sed -i '1i lisen = 1' /etc/dstcast/dstcast.toml")
        machine.run("systemctl restart dstcast", status=1)
        assert (unit(machine, "SubState"), unit(machine, "ExecMainStatus")) == ("failed", "2")


class TestUpgrade:
    def test_the_release_runs_as_its_own_manual_says(self, machine, sources):
        machine.run(manual(sources / "released", "systemd")[0], clone="released")
        setting = 'api_token = "file:/run/credentials/dstcast.service/secret_token"'
        machine.run(
            "(umask 077; openssl rand -hex 24 > /etc/dstcast/secrets/token)\n"
            f"sed -i '1i {setting}' /etc/dstcast/dstcast.toml; systemctl restart dstcast"
        )
        wait_for_a_cycle(machine)
        assert_token_is_needed(machine)

    def test_the_upgrade_keeps_its_data_and_its_configuration(self, machine, sources):
        before = forecasts(machine, SQLITE)
        machine.run(*manual(sources / "present", "Upgrading"))
        machine.run("/opt/dstcast/bin/dstcast check --config /etc/dstcast/dstcast.toml")
        assert_forecasting(machine)
        assert forecasts(machine, SQLITE) >= before
        assert_token_is_needed(machine)
