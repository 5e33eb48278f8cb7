"""The nearest point that meets every constraint exactly, with the same discrete values."""

from __future__ import annotations

from math import inf

import numpy as np
from scipy import sparse

from swarmgap.baselines.highs.solver import Highs, LinearRows, Status, conditioned, one_thread
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.tolerances import REPAIRED
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.feasibility import row_violations, strict_tolerances
from swarmgap.model.program.program import Program

_STEPS = 12
_SECONDS = 10.0
_LONGEST = 1e9
"""No variable moves by more than this many times the largest violation."""


def nearest_exact(
    problem: Problem, point: Floats, radius: Floats | float = np.inf, seconds: float = inf
) -> CheckedPoint | None:
    """Take Newton steps of least ℓ1 length within ``radius``. Return None if they fail."""
    program, variables = problem.reduced, problem.reduced.variables
    rounded = problem.round_and_clip(point[None])[0]
    lower = np.where(variables.discrete, rounded, np.maximum(variables.lower, point - radius))
    upper = np.where(variables.discrete, rounded, np.minimum(variables.upper, point + radius))
    clock, current = (
        Clock(min(seconds, _SECONDS)),
        np.clip(rounded, lower, np.maximum(lower, upper)),
    )
    is_fixed = _is_fixed(program, lower, upper)
    for _ in range(_STEPS if np.all(lower <= upper) else 0):
        found = row_violations(program, current[None])
        violations, rounding = found.sizes[0], found.rounding[0]
        total = strict_tolerances(program, found)[0]
        allowed = np.where(is_fixed, total, REPAIRED * total + rounding)
        if np.all(violations <= allowed):
            answer = problem.check_reduced(current)
            return answer if answer.feasible else None
        with one_thread():
            step = _shortest_step(program, current, lower, upper, violations <= allowed, clock)
        if step is None:
            break
        current = np.clip(current + step, lower, upper)
    return None


def _is_fixed(program: Program, lower: Floats, upper: Floats) -> Bools:
    """Mark the rows that no step can change."""
    return ~program.rows.body.touches(np.r_[lower < upper, np.ones(len(program.graph.nodes), bool)])


def _shortest_step(
    program: Program, point: Floats, lower: Floats, upper: Floats, met: Bools, clock: Clock
) -> Floats | None:
    """A step onto the linearised rows. A row that counts as ``met`` need only get no worse."""
    rows, count = program.rows, len(point)
    trace = program.evaluator.forward(point[:, None])
    values = rows.body.matrix @ trace.slots[:, 0] + rows.body.constant
    curved = program.nonlinear_rows
    gradients = program.evaluator.backward(trace, rows.body.matrix[curved].toarray().T).T
    if not (np.isfinite(values).all() and np.isfinite(gradients).all()):
        return None
    order = np.r_[np.flatnonzero(~curved), np.flatnonzero(curved)]
    jacobian = sparse.vstack([rows.body[~curved].resized(count).matrix, gradients], format="csr")
    low, high = rows.lower - values, rows.upper - values
    low, high = np.where(met, np.minimum(low, 0), low), np.where(met, np.maximum(high, 0), high)

    # Variables are measured in their units, and the step in units of the largest violation.
    units = np.maximum(program.variables.unit, np.abs(point)) * (lower < upper)
    slopes = Affine(jacobian, np.zeros(len(rows)))
    slopes = slopes.with_entries(jacobian.data * units[jacobian.indices])
    lengths = slopes.largest(slopes.sizes, empty=1.0)
    slopes, low, high = slopes.scaled(1 / lengths), low[order] / lengths, high[order] / lengths
    zoom = 1 / np.maximum(low, -high).max()
    if not 0 < zoom < np.inf:
        return None
    room = np.r_[upper - point, point - lower] / np.tile(np.where(units > 0, units, 1.0), 2)
    least, most = np.zeros(2 * count), np.minimum(zoom * room, _LONGEST)
    body = Affine(sparse.csr_array(sparse.hstack([slopes.matrix, -slopes.matrix])), slopes.constant)
    linearised = LinearRows(body, zoom * low, zoom * high)
    highs = Highs(np.ones(2 * count), least, most, conditioned(linearised, least, most))
    if highs.run(clock) != Status.kOptimal:
        return None
    parts: Floats = np.array(highs.solver.getSolution().col_value) / zoom
    return np.asarray((parts[:count] - parts[count:]) * units)
