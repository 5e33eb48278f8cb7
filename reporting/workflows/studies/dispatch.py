"""Submits the jobs whose results the store lacks, a few at a time, and stores each result."""

from __future__ import annotations

import queue
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, product
from typing import Any

from swarmgap.heuristics.registry import Method
from swarmgap.model.core.clock import interrupted
from swarmgap.reporting.records.study_store import StoredInputs
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.studies.instances import LoadedInstance
from swarmgap.reporting.workflows.studies.jobs import Job, JobResult, ReferenceJob, RunJob
from swarmgap.reporting.workflows.studies.plan import MethodSpec, Plan
from swarmgap.reporting.workflows.studies.references import has_reference
from swarmgap.reporting.workflows.studies.store import Store
from swarmgap.reporting.workflows.studies.workers import Workers

_POLL_INTERVAL = 0.2  # seconds between two checks for Ctrl-C


@dataclass(frozen=True, eq=False)
class _Task:
    """A job with the inputs of its row. ``dependents`` are the runs that wait for its tuning."""

    loaded: LoadedInstance
    inputs: StoredInputs
    job: Job
    dependents: Iterator[_Task] | None = None


class Dispatcher:
    """Keeps the workers busy, and counts the ``new_runs`` that it has stored."""

    def __init__(
        self, plan: Plan, instances: Sequence[LoadedInstance], store: Store, retry_failed: bool
    ) -> None:
        # An outdated method gets no new runs, since they would be of another version.
        current = tuple(each for each in plan.methods if each.outdated_version is None)
        self._plan = replace(plan, methods=current)
        self._instances, self._store = instances, store
        self._keeps_failures = not retry_failed
        self._pending: dict[Any, _Task] = {}
        self._payload = lru_cache(maxsize=2)(LoadedInstance.payload)
        self.new_runs = 0

    def work(self, workers: Workers, ticker: Ticker) -> None:
        """Work until nothing is missing, or until Ctrl-C. An interrupted run is not stored."""
        plan = self._plan
        cells = list(product(self._instances, plan.methods))
        total = sum(len(each.seeds_to_run(one.label, plan.seeds)) for each, one in cells)
        stored = total - sum(1 for cell in cells for _ in self._runs(*cell))
        sources = deque([self._tasks()])
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting: _Task | None = None
        while not interrupted():
            waiting = waiting or self._next(sources)
            if waiting is None and not self._pending:
                return
            capacity = workers.capacity()
            if waiting is not None and len(self._pending) < capacity:
                loaded = waiting.loaded
                future = workers.submit(loaded.payload_hash, self._payload(loaded), waiting.job)
                self._pending[future], waiting = waiting, None
                future.add_done_callback(finished.put)
                continue
            with suppress(queue.Empty):
                futures = [finished.get(timeout=_POLL_INTERVAL)]
                futures += [finished.get() for _ in range(finished.qsize())]
                with self._store.one_commit():  # so that the disk keeps up with a cluster
                    for future in () if interrupted() else futures:
                        sources.extendleft(self._finish(future, workers.result(future)))
            state = "" if capacity else ", waiting for a worker"
            ticker(f"{stored + self.new_runs:,} of {total:,} runs{state}")

    def _next(self, sources: deque[Iterator[_Task]]) -> _Task | None:
        """The next task that is not pending. Two instances or labels may have the same inputs."""
        while sources:
            for task in sources[0]:
                if all(task.inputs != other.inputs for other in self._pending.values()):
                    return task
            sources.popleft()
        return None

    def _finish(self, future: Any, outcome: JobResult) -> list[Iterator[_Task]]:
        """Store a job's result, and return the tasks that waited for it."""
        task, (result, tuned) = self._pending.pop(future), outcome
        self._store.put(task.inputs, result)
        self.new_runs += isinstance(task.job, RunJob)
        if task.dependents is None:
            return []
        return [(replace(each, job=_with_tuning(each.job, tuned)) for each in task.dependents)]

    def _tasks(self) -> Iterator[_Task]:
        """The missing tasks, seed by seed, so that an interrupted study has runs to pair."""
        plan = self._plan
        for loaded in self._instances:
            choice = loaded.instance.reference
            if choice.kind in ("exact", "relax") and not has_reference(loaded, plan, self._store):
                job = ReferenceJob(choice, plan.reference_time_limit)
                yield _Task(loaded, loaded.reference_inputs, job)
            for spec in filter(_tunes, plan.methods):
                runs = self._runs(loaded, spec)
                yield from (replace(first, dependents=runs) for first in islice(runs, 1))
            for seed in plan.seeds:
                for spec in plan.methods:
                    if not _tunes(spec) and seed in loaded.seeds_to_run(spec.label, plan.seeds):
                        yield from self._runs(loaded, spec, [seed])

    def _runs(
        self, loaded: LoadedInstance, spec: MethodSpec, seeds: Sequence[int] = ()
    ) -> Iterator[_Task]:
        """The missing runs of a method. The store is consulted as each one is asked for."""
        budget = loaded.instance.budget(spec)
        for seed in seeds or loaded.seeds_to_run(spec.label, self._plan.seeds):
            inputs = loaded.run_inputs(spec.label, seed)
            if not self._store.has(inputs, or_failure=self._keeps_failures):
                yield _Task(loaded, inputs, RunJob(spec.label, seed, budget))


def _tunes(spec: MethodSpec) -> bool:
    return isinstance(spec.search, Method) and spec.search._search.tunes_itself


def _with_tuning(job: Job, tuned: bytes | None) -> Job:
    return replace(job, tuned=tuned) if isinstance(job, RunJob) else job
