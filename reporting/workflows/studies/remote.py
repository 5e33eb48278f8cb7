"""What Dask's scheduler and workers import. It is light, since their children do the work."""

from __future__ import annotations

from importlib.metadata import version
from typing import Any

from swarmgap.model.core.errors import InputError
from swarmgap.reporting.workflows.studies.children import Children

_CHILDREN, _VERSION = Children(), version("swarmgap")


def hold(payload: bytes) -> bytes:
    return payload


def perform(wanted: str, name: str, payload: bytes, job: bytes) -> dict[str, Any]:
    if wanted != _VERSION:
        raise InputError(
            f"A Dask worker has swarmgap {_VERSION}, and this machine has {wanted}. Install the "
            "same version on all, and start the workers again."
        )
    return _CHILDREN.perform(name, payload, job)
