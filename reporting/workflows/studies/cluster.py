"""Jobs on a Dask cluster. Each thread of a worker hands them to a child process of its own."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError, SolverError, SwarmgapError
from swarmgap.reporting.workflows.studies.remote import hold, perform
from swarmgap.reporting.workflows.studies.workers import Workers

if TYPE_CHECKING:
    from swarmgap.reporting.workflows.studies.jobs import Job, JobResult

_KEPT_PAYLOADS = 8
_RECOUNT_INTERVAL = 1.0  # seconds between two counts of the workers


class Cluster(Workers):
    """The workers of the Dask scheduler at an address."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "A scheduler needs Dask, which is not installed. Run pip install "
                "'swarmgap[cluster]', or use --jobs for the cores of this machine."
            ) from None
        if not str(address).strip():
            raise InputError("scheduler is empty. Pass the address that dask scheduler prints.")
        self._dask: Any = distributed
        self._address, self._version = address, version("swarmgap")
        try:
            self._client = self._dask.Client(address, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Start one with dask "
                "scheduler, and pass the address that it prints."
            ) from None
        self._payloads: dict[str, Any] = {}
        self._threads, self._counted = 0, Clock(0)

    def capacity(self) -> int:
        if not self._counted.remaining:
            with self._explaining():
                self._threads = sum(self._client.nthreads().values())
            self._counted = Clock(_RECOUNT_INTERVAL)
        return 2 * self._threads

    def submit(self, payload_hash: str, payload: bytes, job: Job) -> Any:
        with self._explaining():
            if payload_hash not in self._payloads:
                # Scattered data would be lost with a worker. A task's result is made again.
                self._payloads = dict(list(self._payloads.items())[-_KEPT_PAYLOADS:])
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    self._payloads[payload_hash] = self._client.submit(
                        hold, payload, key=f"payload-{payload_hash}"
                    )
            arguments = self._version, payload_hash, self._payloads[payload_hash], pickle.dumps(job)
            return self._client.submit(perform, *arguments, pure=False)

    def result(self, future: Any) -> JobResult:
        with self._explaining():
            try:
                return super().result(future)
            except self._dask.KilledWorker:
                return {"error": "The Dask workers that tried it died"}, None

    def close(self) -> None:
        self._client.close()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except SwarmgapError:
            raise
        except Exception as error:
            raise SolverError(
                f"The cluster at {self._address} failed ({type(error).__name__}: {error}). Check "
                "that it is up, and that its scheduler and workers have swarmgap. The same "
                "command goes on from here."
            ) from None
