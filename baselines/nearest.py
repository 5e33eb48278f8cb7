"""The nearest point that meets every constraint exactly, with the same discrete values."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from swarmgap.baselines.highs import Highs, LinearRows, Status, conditioned
from swarmgap.model.arrays import Floats
from swarmgap.model.clock import Clock
from swarmgap.model.problem import Answer, Problem
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program

_EXACT = 1e-3
"""The share of its tolerance by which a row may still be missed: 1e-9."""

_ROUNDING = 1e-13
_STEPS = 12
_SECONDS = 10.0


def nearest_exact(problem: Problem, point: Floats, reach: Floats | float = np.inf) -> Answer | None:
    """Newton steps of least ℓ1 length, or None if they fail. No variable moves past its reach."""
    program, variables = problem.reduced, problem.reduced.variables
    tidied = problem.tidy(point[None])[0]
    lower = np.where(variables.discrete, tidied, np.maximum(variables.lower, point - reach))
    upper = np.where(variables.discrete, tidied, np.minimum(variables.upper, point + reach))
    clock, current = Clock(_SECONDS), np.clip(tidied, lower, np.maximum(lower, upper))
    rows = program.rows
    rounding = _ROUNDING * np.maximum(
        rows.side_sizes, rows.body.largest(np.abs(rows.body.matrix.data))
    )
    allowed = np.clip(rounding, _EXACT * rows.tolerance, rows.tolerance)
    for _ in range(_STEPS if np.all(lower <= upper) else 0):
        if np.all(program.evaluate(current[None])[1] <= allowed):
            answer = problem.assess(current)
            return answer if answer.feasible else None
        step = _shortest_step(program, current, lower - current, upper - current, clock)
        if step is None:
            break
        current = np.clip(current + step, lower, upper)
    return None


def _shortest_step(
    program: Program, point: Floats, lower: Floats, upper: Floats, clock: Clock
) -> Floats | None:
    rows, count = program.rows, len(point)
    trace = program.evaluator.forward(point[:, None])
    values = rows.body.matrix @ trace.slots[:, 0] + rows.body.constant
    curved = program.nonlinear_rows
    gradients = program.evaluator.backward(trace, rows.body.matrix[curved].toarray().T).T
    if not (np.isfinite(values).all() and np.isfinite(gradients).all()):
        return None
    order = np.r_[np.flatnonzero(~curved), np.flatnonzero(curved)]
    jacobian = sparse.vstack([rows.body[~curved].resized(count).matrix, gradients], format="csr")

    # The step is tiny beside HiGHS's tolerances, so it is measured in thousandths.
    zoom = 1e3
    body = Affine(sparse.csr_array(sparse.hstack([jacobian, -jacobian])), zoom * values[order])
    least, most = np.zeros(2 * count), zoom * np.maximum(np.r_[upper, -lower], 0.0)
    linearised = LinearRows(body, zoom * rows.lower[order], zoom * rows.upper[order])
    highs = Highs(np.ones(2 * count), least, most, conditioned(linearised, least, most))
    if highs.run(clock) != Status.kOptimal:
        return None
    parts: Floats = np.array(highs.solver.getSolution().col_value) / zoom
    return parts[:count] - parts[count:]
