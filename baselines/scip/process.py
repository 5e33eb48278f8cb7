"""Runs the child process under a watchdog. SCIP can abort, hang or overrun its time limit."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import IO, Any

from swarmgap.model.core.clock import Clock, interrupted
from swarmgap.model.core.processes import Child

COMMAND = [sys.executable, "-P", str(Path(__file__).with_name("child.py"))]

GRACE = 1.0
"""Seconds past the time limit after which the child is killed."""

PATIENCE = 60.0
"""Seconds without any work done after which it counts as hung."""


def messages(job: dict[str, Any], clock: Clock) -> Generator[dict[str, Any], None, None]:
    """The child's messages. The last one has a ``status``, and perhaps a ``failure``."""
    job = job | {"deadline": time.time() + clock.remaining}
    search_path = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
    with (
        tempfile.TemporaryFile() as log,
        contextlib.closing(Child(COMMAND, {"PYTHONPATH": search_path}, log)) as child,
    ):
        lines: queue.Queue[bytes | None] = queue.Queue()
        exchange = threading.Thread(target=_exchange, args=(child, job, lines), daemon=True)
        exchange.start()
        try:
            yield from _watch(child, lines, clock, log)
        finally:
            child.process.kill()
            exchange.join()


def _exchange(child: Child, job: dict[str, Any], lines: queue.Queue[bytes | None]) -> None:
    with contextlib.suppress(OSError):
        child.send(job)
    for line in child.process.stdout:
        if line.startswith(b"{") and line.endswith(b"\n"):
            lines.put(line)
    lines.put(None)


def _watch(
    child: Child, lines: queue.Queue[bytes | None], clock: Clock, log: IO[bytes]
) -> Iterator[dict[str, Any]]:
    busy, idle = 0.0, Clock(PATIENCE)
    while True:
        if lines.empty() and interrupted():
            yield {"status": "userinterrupt"}
        elif lines.empty() and clock.elapsed > clock.limit + GRACE:
            yield {"status": "timelimit", "failure": "SCIP overran its time limit and was stopped."}
        elif lines.empty() and not idle.remaining:
            yield {"status": "failed", "failure": "SCIP hung and was stopped."}
        try:
            line = lines.get(timeout=0.05)
        except queue.Empty:
            continue
        if line is None:
            yield {"status": "failed", "failure": _exit_message(child, log)}
        message = json.loads(line or "{}")
        if message.get("busy", busy + 1) > busy + 0.1:
            busy, idle = message.get("busy", busy), Clock(PATIENCE)
        yield message


def _exit_message(child: Child, log: IO[bytes]) -> str:
    status = child.exit_status()
    log.seek(0)
    last_line = log.read().decode(errors="replace").strip().splitlines()[-1:]
    return f"SCIP died ({': '.join([f'exit status {status}', *last_line])[:200]})."
