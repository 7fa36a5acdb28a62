"""Runs a reader in a process of its own, with limits on its time and memory.

The CDF and HDF5 libraries trust the counts and pointers in a file, so one damaged byte can keep
them looping for hours or crash the interpreter. One process serves all the files of a run.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from dstcast.errors import DstcastError, FormatError
from dstcast.files.source import Hints, Source
from dstcast.files.tables.table import Table

LEAST_CPU_S = 15.0
"""Allowed for any file, with a second more for each MiB."""
_MOST_MEMORY_BYTES = 8 * 2**30
_lock = threading.Lock()
_workers: dict[int, "subprocess.Popen[bytes]"] = {}
"""By the process that started it, so that a forked child does not share its parent's."""


def read_apart(read: Callable[[Source, Hints], Table], source: Source, hints: Hints) -> Table:
    request = (read, source.path, source.content, hints, LEAST_CPU_S + len(source.content) / 2**20)
    with _lock:
        worker = _workers.get(os.getpid())
        if worker is None or worker.poll() is not None:
            _stop()
            worker = _workers[os.getpid()] = _start()
        assert worker.stdin and worker.stdout
        try:
            pickle.dump(request, worker.stdin)
            worker.stdin.flush()
            answer: Table | DstcastError = pickle.load(worker.stdout)
        except BaseException as error:
            _stop()
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise FormatError("it is damaged: its reader crashed or never finished") from None
            raise
    if isinstance(answer, DstcastError):
        raise answer
    return answer


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Each of NumPy's threads would reserve some of the memory that is allowed.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
    )


@atexit.register
def _stop() -> None:
    if worker := _workers.pop(os.getpid(), None):
        with suppress(OSError), worker:
            worker.kill()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not mix with the answers.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    while True:
        try:
            read, path, content, hints, cpu_s = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        if sys.platform != "win32":
            signal.setitimer(signal.ITIMER_PROF, cpu_s)  # Unhandled, it ends the process.
        try:
            answer = read(Source(path, content), hints)
        except DstcastError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
