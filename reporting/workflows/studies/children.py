"""The child processes that do jobs, both for ``--jobs`` and inside each Dask worker.

Each child has one BLAS thread and its own interpreter. A child that crashes loses only its own
job, and no child outlives its parent. No process pool of a library promises both.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

from swarmgap.model.core.errors import SolverError

if TYPE_CHECKING:
    from swarmgap.reporting.workflows.studies.jobs import JobResult

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]\n"
    f"from {__name__} import serve; serve()"
)
"""The child takes the whole search path of its parent, so that both import the same modules."""

_THREAD_COUNTS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    *("BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
)
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)


class _Child:
    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREAD_COUNTS, "1"),
            start_new_session=True,  # Ctrl-C is for the parent
        )
        self.payload_hash: str | None = None

    def ask(self, request: bytes) -> Any:
        _send(request, self.process.stdin)
        return pickle.load(self.process.stdout)

    def end(self) -> int:
        self.process.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                pipe.close()
        return int(self.process.wait())


class Children:
    """A pool with one child for each thread in ``perform``. A child keeps its latest payload."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._closed = False

    def perform(self, payload_hash: str, payload: bytes, job: bytes) -> JobResult:
        """Do a job. A child may be killed from outside, so the job is tried in two."""
        for _ in range(2):
            child, began = self._take(payload_hash), False
            try:
                if child.payload_hash != payload_hash:
                    child.ask(b"P" + payload)
                child.payload_hash, began = payload_hash, True
                result: JobResult = child.ask(b"J" + job)
            except _BROKEN:
                with suppress(subprocess.TimeoutExpired):
                    child.process.wait(1)
                status = child.end()
            else:
                with self._lock:
                    self._idle.append(child)
                return result
            finally:
                with self._lock:
                    self._busy.discard(child)
        if not began:
            raise SolverError(
                f"A worker process could not start (exit status {status}). Check its messages, "
                "and that it has memory enough. The same command goes on from here."
            )
        return {"error": f"Its process died, twice (exit status {status})"}, None

    def _take(self, payload_hash: str) -> _Child:
        with self._lock:
            if self._closed:
                raise SolverError("The study has ended.")
            self._idle.sort(key=lambda child: child.payload_hash == payload_hash)
            child = self._idle.pop() if self._idle else _Child()
            self._busy.add(child)
            return child

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.process.kill()
            while self._idle:
                self._idle.pop().end()


def serve() -> None:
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
    from swarmgap.reporting.workflows.studies.jobs import WorkerContext

    with suppress(BrokenPipeError):
        while request := inbox.get():
            if request.startswith(b"P"):
                context = WorkerContext(request[1:])
                _send(None, replies)
            else:
                _send(context.perform(pickle.loads(request[1:])), replies)
    os._exit(0)


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
