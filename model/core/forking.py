"""Runs foreign code in a fork of this process, which needs nothing pickled but the result.

The code may then abort, hang or change its arguments without harm. Only Linux forks safely.
"""

from __future__ import annotations

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from math import inf
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn, TypeVar

from pyomo.common.tempfiles import TempfileManager

from swarmgap.model.core.clock import Clock, interrupted

_Result = TypeVar("_Result")

_POLL_INTERVAL = 0.1
_GRACE = 2.0
"""The work gets a tenth more and these seconds past its time limit, and again after SIGINT."""


class ForkDied(Exception):
    """The fork gave no result. The argument is its exit status, or None if it had to be killed."""


def is_overdue(clock: Clock) -> bool:
    """Whether work under this clock has used up its grace, so that its fork gets SIGINT."""
    return clock.elapsed > 1.1 * clock.limit + _GRACE


def in_fork(
    work: Callable[[], _Result],
    clock: Clock,
    log: Callable[[str], object],
    tick: Callable[[], object],
) -> _Result:
    """The result of ``work``. ``log`` gets each line that it prints, and ``tick`` is called often.

    At Ctrl-C, or when the work overruns the clock, it gets SIGINT, and soon after SIGKILL.
    """
    ours, theirs = Pipe()
    with TemporaryDirectory() as folder, ours:
        (output := Path(folder, "output")).touch()
        with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            if (child := os.fork()) == 0:
                ours.close()
                _serve(work, theirs, output)
        kill_at, status = inf, None
        with output.open(errors="replace") as printed:
            try:
                begun = ""
                while not (is_ready := ours.poll(_POLL_INTERVAL)) and clock.elapsed < kill_at:
                    *lines, begun = (begun + printed.read()).split("\n")
                    for line in lines:
                        log(line)
                    tick()
                    if kill_at == inf and (is_overdue(clock) or interrupted()):
                        kill_at = 1.1 * clock.elapsed + _GRACE
                        _signal(child, signal.SIGINT)
                for line in (begun + printed.read()).splitlines():
                    log(line)
                if is_ready:
                    with suppress(EOFError, ConnectionError):
                        result: _Result = ours.recv()
                        return result
            finally:
                _signal(child, signal.SIGKILL)
                status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    raise ForkDied(status if kill_at == inf else None)


def _signal(child: int, number: int) -> None:
    """Signal the child and the programs that it has started, which share its process group."""
    try:
        os.killpg(child, number)
    except ProcessLookupError:  # It has no group of its own yet.
        os.kill(child, number)


def _serve(work: Callable[[], object], parent: Connection, output: Path) -> NoReturn:
    def follow_parent() -> None:
        parent.poll(None)  # The parent sends nothing, so this returns when it is gone.
        os.killpg(0, signal.SIGKILL)

    try:
        os.setsid()
        threading.Thread(target=follow_parent, daemon=True).start()
        # The parent's streams are kept alive, or what they have buffered would be written twice.
        _inherited = sys.stdout, sys.stderr
        sink = os.open(output, os.O_WRONLY | os.O_APPEND)
        for descriptor in (1, 2):
            os.dup2(sink, descriptor)
        sys.stdout = sys.stderr = os.fdopen(sink, "w", buffering=1, errors="replace")
        logging.getLogger("pyomo").handlers = [logging.StreamHandler(sys.stdout)]
        logging.getLogger("pyomo").propagate = False
        TempfileManager.tempdir = str(output.parent)
        result = work()
        sys.stdout.flush()
        parent.send(result)
    finally:
        os._exit(1)
