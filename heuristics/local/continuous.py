"""Improves the continuous variables, by SLSQP where they are few and by gradient steps if not."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.local.dive import dive
from swarmgap.heuristics.local.gradient import ProjectedGradient
from swarmgap.heuristics.local.sqp import solve_locally
from swarmgap.heuristics.local.trials import trial_moves
from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.derivatives import NlpEvaluator
from swarmgap.model.penalized.form import PenalizedForm

LOOSE, TIGHT = 1e-7, 1e-11

_MANY = 50
_TRIAL_STEPS, _TRIAL_CELLS, _FEWEST_TRIALS, _MOST_TRIALS = 6, 25_000, 12, 60
_TOUCHING, _MET = 1e-12, 1e-9


class Continuous:
    """What it learns of the model's scales, it learns at the first point that needs them."""

    def __init__(self, form: PenalizedForm, nlp: NlpEvaluator, rng: np.random.Generator) -> None:
        self._form, self._nlp, self._rng = form, nlp, rng
        self._structure = form._problem.structure
        self._known: ProjectedGradient | None = None
        self._apart = ~form._problem.reduced.variables.discrete
        self._apart[self._structure.budget.columns if self._structure.budget else ...] = False

    def _descent(self, point: Floats) -> ProjectedGradient:
        self._known = self._known or ProjectedGradient(self._form, self._nlp, point, self._rng)
        return self._known

    def is_wide(self, point: Floats) -> bool:
        """Whether a budget is shared by more free variables than SLSQP can move in good time."""
        lower, upper = self._nlp.box(point)
        return self._structure.budget is not None and int((lower < upper).sum()) > _MANY

    def units(self, point: Floats) -> Floats:
        """1, but for a variable outside the budget: its scale against those in it."""
        if self._structure.budget is None or not self._apart.any():
            return np.ones(len(point))
        units = self._descent(point).units
        return np.where(self._apart, units / np.median(units[self._structure.budget.columns]), 1.0)

    def solve(self, point: Floats, accuracy: float) -> Floats:
        """A local optimum with the same discrete variables. It may be infeasible, or worse."""
        nlp = self._nlp
        lower, upper = nlp.box(point)
        free = lower < upper
        if self.is_wide(point):
            point = self._descent(point).solve(point, lower, upper, 10 * accuracy)
            rows = nlp.values(point).rows
            is_met = np.all((nlp.lower - _MET <= rows) & (rows <= nlp.upper + _MET))
            if is_met and accuracy > TIGHT:
                return point
            free = (lower + _TOUCHING < point) & (point < upper - _TOUCHING)
            if turnover := nlp.turnover:
                free[turnover.columns] &= (
                    np.abs(point[turnover.columns] - turnover.centre) > _TOUCHING
                )
        return solve_locally(
            nlp, point, np.flatnonzero(free), self.units(point), accuracy, self._rng
        )

    def dive(self, point: Floats, noise: float) -> Floats:
        factors = self._rng.lognormal(0.0, noise, len(self._structure.links))
        return dive(self._form, self._nlp, self._descent(point), point, factors)

    def trials(self, point: Floats, breadth: int) -> Floats:
        """Moves of the pairs, each followed by a few gradient steps."""
        nlp, structure = self._nlp, self._structure
        most = breadth * int(np.clip(_TRIAL_CELLS // len(point), _FEWEST_TRIALS, _MOST_TRIALS))
        most *= _TRIAL_STEPS if structure.equal and not self._apart.any() else 1
        points, lower, upper = trial_moves(self._form, nlp, point, most, self._rng)
        if not np.any(lower < upper):
            return points
        descent = self._descent(point)
        if not structure.equal and len(nlp.rows_of(structure.links.semicontinuous)) > 1:
            descent.solve(point, *nlp.box(point), 1e-4)  # for the multipliers of the rows
        return descent.steps(points, lower, upper, _TRIAL_STEPS)[0]
