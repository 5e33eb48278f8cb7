"""The tasks that Dask runs. They import little, since child processes do the work."""

from __future__ import annotations

from importlib.metadata import version
from typing import TYPE_CHECKING

from swarmgap.model.core.errors import InputError
from swarmgap.reporting.workflows.studies.children import Children

if TYPE_CHECKING:
    from swarmgap.reporting.workflows.studies.jobs import JobResult

_CHILDREN, _VERSION = Children(), version("swarmgap")


def hold(payload: bytes) -> bytes:
    return payload


def perform(wanted: str, payload_hash: str, payload: bytes, job: bytes) -> JobResult:
    if wanted != _VERSION:
        raise InputError(
            f"A Dask worker has swarmgap {_VERSION}, and this machine has {wanted}. Install the "
            "same version on all, and start the workers again."
        )
    return _CHILDREN.perform(payload_hash, payload, job)
