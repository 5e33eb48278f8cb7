"""The interface of a subproblem, and the order in which its solutions are compared."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Floats

_GAIN = 1e-7


class Solved(NamedTuple):
    """A point with its derived variables.

    Attributes:
        slopes: The derivative of ``cost + penalty`` by each decision, from the dual values.
        penalty: The price that the subproblem put on its violation.
        tie: Decides between equal costs, which a makespan often gives.
    """

    violation: float
    cost: float
    point: Floats
    slopes: Floats
    penalty: float = 0.0
    tie: float = 0.0

    def beats(self, other: Solved, gain: float = _GAIN) -> bool:
        """Compare by violation first, and then by cost. ``gain`` is the relative gain required."""
        if min(self.violation, other.violation) < max(self.violation, other.violation) * (1 - 1e-6):
            return self.violation < other.violation
        if other.cost == inf or abs(self.cost - other.cost) > gain * abs(other.cost) + 1e-14:
            return self.cost < other.cost
        return self.cost <= other.cost + 1e-12 * abs(other.cost) and self.tie < other.tie - 1e-9


class Subproblem(ABC):
    """The problem that is left when the decisions are fixed.

    Attributes:
        batch: How many points one call takes. At 1, each point costs a solve.
        is_global: Whether a solution is the best one for its decisions.
    """

    batch = 1
    is_global = True

    def __init__(self, space: Space) -> None:
        self.space = space

    @abstractmethod
    def best(self, points: Floats, cutoff: float = inf) -> Solved:
        """Solve for each of up to ``batch`` points, one a row, and return the best.

        A solve may stop early once it cannot expect a cost below ``cutoff``.
        """

    def solve(self, point: Floats, cutoff: float = inf) -> Solved:
        return self.best(point[None], cutoff)

    def _decision_violation(self, points: Floats) -> Floats:
        rows = self.space.decision_rows
        return rows.violation(points) if len(rows) else np.zeros(len(points))
