"""Sets the number of threads of NumPy's and SciPy's matrix products during a solve."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock, _restore = threading.Lock(), ExitStack()
_solves = 0


@cache
def _libraries(has_scipys: bool) -> Any:
    """Finding the libraries takes milliseconds, and setting their threads microseconds.

    They are found once more after SciPy has loaded its own.
    """
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Limit the libraries that are loaded by now.

    The setting is the whole process's, so of solves that overlap the first one decides.
    """
    global _solves
    with _lock:
        if not _solves:
            _restore.enter_context(_libraries("scipy.linalg" in sys.modules).limit(limits=count))
        _solves += 1
    try:
        yield
    finally:
        with _lock:
            _solves -= 1
            if not _solves:
                _restore.close()
