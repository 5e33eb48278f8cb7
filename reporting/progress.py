"""Lines of progress on long work."""

from __future__ import annotations

from collections.abc import Callable
from math import isfinite

from swarmgap.baselines.outcome import Progress
from swarmgap.model.clock import Clock

Listener = Callable[[str], object]

_EVERY = 1.0


class Ticker:
    """Passes a line to the listener at most once a second, and none in the first."""

    def __init__(self, listener: Listener | None) -> None:
        self._listener, self._clock, self._next = listener, Clock(), _EVERY

    def __call__(self, line: str) -> None:
        if self._listener is not None and self._clock.elapsed >= self._next:
            self._next = self._clock.elapsed + _EVERY
            self._listener(f"{self._clock.elapsed:.0f} s: {line}")

    def of_solver(self, what: str, sign: float) -> Progress | None:
        def tell(cost: float, bound: float, nodes: int) -> None:
            best, proven = (f"{sign * v:.6g}" if isfinite(v) else "none yet" for v in (cost, bound))
            self(f"{what}, node {nodes:,}, best {best}, bound {proven}")

        return tell if self._listener else None
