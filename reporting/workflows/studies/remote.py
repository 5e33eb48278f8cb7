"""The tasks that Dask runs. They import little, since child processes do the work."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.processes import Pool

CONTEXT = "swarmgap.reporting.workflows.studies.jobs:WorkerContext"
_CHILDREN, _VERSION = Pool(CONTEXT), version("swarmgap")


def hold(payload: bytes) -> bytes:
    return payload


def perform(wanted: str, payload_hash: str, payload: bytes, job: bytes) -> Any:
    if wanted != _VERSION:
        raise InputError(
            f"A Dask worker has swarmgap {_VERSION}, and this machine has {wanted}. Install the "
            "same version on all, and start the workers again."
        )
    return _CHILDREN.perform(payload_hash, payload, job)
