"""The local solvers, which optimise the continuous variables with the discrete ones fixed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from swarmgap.heuristics.local.gradient import ProjectedGradient
from swarmgap.heuristics.local.sqp import solve_locally
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.penalized.search_problem import SearchProblem

LOOSE, TIGHT = 1e-7, 1e-11
"""The accuracies of a solve during the search, and of the solve that polishes a new best point."""

_AT_BOUND, _ROW_TOLERANCE = 1e-12, 1e-9

LocalSolver = Callable[[Floats, float], Floats]
"""Maps a point and an accuracy to a local optimum, which may be infeasible or worse."""


class LocalSolvers:
    """The local solvers of one run. They share a scaling, measured when it is first needed.

    ``outside_budget`` marks the continuous variables that a budget constraint leaves out.
    """

    def __init__(self, problem: SearchProblem, rng: np.random.Generator) -> None:
        self.problem, self._rng, budget = problem, rng, problem.structure.budget
        self._projected_gradient: ProjectedGradient | None = None
        self.outside_budget = ~problem.variables.discrete
        self.outside_budget[budget.columns if budget else ...] = False

    def projected_gradient(self, point: Floats) -> ProjectedGradient:
        """The projected gradient solver. The first call measures its scaling at ``point``."""
        if self._projected_gradient is None:
            self._projected_gradient = ProjectedGradient(self.problem, point, self._rng)
        return self._projected_gradient

    def scale(self, point: Floats) -> Floats:
        """The scale of each variable, relative to the variables of the budget."""
        budget = self.problem.structure.budget
        if budget is None or not self.outside_budget.any():
            return np.ones(len(point))
        scale = self.projected_gradient(point).scale
        return np.where(self.outside_budget, scale / np.median(scale[budget.columns]), 1.0)

    def slsqp(self, point: Floats, accuracy: float) -> Floats:
        """Solve by SLSQP in all free variables."""
        self.problem.counter.solves["nlp"] += 1
        lower, upper = self.problem.nlp.box(point)
        return self._slsqp_in(lower < upper, point, accuracy)

    def gradient_then_slsqp(self, point: Floats, accuracy: float) -> Floats:
        """Solve by projected gradient. SLSQP then mends the rows, or reaches a tight accuracy.

        SLSQP moves only the variables that lie strictly between their bounds and breakpoints.
        """
        self.problem.counter.solves["nlp"] += 1
        nlp = self.problem.nlp
        lower, upper = nlp.box(point)
        point = self.projected_gradient(point).solve(point, lower, upper, 10 * accuracy)
        rows = nlp.values(point).rows
        is_met = np.all((nlp.lower - _ROW_TOLERANCE <= rows) & (rows <= nlp.upper + _ROW_TOLERANCE))
        if is_met and accuracy > TIGHT:
            return point
        free = (lower + _AT_BOUND < point) & (point < upper - _AT_BOUND)
        if turnover := nlp.turnover:
            free[turnover.columns] &= np.abs(point[turnover.columns] - turnover.centre) > _AT_BOUND
        return self._slsqp_in(free, point, accuracy)

    def _slsqp_in(self, free: Bools, point: Floats, accuracy: float) -> Floats:
        columns, scale = np.flatnonzero(free), self.scale(point)
        return solve_locally(self.problem.nlp, point, columns, scale, accuracy, self._rng)
