"""The best feasible point, from iterates that meet the rows only nearly."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.semicontinuous import States
from swarmgap.baselines.admm.terms.l1_ball import L1Ball
from swarmgap.baselines.admm.terms.level_set import LevelSet
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.program import Program

_ROW_SHARE = 2e-4
"""The share of a row's tolerance that a point may use."""

_STEPS = 6


class Excluded(NamedTuple):
    """A point of a form that misses a ``row`` which the form leaves out."""

    cost: float
    form: CanonicalForm
    states: States
    point: Floats
    row: str


class Incumbent:
    """The best point so far. The Program itself decides its feasibility and its cost."""

    def __init__(self, program: Program, start: Floats | None) -> None:
        self._program = program
        self.point: Floats | None = None
        self.cost = inf
        self.excluded: Excluded | None = None
        """The cheapest point that only the form allows."""
        self.adopt(start)

    def offer(self, form: CanonicalForm, states: States, x: Floats) -> bool:
        """Try the iterate of a leaf, or of a relaxation. Says whether it is the best so far."""
        if np.any(states * form.root < 0):
            return False  # Rounding has moved an indicator out of its own bounds.
        program, (x, is_met) = self._program, _onto_rows(form, states, x)
        point = form.completed(states, x)
        cost, misses = self._judged(point)
        if cost >= self.cost:
            return False
        if misses.any() and is_met and form.indicators.propagate(states[None].copy())[0]:
            excluded = Excluded(
                cost, form, states.copy(), point, program.rows.names[misses.argmax()]
            )
            if form.spare.columns.size:
                point = form.spare.fitted(program, point)
                cost, misses = self._judged(point)
            if (misses.any() or cost > excluded.cost) and (
                self.excluded is None or excluded.cost < self.excluded.cost
            ):
                self.excluded = excluded
        if misses.any() or cost >= self.cost:
            return False
        self.point, self.cost = point, cost
        return True

    def _evaluate(self, point: Floats) -> tuple[Floats, Floats]:
        return self._program.evaluate(point[None])

    def _judged(self, point: Floats) -> tuple[float, Floats]:
        """The cost, and the amount in tolerances by which each row is missed."""
        cost, violations = self._evaluate(point)
        shares = violations[0] / self._program.rows.tolerance
        return float(cost[0]), np.where(shares > _ROW_SHARE, shares, 0.0)

    def adopt(self, point: Floats | None) -> None:
        """Take a point that is known to be feasible, if it is better."""
        if point is not None and (cost := self._evaluate(point)[0][0]) < self.cost:
            self.point, self.cost = point, float(cost)


def _onto_rows(form: CanonicalForm, states: States, x: Floats) -> tuple[Floats, bool]:
    """Step onto the violated rows, and say whether they are met.

    Variables near a bound or a breakpoint move least.
    """
    lower, upper = form.domain.box(states)
    x = np.clip(x, lower, upper)
    limits = [term for term in form.nonsmooth_terms if isinstance(term, (L1Ball, LevelSet))]
    held = np.zeros(len(form.rows.matrix) + len(limits), bool)
    for _ in range(_STEPS):
        values = form.rows.matrix @ x
        slopes, missing = [form.rows.matrix], [np.clip(values, *form.rows.sides) - values]
        room = np.minimum(x - lower, upper - x)
        for term in limits:
            matrix = term.rows.matrix
            rows = matrix @ x + term.rows.constant
            excess, own = term.excess(rows[None])
            slopes.append(own @ matrix)
            # Newton steps would reach a curved limit only from outside, so they aim a little in.
            missing.append(-np.maximum(excess, 0) * (1.01 if isinstance(term, LevelSet) else 1))
            if isinstance(term, L1Ball):
                single = term.rows.lengths == 1
                entries = matrix.indptr[:-1][single]
                distances = np.abs(rows[single] / matrix.data[entries])
                np.minimum.at(room, matrix.indices[entries], distances)
        jacobian, target = np.concatenate(slopes), np.concatenate(missing)
        lengths = np.maximum(np.abs(jacobian).max(axis=1, initial=0.0), 1e-300)
        if not np.abs(target / lengths).max(initial=0.0) > 1e-14:
            return x, True
        held |= target != 0
        weights = np.sqrt(room)
        system = jacobian[held] / lengths[held, None] * weights
        step = np.linalg.lstsq(system, (target / lengths)[held])[0]
        x = np.clip(x + weights * step, lower, upper)
    return x, False
