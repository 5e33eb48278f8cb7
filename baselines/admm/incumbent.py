"""The best feasible point, from iterates that meet the rows only nearly."""

from __future__ import annotations

from math import inf

import numpy as np

from swarmgap.baselines.admm.form import CanonicalForm
from swarmgap.baselines.admm.semicontinuous import States
from swarmgap.baselines.admm.terms import L1Ball
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.program import Program

_ROW_SHARE = 2e-4
"""The share of a row's tolerance that a point may use."""

_STEPS = 6


class Incumbent:
    """The best point so far. The Program itself decides its feasibility and its cost."""

    def __init__(self, program: Program, start: Floats | None) -> None:
        self._program = program
        self.point: Floats | None = None
        self.cost = inf
        self.adopt(start)

    def offer(self, form: CanonicalForm, states: States, x: Floats) -> bool:
        """Try the iterate of a leaf, or of a relaxation. Says whether it is the best so far."""
        if np.any(states * form.root < 0):
            return False  # Rounding has moved an indicator out of its own bounds.
        point = form.completed(states, _onto_rows(form, states, x))
        cost, violations = self._program.evaluate(point[None])
        if cost[0] >= self.cost or np.any(violations > _ROW_SHARE * self._program.rows.tolerance):
            return False
        self.point, self.cost = point, float(cost[0])
        return True

    def adopt(self, point: Floats | None) -> None:
        """Take a point that is known to be feasible, if it is better."""
        if point is not None and (cost := self._program.evaluate(point[None])[0][0]) < self.cost:
            self.point, self.cost = point, float(cost)


def _onto_rows(form: CanonicalForm, states: States, x: Floats) -> Floats:
    """Step onto the violated rows. Variables near a bound or a breakpoint move least."""
    lower, upper = form.domain.box(states)
    x, balls = (
        np.clip(x, lower, upper),
        [term for term in form.nonsmooth_terms if isinstance(term, L1Ball)],
    )
    held = np.zeros(len(form.rows.matrix) + len(balls), bool)
    for _ in range(_STEPS):
        values = form.rows.matrix @ x
        slopes, missing = [form.rows.matrix], [np.clip(values, *form.rows.sides) - values]
        room = np.minimum(x - lower, upper - x)
        for ball in balls:
            matrix, single = ball.rows.matrix, ball.rows.lengths == 1
            rows = matrix @ x + ball.rows.constant
            sizes, entries = ball.sizes(rows), matrix.indptr[:-1][single]
            slopes.append((np.sign(rows) * (sizes > 0) @ matrix)[None])
            missing.append(np.array([min(ball.radius - sizes.sum(), 0.0)]))
            distances = np.abs(rows[single] / matrix.data[entries])
            np.minimum.at(room, matrix.indices[entries], distances)
        jacobian, target = np.concatenate(slopes), np.concatenate(missing)
        lengths = np.maximum(np.abs(jacobian).max(axis=1, initial=0.0), 1e-300)
        if not np.abs(target / lengths).max(initial=0.0) > 1e-14:
            break
        held |= target != 0
        weights = np.sqrt(room)
        system = jacobian[held] / lengths[held, None] * weights
        step = np.linalg.lstsq(system, (target / lengths)[held])[0]
        x = np.clip(x + weights * step, lower, upper)
    return x
