"""The workers that do a study's jobs: this process, or local ones. Dask's are in ``cluster``."""

from __future__ import annotations

import pickle
import sys
from abc import ABC, abstractmethod
from concurrent.futures import Future
from contextlib import redirect_stdout
from typing import Any

from swarmgap.model.core.errors import SolverError
from swarmgap.model.core.processes import Pool, WorkerDied
from swarmgap.reporting.workflows.studies.jobs import Job, JobResult, WorkerContext
from swarmgap.reporting.workflows.studies.remote import CONTEXT


class Workers(ABC):
    @abstractmethod
    def capacity(self) -> int:
        """The number of jobs that may be pending at once. It is zero while there is no worker."""

    @abstractmethod
    def submit(self, payload_hash: str, payload: bytes, job: Job) -> Any:
        """Start a job, and return its future. Each payload is sent to a worker once."""

    def result(self, future: Any) -> JobResult:
        try:
            result: JobResult = future.result()
        except WorkerDied as error:
            status, began = error.args
            if not began:
                raise SolverError(
                    f"A worker process could not start (exit status {status}). Check its messages, "
                    "and that it has memory enough. The same command goes on from here."
                ) from None
            return {"error": f"Its process died, twice (exit status {status})"}, None
        return result

    @abstractmethod
    def close(self) -> None:
        """Drop the jobs that are pending."""


class ThisProcess(Workers):
    def __init__(self) -> None:
        self._contexts: dict[str, WorkerContext] = {}

    def capacity(self) -> int:
        return 1

    def submit(self, payload_hash: str, payload: bytes, job: Job) -> Future[JobResult]:
        if payload_hash not in self._contexts:
            self._contexts = {payload_hash: WorkerContext(payload)}
        future: Future[JobResult] = Future()
        with redirect_stdout(sys.stderr):
            future.set_result(self._contexts[payload_hash].perform(job))
        return future

    def close(self) -> None:
        self._contexts = {}


class LocalProcesses(Workers):
    def __init__(self, count: int) -> None:
        self._count, self._children = count, Pool(CONTEXT, count)

    def capacity(self) -> int:
        return 2 * self._count  # so that none waits while a result is stored

    def submit(self, payload_hash: str, payload: bytes, job: Job) -> Future[JobResult]:
        return self._children.submit(payload_hash, payload, pickle.dumps(job))

    def close(self) -> None:
        self._children.close()
