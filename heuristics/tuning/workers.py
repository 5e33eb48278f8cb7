"""Training runs side by side. Each has one thread, so no result depends on the number of jobs."""

from __future__ import annotations

import os
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from swarmgap.heuristics.tuning.training import Executor, Outcome, Task, attempt, sequential
from swarmgap.model.core.clock import interrupted
from swarmgap.model.core.errors import SolverError
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.penalized.search_problem import dump_forms, load_forms


@contextmanager
def workers(forms: Sequence[PenalizedForm], jobs: int) -> Iterator[Executor]:
    """Each worker reads the problems once, from a file. Ctrl-C is left to this process."""
    if jobs == 1:
        with threadpool_limits(1):
            yield sequential(forms)
        return

    start = {"initializer": _start_worker, "initargs": (_parent_pipe()[0],)}
    with (
        tempfile.TemporaryDirectory(prefix="swarmgap-") as folder,
        parallel_config("loky", inner_max_num_threads=1, **start),
        Parallel(jobs, batch_size=1, return_as="generator") as parallel,
    ):
        file = Path(folder) / "problems.pickle"
        file.write_bytes(dump_forms(forms))

        def execute(tasks: Sequence[Task]) -> Iterator[Outcome]:
            try:
                yield from parallel(delayed(_work)(file, t) for t in tasks if not interrupted())
            except BrokenExecutor:
                if not interrupted():
                    raise SolverError(
                        "A worker died, perhaps for want of memory. Use fewer jobs."
                    ) from None

        yield execute


@cache
def _parent_pipe() -> tuple[Any, Any]:
    """A pipe whose writing end stays open until this process ends, however that happens.

    There is one for the whole process, because joblib keeps its workers for the next call.
    """
    return Pipe(duplex=False)


def _start_worker(parent_pipe: Any) -> None:
    """Make a worker ignore Ctrl-C, and end as soon as its parent has ended."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            parent_pipe.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _work(file: Path, task: Task) -> Outcome:
    return attempt(_forms(file), task)


@lru_cache(maxsize=1)
def _forms(file: Path) -> list[PenalizedForm]:
    return load_forms(file.read_bytes())
