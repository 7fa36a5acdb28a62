"""The Dockerfile, built and run by buildah, and the compose file, read by Compose."""

import json
import os
import shutil
import signal
import subprocess
from contextlib import suppress

import httpx
import pytest

from tests.support.command import installed
from tests.support.daemon import wait_for
from tests.support.postgres import free_port
from tests.support.steady_feeds import SteadyFeeds
from tests.system.shell import manual, run

CHROOT = ("--isolation", "chroot")
# The libraries that the Dockerfile trims are needed by these, and not by the daemon.
OTHER_COMMANDS = """
cd /tmp
python -c "
import numpy as np, pyarrow as pa, pyarrow.parquet, scipy.optimize, scipy.sparse.linalg
time = np.arange('2024-05-01T00', '2024-05-09T00', dtype='datetime64[h]').astype('datetime64[s]')
table = pa.table({'time': time, 'dst': -30 * np.sin(np.arange(len(time)) / 9)})
pyarrow.parquet.write_table(table, 'dst.parquet')"
dstcast hindcast dst.parquet --models persistence --out hindcast.csv
dstcast verify hindcast.csv --plots plots
"""


@pytest.fixture
def buildah(tmp_path):
    """With a store of its own, and a driver that needs nothing from the kernel."""
    store = ["--root", tmp_path / "store", "--runroot", tmp_path / "run", "--storage-driver", "vfs"]
    yield [installed("buildah"), *store]
    shutil.rmtree(tmp_path / "store")


def test_the_image_builds_forecasts_and_reports_its_health(buildah, debian_with_python, sources):
    base = run(*buildah, "from", "scratch").strip()
    run(*buildah, "copy", base, debian_with_python, "/")
    run(*buildah, "config", "--env", "PATH=/usr/sbin:/usr/bin", base)
    run(*buildah, "commit", "--rm", base, "docker.io/library/python:3.11-slim")
    options = ["--pull-never", "--format", "docker", "--volume", f"{sources}/wheels:/mnt/wheels:ro"]
    run(*buildah, "build", *CHROOT, *options, "--tag", "dstcast", sources / "present")
    image = json.loads(run(*buildah, "inspect", "--type", "image", "dstcast"))["Docker"]["config"]
    container = run(*buildah, "from", "--pull-never", "dstcast").strip()

    listen = f"127.0.0.1:{free_port()}"
    with SteadyFeeds() as feeds, httpx.Client(trust_env=False, timeout=60) as client:
        variables = ["--env", f"DSTCAST_SWPC_URL={feeds.url}", "--env", f"DSTCAST_LISTEN={listen}"]
        inside = [*buildah, "run", *CHROOT, *variables, container, "--"]
        health_check = [*inside, *image["Healthcheck"]["Test"][1:]]
        assert run(*inside, "id", "-u") == "10001\n"
        run(*inside, "dstcast", "check")
        run(*inside, "sh", "-ec", OTHER_COMMANDS)
        print("The install in the image, in MB:", run(*inside, "du", "-sm", "/opt/dstcast"))
        run(*health_check, status=1)
        daemon = subprocess.Popen([*inside, *image["Entrypoint"], *image["Cmd"]], process_group=0)

        def is_ready():
            assert daemon.poll() is None
            with suppress(httpx.TransportError):
                return client.get(f"http://{listen}/readyz").is_success

        try:
            wait_for(is_ready, "the first forecast")
            run(*health_check)
            assert json.loads(run(*inside, "dstcast", "status", "--json"))["state"] != "down"
        finally:
            os.killpg(daemon.pid, signal.SIGTERM)
            daemon.wait()


def test_compose_accepts_its_file_once_there_is_a_password(sources, tmp_path):
    clone = shutil.copytree(sources / "present", tmp_path / "clone")
    alone = shutil.which("docker-compose")
    config = [*([alone] if alone else [installed("docker"), "compose"]), "config", "--format=json"]
    refusal = subprocess.run(config, cwd=clone, capture_output=True, text=True)
    assert refusal.returncode and "put POSTGRES_PASSWORD in .env" in refusal.stderr
    run("sh", "-c", manual(clone, "Docker")[0].splitlines()[0], cwd=clone)
    services = json.loads(run(*config, cwd=clone))["services"]
    password = services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert services["dstcast"]["environment"]["PGPASSWORD"] == password
    assert len(password) == 48
    assert [port["host_ip"] for port in services["dstcast"]["ports"]] == ["127.0.0.1"]
