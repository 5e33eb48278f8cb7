"""Sets the number of threads of NumPy's and SciPy's matrix products during a solve."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401 - its BLAS must be loaded before the libraries are listed
from threadpoolctl import ThreadpoolController

_lock, _restore = threading.Lock(), ExitStack()
_solves = 0


@cache
def _libraries() -> Any:
    """Finding the libraries takes milliseconds, and setting their threads microseconds."""
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The setting is the whole process's, so of solves that overlap the first one decides."""
    global _solves
    with _lock:
        if not _solves:
            _restore.enter_context(_libraries().limit(limits=count))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                _restore.close()
