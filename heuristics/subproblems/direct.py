"""The subproblem of a model in which nothing is derived: each point is simply evaluated."""

from __future__ import annotations

from math import inf

import numpy as np

from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.subproblems.base import Solved, Subproblem
from swarmgap.model.core.arrays import Floats


class DirectEvaluation(Subproblem):
    batch = 64

    def __init__(self, space: Space) -> None:
        super().__init__(space)
        self._curved = np.flatnonzero(space.program.nonlinear_rows)
        self._tolerances = space.program.rows.tolerance[self._curved]
        self._is_quadratic = space.objective.is_exact and not len(self._curved)

    def best(self, points: Floats, cutoff: float = inf) -> Solved:
        space, program = self.space, self.space.program
        space.spend(120 + 0.002 * len(points) * program.rows.body.matrix.nnz, len(points))
        costs, misses = program.evaluate(points)
        curved = misses[:, self._curved] / self._tolerances
        violations = self._decision_violation(points) + 1e-6 * (curved * (curved > 1e-3)).sum(1)
        violations[costs == inf] = inf
        first = np.lexsort((costs, violations))[0]
        point = points[first]
        if self._is_quadratic:
            slopes = space.objective.at(point)[1]
        else:
            space.spend(100, program.gradient_cost)
            gradient = program.objective_gradients(program.evaluator.forward(point[:, None]))
            slopes = np.nan_to_num(gradient[:, 0], posinf=1e9, neginf=-1e9)
        return Solved(float(violations[first]), float(costs[first]), point, slopes)
