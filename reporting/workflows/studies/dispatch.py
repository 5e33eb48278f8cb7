"""Hands out the work that the store lacks, a few jobs at a time, and stores each result."""

from __future__ import annotations

import queue
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, product
from math import inf
from typing import Any

from swarmgap.heuristics.registry import Method
from swarmgap.model.core.clock import interrupted
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.studies.instances import Loaded
from swarmgap.reporting.workflows.studies.jobs import Job, ReferenceJob, RunJob
from swarmgap.reporting.workflows.studies.plan import Entrant, Plan
from swarmgap.reporting.workflows.studies.store import Store
from swarmgap.reporting.workflows.studies.workers import Workers

_PATIENCE = 0.2  # seconds between two looks at Ctrl-C


@dataclass(frozen=True, eq=False)
class _Task:
    """``followers`` are the runs that wait for this one's tuning."""

    loaded: Loaded
    inputs: Document
    job: Job
    followers: Iterator[_Task] | None = None


class Dispatcher:
    def __init__(
        self, plan: Plan, instances: Sequence[Loaded], store: Store, retry_failed: bool
    ) -> None:
        # An outdated method gets no new runs, since they would be of another version.
        current = tuple(each for each in plan.entrants if each.outdated_version is None)
        self._plan = replace(plan, entrants=current)
        self._instances, self._store = instances, store
        self._keeps_failures = not retry_failed
        self._under_way: dict[Any, _Task] = {}
        self._parcel = lru_cache(maxsize=2)(Loaded.parcel)
        self.new_runs = 0

    def work(self, workers: Workers, ticker: Ticker) -> None:
        """Until nothing is missing, or until Ctrl-C. A run that it cuts short is not stored."""
        plan = self._plan
        cells = list(product(self._instances, plan.entrants))
        total = sum(len(each.seeds_to_run(one.label, plan.seeds)) for each, one in cells)
        stored = total - sum(1 for cell in cells for _ in self._runs(*cell))
        sources = deque([self._tasks()])
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting: _Task | None = None
        while not interrupted():
            waiting = waiting or self._next(sources)
            if waiting is None and not self._under_way:
                return
            room = workers.room()
            if waiting is not None and len(self._under_way) < room:
                loaded = waiting.loaded
                future = workers.submit(loaded.parcel_name, self._parcel(loaded), waiting.job)
                self._under_way[future], waiting = waiting, None
                future.add_done_callback(finished.put)
                continue
            with suppress(queue.Empty):
                futures = [finished.get(timeout=_PATIENCE)]
                futures += [finished.get() for _ in range(finished.qsize())]
                with self._store.one_commit():  # so that the disk keeps up with a cluster
                    for future in () if interrupted() else futures:
                        sources.extendleft(self._finish(future, workers.result(future)))
            state = "" if room else ", waiting for a worker"
            ticker(f"{stored + self.new_runs:,} of {total:,} runs{state}")

    def _next(self, sources: deque[Iterator[_Task]]) -> _Task | None:
        """Two instances or two labels may come to the same thing, which is then done once."""
        while sources:
            for task in sources[0]:
                if all(task.inputs != other.inputs for other in self._under_way.values()):
                    return task
            sources.popleft()
        return None

    def _finish(self, future: Any, result: Document) -> list[Iterator[_Task]]:
        task, tuned = self._under_way.pop(future), result.pop("tuned", None)
        self._store.put(task.inputs, result)
        self.new_runs += isinstance(task.job, RunJob)
        if task.followers is None:
            return []
        return [(replace(each, job=_with(each.job, tuned)) for each in task.followers)]

    def _tasks(self) -> Iterator[_Task]:
        """Seed by seed, so that a study that is cut short still has pairs of runs to compare."""
        plan = self._plan
        for loaded in self._instances:
            if not self._has_reference(loaded):
                job = ReferenceJob(plan.reference, plan.reference_time_limit)
                yield _Task(loaded, loaded.reference_inputs, job)
            for entrant in filter(_tunes, plan.entrants):
                runs = self._runs(loaded, entrant)
                yield from (replace(first, followers=runs) for first in islice(runs, 1))
            for seed in plan.seeds:
                for entrant in plan.entrants:
                    if not _tunes(entrant) and seed in loaded.seeds_to_run(
                        entrant.label, plan.seeds
                    ):
                        yield from self._runs(loaded, entrant, [seed])

    def _runs(self, loaded: Loaded, entrant: Entrant, seeds: Sequence[int] = ()) -> Iterator[_Task]:
        """Those that the store lacks at the moment when each is asked for."""
        budget = loaded.instance.budget(entrant)
        for seed in seeds or loaded.seeds_to_run(entrant.label, self._plan.seeds):
            inputs = loaded.run_inputs(entrant.label, seed)
            if not self._store.has(inputs, or_failure=self._keeps_failures):
                yield _Task(loaded, inputs, RunJob(entrant.label, seed, budget))

    def _has_reference(self, loaded: Loaded) -> bool:
        """One that failed is tried again, and so is one that ran out of time, given more."""
        stored = self._store.result(loaded.reference_inputs)
        if stored is None or stored["error"]:
            return False
        had, has = (
            inf if limit is None else limit
            for limit in (stored["time_limit"], self._plan.reference_time_limit)
        )
        reference = stored["reference"]
        cut_short = reference["stopped"] == "time_limit" and reference["status"] != "optimal"
        return bool(had >= has or not cut_short)


def _tunes(entrant: Entrant) -> bool:
    return isinstance(entrant.search, Method) and hasattr(entrant.search._search, "tuning_runs")


def _with(job: Job, tuned: bytes | None) -> Job:
    return replace(job, tuned=tuned) if isinstance(job, RunJob) else job
