"""A real PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import psycopg
import pytest

_DEBIAN = Path("/usr/lib/postgresql")
_HOW_TO_GET_IT = (
    "PostgreSQL's server is not installed: `apt install postgresql`, "
    "or `conda install -c conda-forge postgresql`, with its `initdb` on PATH"
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def program(name):
    """From the newest server where Debian or Red Hat keep them, else from the one on PATH."""
    servers = [*_DEBIAN.glob("*/bin/initdb"), *Path("/usr").glob("pgsql-*/bin/initdb")]
    servers.sort(key=lambda initdb: -float(initdb.parents[1].name.removeprefix("pgsql-")))
    if on_path := shutil.which("initdb"):
        servers.append(Path(on_path).resolve())
    return str(servers[0].with_name(name)) if servers else pytest.skip(_HOW_TO_GET_IT)


def _parent(stat):
    with suppress(OSError):
        return stat.read_text().rpartition(")")[2].split()[1]


class Postgres:
    def __init__(self, *, durable=False):
        program("initdb")
        self.folder = Path(tempfile.mkdtemp(prefix="dstcast-postgres-"))
        self.port = free_port()
        self._durable = durable
        # The server refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        self._run("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k '' -c timezone=Asia/Kathmandu"
        options += "" if self._durable else " -c fsync=off -c autovacuum=off"
        self._run("pg_ctl", "start", "-w", "-l", self.folder / "log", "-o", options)

    def stop(self, mode="fast"):
        self._run("pg_ctl", "stop", "-w", "-m", mode)

    def restart(self):
        """Whether or not it is still running."""
        with suppress(AssertionError):
            self.stop("immediate")
        self.start()

    def pids(self):
        first = (self.folder / "data/postmaster.pid").read_text().split()[0]
        parents = {stat.parent.name: _parent(stat) for stat in Path("/proc").glob("[0-9]*/stat")}
        return [int(pid) for pid, parent in parents.items() if first in (pid, parent)]

    def close(self):
        with suppress(AssertionError):
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def url(self, database="postgres", user="postgres"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def create_database(self, template="template1"):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)

    def _run(self, name, *arguments):
        command = [program(name), "-D", self.folder / "data", *arguments]
        done = subprocess.run(
            command, user=self.user, cwd=self.folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
