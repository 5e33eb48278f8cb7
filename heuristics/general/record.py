"""The best point of a run, as the check on the full model judges it."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from swarmgap.heuristics.local.incumbent import SIGNIFICANT_GAIN, Candidate
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import BudgetExhausted
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.penalized.search_problem import SearchProblem

_MOST_DEFERRED = 4


class Record:
    """Holds the ``best`` point of the search variables. It has no violation only if it passes.

    ``full_point`` holds all variables of the model at that point, if a subproblem gave them.
    """

    def __init__(self, problem: SearchProblem, on_improvement: Callable[[], None]) -> None:
        self._problem, self._on_improvement = problem, on_improvement
        self.best = Candidate(inf, inf, problem.lower.copy())
        self.full_point: Floats | None = None
        self._deferred: list[Floats] = []

    def defer(self, unreduced: Floats) -> None:
        """Note a better point of a subproblem. Its check costs more than a step, so it waits."""
        self._on_improvement()
        self._deferred = [*self._deferred, unreduced][-_MOST_DEFERRED:]

    def settle(self) -> None:
        """Check the deferred points, from the best down to the first that passes."""
        while self._deferred:
            model, latest = self._problem.unreduced, self._deferred.pop()
            point = model.to_search(latest)
            try:
                values = self._problem.evaluate(point)
            except BudgetExhausted:  # The subproblem has paid for this point.
                values = self._problem.evaluate_for_report(point)
            if not self.keep(self._candidate(point, *values), model.to_original(latest)).violation:
                self._deferred.clear()

    def offer(self, point: Floats) -> None:
        """Evaluate a point, and keep it if it is the best so far."""
        self.keep(self._candidate(point, *self._problem.evaluate(point)))

    def keep(self, found: Candidate, full_point: Floats | None = None) -> Candidate:
        """The same for a point that has been evaluated. Return it as the check judged it."""
        if self.best.violation or found.cost < self.best.cost or full_point is not None:
            checked = self._problem.check(found.point, full_point)
            found = found._replace(violation=max(found.violation, 1e-12))
            if checked.feasible:
                found = Candidate(0.0, checked.cost, found.point)
            if found.beats(self.best, SIGNIFICANT_GAIN):
                self._on_improvement()
            if found.beats(self.best) or self.best.violation == inf:
                self.best, self.full_point = found, full_point
        return found

    def _candidate(self, point: Floats, costs: Floats, violations: Floats) -> Candidate:
        violation = violations[0] @ (TOLERANCE / self._problem.tolerances)
        return Candidate(float(violation), float(costs[0]), point)
