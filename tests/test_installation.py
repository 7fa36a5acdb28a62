"""A command in an administrator's shell finds the database and the secrets of the service."""

import pytest

from dstcast import installation
from dstcast.config import load_settings


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.delenv("XDG_DATA_HOME")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(installation, "SYSTEM_CONFIG_FOLDER", tmp_path / "etc")
    monkeypatch.setattr(installation, "SYSTEM_DATA_FOLDER", tmp_path / "var")
    return tmp_path


def write(file, text=""):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file


OWN, SERVICES = ".local/share/dstcast/dstcast.sqlite", "var/dstcast.sqlite"


@pytest.mark.parametrize(
    ("folder", "present", "chosen"),
    [
        ("etc", [SERVICES], SERVICES),
        ("etc", [SERVICES, OWN], SERVICES),
        ("etc", ["var/other"], SERVICES),
        ("etc", ["var/other", OWN], OWN),
        ("etc", [], OWN),
        ("elsewhere", [SERVICES], OWN),
    ],
)
def test_the_default_database_follows_the_configuration(root, folder, present, chosen):
    for name in present:
        write(root / name)
    settings = load_settings(write(root / folder / "dstcast.toml"))
    assert settings.database.get_secret_value() == f"sqlite:///{root / chosen}"


def test_a_secret_that_systemd_once_handed_over_is_read_at_its_source(root):
    write(root / "etc/secrets/token", "hunter2\n")
    text = 'api_token = "file:/run/credentials/dstcast.service/secret_token"'
    settings = load_settings(write(root / "etc/dstcast.toml", text))
    assert settings.api_token.get_secret_value() == "hunter2"
