"""The parts from which the machines and the image are built. Only these fixtures use the network.

What depends on no commit is kept in `DSTCAST_TEST_CACHE`, by default `~/.cache/dstcast-tests`.
"""

import os
import shutil
import sys
from pathlib import Path

import pytest
from platformdirs import user_cache_path

from tests.support.command import REPOSITORY, installed
from tests.system.shell import run

RELEASED = "86f887d"
_CACHE = Path(os.environ.get("DSTCAST_TEST_CACHE") or user_cache_path("dstcast-tests"))
_MACHINE_PACKAGES = (
    *("linux-image-cloud-amd64", "systemd-sysv", "udev", "dbus"),
    *("sudo", "openssl", "git", "postgresql"),
)
_OFFLINE_PIP = "[global]\nno-index = true\nfind-links = /mnt/wheels\n"


def _cached(name, build):
    folder = _CACHE / name
    if not folder.exists():
        unfinished = folder.with_suffix(".unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        _CACHE.mkdir(parents=True, exist_ok=True)
        build(unfinished)
        unfinished.rename(folder)
    return folder


@pytest.fixture(scope="session")
def debian_with_python():
    """A root folder whose pip installs from /mnt/wheels."""
    if os.geteuid() != 0 or sys.version_info[:2] != (3, 11):
        pytest.skip("building Debian 12 needs root, and its wheels need Python 3.11")

    def build(root):
        packages = "--include=ca-certificates,python3,python3-venv,python-is-python3"
        run(installed("debootstrap"), "--variant=minbase", packages, "bookworm", root)
        (root / "etc/pip.conf").write_text(_OFFLINE_PIP)
        run("chroot", root, "apt-get", "clean")

    return _cached("python", build)


@pytest.fixture(scope="session")
def debian_with_systemd(debian_with_python):
    def build(root):
        run("cp", "-a", debian_with_python, root)
        start_nothing = root / "usr/sbin/policy-rc.d"
        start_nothing.write_text("#!/bin/sh\nexit 101\n")
        start_nothing.chmod(0o755)
        inside = ["chroot", root, "env", "-i", "PATH=/usr/sbin:/usr/bin"]
        apt = [*inside, "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        run(*apt, "update")
        run(*apt, "install", "-y", "--no-install-recommends", *_MACHINE_PACKAGES)
        run(*apt, "clean")
        # It took the first port that is free on the host.
        run(*inside, "pg_conftool", "set", "port", "5432")
        start_nothing.unlink()

    return _cached("systemd", build)


@pytest.fixture(scope="session")
def sources(tmp_path_factory):
    """Clones of this commit and the released one, and the wheels that installing them takes."""
    folder = tmp_path_factory.mktemp("sources")
    for name, commit in {"present": "HEAD", "released": RELEASED}.items():
        run("git", "clone", "-q", "--no-hardlinks", REPOSITORY, folder / name)
        run("git", "-C", folder / name, "checkout", "-q", commit)
        pip = [sys.executable, "-m", "pip", "wheel", "-q", "--wheel-dir", folder / "wheels"]
        run(*pip, "hatchling", folder / name)
    for wheel in folder.glob("wheels/dstcast-*"):
        wheel.unlink()
    return folder
