"""Runs rounds in several threads. NumPy releases the interpreter's lock in large operations."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import copy_context
from functools import cache
from threading import Event

from threadpoolctl import ThreadpoolController

from swarmgap.model.core.clock import Clock

_SECONDS = 0.5
"""The threads meet this often, so that the search can report its progress."""

_libraries = cache(ThreadpoolController)


def serial_products() -> AbstractContextManager[object]:
    """Within this block, each matrix product uses one thread."""
    limit: AbstractContextManager[object] = _libraries().limit(limits=1, user_api="blas")
    return limit


def repeat_in_threads(work: Callable[[], bool], threads: int, clock: Clock) -> None:
    """Call ``work`` again and again in each thread, for a while or until it returns False."""
    until, done = clock.elapsed + _SECONDS, Event()

    def repeat() -> None:
        try:
            while work() and not done.is_set() and clock.elapsed < until and not clock.expired():
                pass
        finally:
            done.set()

    with serial_products(), ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(copy_context().run, repeat) for _ in range(threads - 1)]
        repeat()
        for other in others:
            other.result()
