"""When long work must stop: at its time limit, or at Ctrl-C."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from math import inf
from typing import Literal, TypeVar

_Result = TypeVar("_Result")

_GRACE = 0.3
"""Seconds past the time limit after which work that has no partial result is given up."""

_MIN_PREPARATION = 2.0
"""Such work always gets this many seconds, so that a very short limit still gives a bound."""

_interrupt = threading.Event()
_deadline = ContextVar("deadline", default=inf)


class OutOfTime(Exception):
    """Work that has no partial result was given up. It never reaches the user."""


class Clock:
    """Started when it is made."""

    def __init__(self, time_limit: float | None = None) -> None:
        self.limit = inf if time_limit is None else time_limit
        self._start = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self.limit - self.elapsed, 0.0)

    @contextmanager
    def paused(self) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self._start += time.perf_counter() - began

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Within this block, ``check_deadline`` raises ``OutOfTime`` soon after the time limit.

        It is for the steps that prepare a search, which take seconds on a large model.
        """
        token = _deadline.set(self._start + max(self.limit + _GRACE, _MIN_PREPARATION))
        try:
            yield
        finally:
            _deadline.reset(token)

    def expired(self) -> Literal["interrupted", "time_limit"] | None:
        if interrupted():
            return "interrupted"
        return "time_limit" if self.elapsed >= self.limit else None


def check_deadline() -> None:
    """Raise ``OutOfTime`` if a time limit is enforced and has passed."""
    if time.perf_counter() > _deadline.get():
        raise OutOfTime


def before_deadline(work: Callable[[], _Result], is_long: bool) -> _Result:
    """Call a library routine that cannot check the deadline itself.

    A long one runs in a thread of its own, which is left to finish alone if the deadline passes.
    """
    check_deadline()
    if not is_long or _deadline.get() == inf:
        return work()
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(copy_context().run, work).result(_deadline.get() - time.perf_counter())
    except TimeoutError:
        raise OutOfTime from None
    finally:
        pool.shutdown(wait=False)


def interrupted() -> bool:
    return _interrupt.is_set()


@contextmanager
def gentle_interrupt() -> Iterator[None]:
    """Make the first Ctrl-C expire every clock, so that the work ends with its best so far.

    A second Ctrl-C raises ``KeyboardInterrupt`` as usual. A handler of the caller's own is left
    in place.
    """
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if not ours:
        yield
        return

    def note(*_: object) -> None:
        if interrupted():
            raise KeyboardInterrupt
        _interrupt.set()

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _interrupt.clear()
