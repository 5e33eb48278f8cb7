"""The best point of a local search so far, and the order in which points are compared."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.penalized.form import weigh
from swarmgap.model.penalized.search_problem import SearchProblem

SIGNIFICANT_GAIN = 1e-6
"""A point counts as better only if it lowers the cost by this share."""


class Candidate(NamedTuple):
    """An evaluated point. Its ``violation`` sums the families, each on its own scale."""

    violation: float
    cost: float
    point: Floats

    def beats(self, other: Candidate, by: float = 0.0) -> bool:
        """Compare by violation first, and then by cost. ``by`` is the relative gain required."""
        if self.violation or other.violation:
            return self.violation < other.violation * (1 - 1e3 * by)
        return self.cost < other.cost - by * abs(other.cost)


class Incumbent:
    """Evaluates points and keeps the ``best``. The penalty ``weights`` serve to rank moves."""

    def __init__(self, problem: SearchProblem, on_improvement: Callable[[], None]) -> None:
        self.problem, self._on_improvement = problem, on_improvement
        self.weights = TOLERANCE / problem.tolerances
        self.best = Candidate(inf, inf, problem.lower.copy())

    def evaluate(self, points: Floats) -> tuple[Candidate, Floats, Floats]:
        """Return the best of the points, and the costs and violations of all."""
        cost, violations = self.problem.evaluate(points)
        tolerances = self.problem.tolerances
        excess = np.where(violations > 0.01 * tolerances, violations, 0.0)
        violation = excess @ (TOLERANCE / tolerances) + np.where(cost < inf, 0.0, inf)
        first = np.lexsort((cost, violation))[0]
        best = Candidate(float(violation[first]), float(cost[first]), points[first].copy())
        if best.beats(self.best, SIGNIFICANT_GAIN):
            self._on_improvement()
        if best.beats(self.best):
            self.best = best
        return best, cost, violations

    def ranked(self, points: Floats) -> Floats:
        """Evaluate the points, and sort them by penalised value."""
        if not len(points):
            return points
        return points[np.argsort(weigh(*self.evaluate(points)[1:], self.weights), kind="stable")]
