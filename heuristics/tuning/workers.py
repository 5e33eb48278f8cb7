"""Training runs side by side. Each has one thread, so no result depends on the number of jobs."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress

from joblib import wrap_non_picklable_objects
from threadpoolctl import threadpool_limits

from swarmgap.heuristics.tuning.training import Executor, Outcome, Task, attempt, sequential
from swarmgap.model.core.clock import interrupted
from swarmgap.model.core.errors import SolverError
from swarmgap.model.core.processes import Pool, WorkerDied
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.penalized.search_problem import dump_forms, load_forms


@contextmanager
def workers(forms: Sequence[PenalizedForm], jobs: int) -> Iterator[Executor]:
    """Each worker receives the problems once. Ctrl-C is left to this process."""
    if jobs == 1:
        with threadpool_limits(1):
            yield sequential(forms)
        return

    payload = dump_forms(forms)

    def execute(tasks: Sequence[Task]) -> Iterator[Outcome]:
        # A search whose class stands in a script or a notebook is pickled by value.
        pickled = (pickle.dumps(wrap_non_picklable_objects(t, keep_wrapper=False)) for t in tasks)
        futures = [pool.submit("forms", payload, job) for job in pickled if not interrupted()]
        for task, future in zip(tasks, futures, strict=False):
            if interrupted():
                return
            try:
                yield future.result() or attempt(forms, task)
            except WorkerDied:
                raise SolverError(
                    "A worker died, perhaps for want of memory. Use fewer jobs."
                ) from None

    with closing(Pool(f"{__name__}:WorkerContext", jobs)) as pool:
        yield execute


class WorkerContext:
    """A worker's copy of the problems."""

    def __init__(self, payload: bytes) -> None:
        self._forms = load_forms(payload)

    def perform(self, task: Task) -> Outcome | None:
        """None if the run raises an error. The parent then repeats it, and so raises it too."""
        with suppress(Exception):
            return attempt(self._forms, task)
        return None
