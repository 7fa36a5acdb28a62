"""The installed package runs away from the checkout. Its dependencies are this environment's."""

import json
import os
import re
import shutil
import subprocess
import sys

import httpx
import pytest

from tests.support.command import REPOSITORY, installed
from tests.support.feed_server import FeedServer
from tests.support.postgres import free_port
from tests.support.shared import march_2026

pytestmark = pytest.mark.long

DOCKERFILE = (REPOSITORY / "Dockerfile").read_text()


def what_the_image_copies(folder):
    for line in re.findall(r"(?m)^COPY (?!--from)(.*)", DOCKERFILE):
        *sources, target = line.split()
        for source in sources:
            copy = shutil.copytree if (REPOSITORY / source).is_dir() else shutil.copy
            copy(REPOSITORY / source, folder / target)
    return folder


def from_git(_folder):
    installed("git")
    return f"git+file://{REPOSITORY}"


@pytest.mark.parametrize("source", [what_the_image_copies, from_git])
def test_an_installed_copy_migrates_forecasts_and_serves(source, tmp_path):
    site, build = tmp_path / "site", tmp_path / "build"
    build.mkdir()
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--target", site, source(build)], check=True)
    listen = f"127.0.0.1:{free_port()}"
    environment = os.environ | {"PYTHONPATH": str(site), "XDG_DATA_HOME": str(tmp_path)}
    environment |= {"DSTCAST_LISTEN": listen, "DSTCAST_GROUND__GRID": "example"}

    def python(*arguments):
        return subprocess.run(
            [sys.executable, *arguments], env=environment, cwd=tmp_path, capture_output=True
        )

    assert str(site).encode() in python("-c", "import dstcast; print(dstcast.__file__)").stdout
    health_check = json.loads(re.search(r"(?m)^ +CMD (.*)", DOCKERFILE)[1])[1:]
    assert python(*health_check).returncode == 1
    with FeedServer(march_2026(), 1774209600) as server:
        run = [sys.executable, site / "bin/dstcast", "run", "--swpc-url", server.url]
        daemon = subprocess.Popen(
            [*run, "--at", "2026-03-22T20:00Z"],
            env=environment,
            cwd=tmp_path,
            stderr=subprocess.PIPE,
        )
        try:
            assert any(b"hour's forecasts" in line for line in daemon.stderr)
            assert python(*health_check).returncode == 0
            with httpx.Client(base_url=f"http://{listen}", timeout=60) as client:
                assert client.get("/readyz").is_success
                assert "<title>" in client.get("/").raise_for_status().text
        finally:
            daemon.kill()
            daemon.communicate()
    assert (tmp_path / "dstcast/dstcast.sqlite").exists()
