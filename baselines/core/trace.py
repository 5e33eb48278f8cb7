"""How the best cost and the bound closed in during a solve."""

from __future__ import annotations

from math import inf

from swarmgap.baselines.core.engine import SolveOptions
from swarmgap.baselines.core.solution import Solution

_SPACING = 1.15
"""Each moment that is kept lies this much later than the last, so a day's solve keeps 130."""


class BoundTrace:
    """Listens to an engine's progress, and passes it on."""

    def __init__(self, task: SolveOptions) -> None:
        self._task, self._began = task, task.clock.elapsed
        self._moments: list[tuple[float, float, float]] = []
        self._next = 0.0

    def record(self, cost: float, bound: float, nodes: int) -> None:
        if self._task.progress:
            self._task.progress(cost, bound, nodes)
        if (seconds := self._task.clock.elapsed - self._began) >= self._next:
            self._moments.append((seconds, float(cost), float(bound)))
            self._next = _SPACING * seconds + 1e-3

    def ending_in(self, solution: Solution) -> tuple[tuple[float, float, float], ...]:
        """No moment claims more than the checked result does."""
        cost = inf if solution.cost is None else solution.cost
        earlier = ((t, max(c, cost), min(b, solution.bound)) for t, c, b in self._moments)
        return (*earlier, (solution.seconds, cost, solution.bound))
