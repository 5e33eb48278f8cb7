"""Records the best cost and the bound during a solve."""

from __future__ import annotations

from math import inf

from swarmgap.baselines.core.engine import SolveOptions
from swarmgap.baselines.core.solution import Solution

_SPACING = 1.15
"""Each moment that is kept lies this much later than the last, so a day's solve keeps 130."""


class BoundTrace:
    """Listens to an engine's progress, and passes it on."""

    def __init__(self, options: SolveOptions) -> None:
        self._options, self._began = options, options.clock.elapsed
        self._moments: list[tuple[float, float, float]] = []
        self._next = 0.0

    def record(self, cost: float, bound: float, nodes: int) -> None:
        if self._options.progress:
            self._options.progress(cost, bound, nodes)
        if (seconds := self._options.clock.elapsed - self._began) >= self._next:
            self._moments.append((seconds, float(cost), float(bound)))
            self._next = _SPACING * seconds + 1e-3

    def ending_in(self, solution: Solution) -> tuple[tuple[float, float, float], ...]:
        """The recorded moments, none of which claims more than the checked solution does."""
        cost = inf if solution.cost is None else solution.cost
        earlier = ((t, max(c, cost), min(b, solution.bound)) for t, c, b in self._moments)
        return (*earlier, (solution.seconds, cost, solution.bound))
