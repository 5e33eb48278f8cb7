"""Lines of progress on long work."""

from __future__ import annotations

import sys
from collections.abc import Callable
from math import isfinite

from swarmgap.baselines.core.engine import Progress
from swarmgap.model.core.clock import Clock
from swarmgap.reporting.render.layout import encodable, safe_bound

Listener = Callable[[str], object]

_EVERY = 1.0


def printed_log(tee: bool) -> Listener | None:
    """The listener for ``tee``, which prints each line of a solver's log at once."""

    def show(line: str) -> None:
        print(encodable(line, getattr(sys.stdout, "encoding", None)), flush=True)

    return show if tee else None


class Ticker:
    """Passes a line to the listener at most once a second, and none in the first."""

    def __init__(self, listener: Listener | None) -> None:
        self._listener, self._clock, self._next = listener, Clock(), _EVERY

    def __call__(self, line: str) -> None:
        if self._listener is not None and self._clock.elapsed >= self._next:
            self._next = self._clock.elapsed + _EVERY
            line = f"{self._clock.elapsed:.0f} s: {line}"
            try:
                self._listener(line)
            except UnicodeEncodeError:  # The listener prints to a stream that lacks a character.
                self._listener(encodable(line, "ascii"))

    def of_solver(self, what: str, sign: float) -> Progress | None:
        def tell(cost: float, bound: float, nodes: int) -> None:
            best = f"{sign * cost:.6g}" if isfinite(cost) else "none yet"
            sense = "minimize" if sign > 0 else "maximize"
            proven = safe_bound(sign * bound, sense) if isfinite(bound) else "none yet"
            self(f"{what}, node {nodes:,}, best {best}, bound {proven}")

        return tell if self._listener else None
