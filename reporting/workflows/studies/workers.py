"""The workers that do a study's jobs: this process, or local ones. Dask's are in ``cluster``."""

from __future__ import annotations

import pickle
import sys
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import redirect_stdout
from typing import Any

from swarmgap.reporting.workflows.studies.children import Children
from swarmgap.reporting.workflows.studies.jobs import Job, JobResult, WorkerContext


class Workers(ABC):
    @abstractmethod
    def capacity(self) -> int:
        """The number of jobs that may be pending at once. It is zero while there is no worker."""

    @abstractmethod
    def submit(self, payload_hash: str, payload: bytes, job: Job) -> Any:
        """Start a job, and return its future. Each payload is sent to a worker once."""

    def result(self, future: Any) -> JobResult:
        result: JobResult = future.result()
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
        self._count, self._children = count, Children()
        self._threads = ThreadPoolExecutor(count)

    def capacity(self) -> int:
        return 2 * self._count  # so that none waits while a result is stored

    def submit(self, payload_hash: str, payload: bytes, job: Job) -> Future[JobResult]:
        return self._threads.submit(
            self._children.perform, payload_hash, payload, pickle.dumps(job)
        )

    def close(self) -> None:
        self._children.close()
        self._threads.shutdown(cancel_futures=True)
        self._children.close()
