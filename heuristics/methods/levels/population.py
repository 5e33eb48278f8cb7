"""The particles of a level-based swarm, ranked by a self-adaptive or an ℓ1 penalty."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.core.penalties import FixedPenalties
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.penalized.form import weigh
from swarmgap.model.penalized.search_problem import SearchProblem

_ROUNDING = 1e-3
"""A violation below this share of its tolerance is none."""


def self_adaptive(objective: Floats, violations: Floats) -> tuple[Floats, Floats]:
    """F of (3.20), and the violation Ψ, both normalised over these points.

    Ψ sums the families, each divided by its largest violation. An undefined point has F = inf.
    """
    defined = objective < np.inf
    if not defined.any():
        return objective, objective
    minimum, spread = objective[defined].min(), np.ptp(objective[defined])
    scaled = (objective - minimum) / (spread or 1.0)
    largest = violations[defined].max(axis=0)
    psi = (violations / np.where(largest > 0, largest, 1.0)).sum(axis=1)
    feasible = defined & (psi == 0)
    reference = scaled[feasible].min() if feasible.any() else 1.0
    fitness = np.maximum(scaled, reference) + feasible.mean() * np.where(defined, psi, 0.0)
    return fitness, psi


class Population:
    """``order`` lists the rows from best to worst. Without ``penalties``, by (3.20)."""

    def __init__(
        self, problem: SearchProblem, points: Floats, penalties: FixedPenalties | None
    ) -> None:
        self.problem, self.points, self._penalties = problem, points, penalties
        self.objective, self.violations = self._evaluate(points)
        self.sort()

    @property
    def best(self) -> tuple[float, Floats]:
        """The objective and the violations of the first particle."""
        return float(self.objective[self.order[0]]), self.violations[self.order[0]].copy()

    def sort(self) -> None:
        self.order = self._ranked(self.objective, self.violations)

    def sort_first(self, size: int) -> None:
        """Sort the top level within itself."""
        top = self.order[:size]
        self.order[:size] = top[self._ranked(self.objective[top], self.violations[top])]

    def offer(self, rows: Ints, points: Floats, rivals: Ints) -> bool:
        """Each of ``rows`` keeps the better of its old and its new point. Say if one now leads.

        F is normalised over the new points and the ``rivals``, which begin with the best particle
        and end with ``rows``.
        """
        objective, violations = self._evaluate(points)
        order = self._ranked(
            np.r_[self.objective[rivals], objective], np.r_[self.violations[rivals], violations]
        )
        rank, old = np.argsort(order), len(rivals)
        better = rank[old:] < rank[old - len(rows) : old]
        won = rows[better]
        self.points[won] = points[better]
        self.objective[won], self.violations[won] = objective[better], violations[better]
        return bool(order[0] >= old)

    def _evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        objective, violations = self.problem.evaluate(points)
        noise = _ROUNDING * self.problem.tolerances
        return objective, np.where(violations > noise, violations, 0.0)

    def _ranked(self, objective: Floats, violations: Floats) -> Ints:
        if self._penalties is not None:
            return np.argsort(weigh(objective, violations, self._penalties.weights), kind="stable")
        fitness, psi = self_adaptive(objective, violations)
        return np.lexsort((objective, psi, fitness))
