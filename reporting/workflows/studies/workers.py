"""Where jobs are done: in this process, or in local ones. ``cluster`` has the third place."""

from __future__ import annotations

import pickle
import sys
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import redirect_stdout
from typing import Any

from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.workflows.studies.children import Children
from swarmgap.reporting.workflows.studies.jobs import Job, WorkerContext


class Workers(ABC):
    @abstractmethod
    def capacity(self) -> int:
        """How many jobs may be under way. Zero while there is no worker."""

    @abstractmethod
    def submit(self, name: str, payload: bytes, job: Job) -> Any:
        """A future of the result. ``name`` identifies the payload, which is sent once."""

    def result(self, future: Any) -> Document:
        return dict(future.result())

    @abstractmethod
    def close(self) -> None:
        """Drop the jobs that are under way."""


class ThisProcess(Workers):
    def __init__(self) -> None:
        self._contexts: dict[str, WorkerContext] = {}

    def capacity(self) -> int:
        return 1

    def submit(self, name: str, payload: bytes, job: Job) -> Future[Document]:
        if name not in self._contexts:
            self._contexts = {name: WorkerContext(payload)}
        future: Future[Document] = Future()
        with redirect_stdout(sys.stderr):
            future.set_result(self._contexts[name].perform(job))
        return future

    def close(self) -> None:
        self._contexts = {}


class LocalProcesses(Workers):
    def __init__(self, count: int) -> None:
        self._count, self._children = count, Children()
        self._threads = ThreadPoolExecutor(count)

    def capacity(self) -> int:
        return 2 * self._count  # so that none waits while a result is stored

    def submit(self, name: str, payload: bytes, job: Job) -> Future[Document]:
        return self._threads.submit(self._children.perform, name, payload, pickle.dumps(job))

    def close(self) -> None:
        self._children.close()
        self._threads.shutdown(cancel_futures=True)
        self._children.close()
