"""The real daemon in a process of its own, on a clock that the test sets, to kill at will."""

import os
import signal
import time
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from dstcast.config import load_settings
from dstcast.daemon.assembly import Parts, live_poller
from dstcast.daemon.process import Pace, run_daemon
from dstcast.logs import configure_logs
from dstcast.store.database import Database, DatabaseError
from dstcast.store.health import Origin, read_last_cycle
from dstcast.times import to_iso
from tests.support.forks import FORKS
from tests.support.postgres import free_port

HEALTHY, THROWS, RETURNS_NAN = range(3)


class Sabotaged:
    """A model that misbehaves on demand."""

    def __init__(self, model, fault):
        self._model, self._fault = model, fault

    def __getattr__(self, name):
        return getattr(self._model, name)

    def run(self, state, inputs):
        if self._fault.value == THROWS:
            raise ZeroDivisionError("sabotaged")
        state, predictions = self._model.run(state, inputs)
        if self._fault.value == RETURNS_NAN:
            predictions = {m: replace(p, dst_nt=p.dst_nt * np.nan) for m, p in predictions.items()}
        return state, predictions


def _main(flags, now, fault, lease_s, log_path):
    os.dup2(os.open(log_path, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    configure_logs()
    settings = load_settings(**flags)
    parts = Parts.load(settings)
    models = [Sabotaged(m, fault) if m.name == "lund" else m for m in parts.models]
    pace = Pace(lambda: now.value, speed=500, lease_s=lease_s)
    with closing(live_poller(settings, pace.clock)) as poller:
        run_daemon(settings, replace(parts, models=models), poller, Origin.LIVE, pace)


def wait_for(condition, what, timeout_s=120):
    """The timeout only turns a hang into a failure; nothing is timed."""
    until_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < until_s, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


class Daemon:
    def __init__(self, database_url, server, log_path, *, now=None, lease_s=6, **settings):
        self.server = server
        self.log_path = log_path
        self.database = Database(database_url)
        self.now = now or FORKS.RawValue("q", server.now_s)
        self.lund_fault = FORKS.RawValue("b", HEALTHY)
        self.process = None
        self._lease_s = lease_s
        self._flags = {"database": database_url, "swpc_url": server.url, **settings}
        log_path.touch()

    @property
    def log(self):
        return self.log_path.read_text()

    def start(self):
        listen = f"127.0.0.1:{free_port()}"
        self.url = f"http://{listen}"
        flags = self._flags | {"listen": listen}
        arguments = (flags, self.now, self.lund_fault, self._lease_s, self.log_path)
        self.process = FORKS.Process(target=_main, args=arguments)
        self.process.start()

    def signal(self, number):
        os.kill(self.process.pid, number)

    def kill(self):
        assert self.process.is_alive(), f"the daemon died by itself:\n{self.log[-3000:]}"
        self.signal(signal.SIGKILL)
        self.process.join()

    def set_time(self, now_s, clock_error_s=0):
        self.server.now_s = now_s
        self.now.value = now_s + clock_error_s

    def has_cycle(self, now_s):
        with suppress(DatabaseError), self.database.read() as connection:
            last = read_last_cycle(connection, now_s)
            return last is not None and last["issued_at"] == now_s
        return False

    def wait_for_cycle(self):
        def done():
            assert self.process.is_alive(), f"the daemon died:\n{self.log[-3000:]}"
            return self.has_cycle(self.now.value)

        wait_for(done, f"the cycle of {to_iso(self.now.value)}; see {self.log_path}")

    def minute(self, now_s):
        self.set_time(now_s)
        self.wait_for_cycle()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.process.kill()
            self.process.join()
        self.database.close()
