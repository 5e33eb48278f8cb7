"""Child processes: one for a foreign solver, and a pool for the jobs of studies and tunings.

Each child of a pool has one BLAS thread and its own interpreter. A child that crashes loses only
its own job, and no child outlives its parent. No process pool of a library promises both.
"""

from __future__ import annotations

import os
import pickle
import pkgutil
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from swarmgap.model.core.errors import SolverError

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[2:]; context = sys.argv[1]; del sys.argv[1:]\n"
    f"from {__name__} import serve; serve(context)"
)
"""The child takes the whole search path of its parent, so that both import the same modules."""

_THREAD_COUNTS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
)
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)


class Child:
    """A child process that reads pickled messages. Ctrl-C reaches only its parent."""

    def __init__(
        self, command: Sequence[str], environment: Mapping[str, str], log: IO[bytes] | None = None
    ) -> None:
        self.process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**os.environ, **environment},
            start_new_session=True,
        )

    def send(self, message: Any) -> None:
        _send(message, self.process.stdin)

    def exit_status(self) -> int | None:
        """The status of a child that has stopped answering, or None if it lives a second on."""
        with suppress(subprocess.TimeoutExpired):
            return int(self.process.wait(1))
        return None

    def close(self) -> int:
        self.process.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                pipe.close()
        return int(self.process.wait())


class WorkerDied(SolverError):
    """Two children died of one job. The arguments are the exit status, and whether it had begun."""


class _Worker(Child):
    payload_hash: str | None = None

    def ask(self, request: bytes) -> Any:
        self.send(request)
        return pickle.load(self.process.stdout)


class Pool:
    """One child for each thread in ``perform``, and ``size`` threads for ``submit``.

    ``context`` names a class as ``module:name``. A child makes one of its latest payload, and
    hands each unpickled job to its method ``perform``.
    """

    def __init__(self, context: str, size: int = 1) -> None:
        self._command = [sys.executable, "-P", "-c", _PROGRAM, context]
        self._lock, self._threads = threading.Lock(), ThreadPoolExecutor(size)
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def submit(self, payload_hash: str, payload: bytes, job: bytes) -> Future[Any]:
        return self._threads.submit(self.perform, payload_hash, payload, job)

    def perform(self, payload_hash: str, payload: bytes, job: bytes) -> Any:
        """Do a job. A child may be killed from outside, so the job is tried in two."""
        for _ in range(2):
            child, began = self._take(payload_hash), False
            try:
                if child.payload_hash != payload_hash:
                    child.ask(b"P" + payload)
                child.payload_hash, began = payload_hash, True
                result = child.ask(b"J" + job)
            except _BROKEN:
                child.exit_status()  # It may still be on its way out, with a status of its own.
                status = child.close()
            else:
                with self._lock:
                    self._idle.append(child)
                return result
            finally:
                with self._lock:
                    self._busy.discard(child)
        raise WorkerDied(status, began)

    def _take(self, payload_hash: str) -> _Worker:
        with self._lock:
            if self._closed:
                raise SolverError("The work has ended.")
            if not self._idle:
                command = [*self._command, *map(str, sys.path)]
                self._idle.append(_Worker(command, dict.fromkeys(_THREAD_COUNTS, "1")))
            self._idle.sort(key=lambda child: child.payload_hash == payload_hash)
            self._busy.add(child := self._idle.pop())
            return child

    def close(self) -> None:
        """Drop the jobs that are pending, and end all children."""
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.process.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._idle:
            self._idle.pop().close()


def serve(context_name: str) -> None:
    """The main loop of a child. All that a method prints goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        with suppress(*_BROKEN):
            while True:
                inbox.put(pickle.load(requests))
        os._exit(0)  # The parent is gone.

    threading.Thread(target=listen, daemon=True).start()
    make_context = pkgutil.resolve_name(context_name)

    with suppress(BrokenPipeError):
        while request := inbox.get():
            if request.startswith(b"P"):
                context = make_context(request[1:])
                _send(None, replies)
            else:
                _send(context.perform(pickle.loads(request[1:])), replies)
    os._exit(0)


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
