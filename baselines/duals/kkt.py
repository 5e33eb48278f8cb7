"""The check of the Karush-Kuhn-Tucker conditions. No multiplier is reported unless it passes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.baselines.duals.lagrangian import Lagrangian
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import EPSILON, NEGLIGIBLE, STATIONARITY
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.feasibility import bound_tolerances, row_violations

_ROUNDING = 100 * EPSILON


class KktPoint(NamedTuple):
    """A feasible point at which the cost has the gradient ``duals @ Jacobian + reduced_costs``.

    A multiplier is positive only at a lower side or bound, and negative only at an upper one.
    """

    answer: CheckedPoint
    duals: Floats
    reduced_costs: Floats


def verified(problem: Problem, point: Floats, duals: Floats) -> KktPoint | None:
    """The point with its multipliers, or None if they miss the conditions.

    Each multiplier whose side is not active becomes zero. That makes the signs and complementarity
    hold, and leaves stationarity to be checked.
    """
    program, answer = problem.original, problem.check(point)
    if not answer.feasible:
        return None
    rows, variables = program.rows, program.variables
    slots = program.evaluator.forward(point[:, None]).slots[:, 0]
    values = rows.body.matrix @ slots + rows.body.constant
    tolerances = row_violations(program, point[None]).tolerances[0]
    duals = _where_active(duals, values - rows.lower, rows.upper - values, tolerances)

    lagrangian = Lagrangian(program, point, duals)
    gradient, tolerances = lagrangian.gradient, bound_tolerances(program, point[None])[0]
    reduced = _where_active(gradient, point - variables.lower, variables.upper - point, tolerances)
    terms, sizes = lagrangian.terms(_ROUNDING / STATIONARITY), sizes_at(problem, point)
    noise = max(NEGLIGIBLE * problem.scale, _ROUNDING * (terms * sizes).max(initial=0.0))
    with np.errstate(invalid="ignore"):
        is_stationary = np.abs(gradient - reduced) <= STATIONARITY * terms + noise / sizes
    return KktPoint(answer, duals, reduced) if is_stationary.all() else None


def sizes_at(problem: Problem, point: Floats) -> Floats:
    """The size of each variable near a point. It is positive even where the value is zero."""
    return np.maximum(np.abs(point), problem.original.variables.least_size)


def _where_active(multipliers: Floats, above: Floats, below: Floats, tolerances: Floats) -> Floats:
    """``above`` is the distance from the lower side, and ``below`` that from the upper side."""
    return np.where(np.where(multipliers > 0, above, below) <= tolerances, multipliers, 0.0)
