"""The tolerance of each row and each bound at a point. It does not depend on any unit.

A row may be missed by what a change of one millionth in each continuous variable explains
(Oettli and Prager, 1964). Discrete variables are exact, so a big M or a large count widens nothing
but the allowance for rounding.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import (
    EPSILON,
    NEGLIGIBLE,
    OFFSET,
    SIDE_TOLERANCE,
    TOLERANCE,
)
from swarmgap.model.program.analysis import coefficient_sizes, magnitudes
from swarmgap.model.program.evaluation import Trace
from swarmgap.model.program.program import Program


class Violations(NamedTuple):
    """Each point's ``cost``, and for each point and row the violation and its tolerance.

    ``rounding`` is the part of the tolerance that covers the rounding of the row's terms.
    """

    cost: Floats
    sizes: Floats
    tolerances: Floats
    rounding: Floats


def row_violations(program: Program, points: Floats) -> Violations:
    """The violations of the rows at some points, one point a row."""
    rows, trace = program.rows, program.evaluator.forward(points.T)
    body, inputs = rows.body, program.graph.inputs
    with np.errstate(all="ignore"):
        continuous, overall = map(body.absolute.dot, slot_sizes(program, trace))
        overall += (np.abs(body.constant) + rows.side_sizes)[:, None]
        rounding = EPSILON * (1 + np.sqrt(body.lengths))[:, None] * overall
        negligible = _negligible_terms(program)[:, None]
        total = np.maximum(TOLERANCE * continuous, negligible)

        # The side that matters is the nearer one, less the terms that the discrete choices fix.
        fixed = np.zeros_like(trace.slots)
        fixed[:inputs] = trace.slots[:inputs] * program.variables.discrete[:, None]
        values = body.matrix @ trace.slots + body.constant[:, None]
        lower, upper = rows.lower[:, None], rows.upper[:, None]
        side = np.where(values - lower < upper - values, lower, upper)
        side = np.abs(side - body.constant[:, None] - body.matrix @ fixed)
        by_side = np.maximum(SIDE_TOLERANCE * side, NEGLIGIBLE * continuous)
        by_side = np.maximum(by_side, negligible * ~program.nonlinear_rows[:, None])
        total = np.where(side > rounding, np.minimum(total, by_side), total)
    return Violations(*program.values_at(trace), _finite(total + rounding).T, _finite(rounding).T)


def strict_tolerances(program: Program, violations: Violations) -> Floats:
    """The tolerances for a solver's own points, which can be held to a higher standard.

    Terms that are large and nearly cancel earn nothing here but their rounding.
    """
    body = program.rows.body
    coefficients = body.largest_term(magnitudes(program.graph), empty=np.inf)
    strict = np.maximum(TOLERANCE * coefficients, 4 * violations.rounding)
    return np.asarray(np.minimum(violations.tolerances, strict))


def bound_tolerances(program: Program, points: Floats) -> Floats:
    """The tolerance of each variable's bounds and domain, one point a row."""
    variables = program.variables
    own = np.maximum(TOLERANCE * _movable(program, points.T).T, _least_tolerances(program))
    steps = np.where(variables.step > 0, variables.step, variables.unit)
    return _finite(np.where(variables.discrete, TOLERANCE * steps, own))


def slot_sizes(program: Program, trace: Trace) -> tuple[Floats, Floats]:
    """The size of the terms behind each slot, before they cancel: the continuous ones, and all.

    A node passes on the sizes of its arguments by its slopes. The result is capped at the node's
    own magnitude, since a slope may be infinite. Each array has the shape (slots, points).
    """
    values, inputs = np.abs(trace.slots), program.graph.inputs
    continuous, overall = np.zeros_like(values), values.copy()
    continuous[:inputs] = _movable(program, values[:inputs])
    with np.errstate(all="ignore"):
        for layer, arguments in zip(program.graph.layers, trace.arguments, strict=True):
            operator, slots, coefficients = layer.operator, layer.slots, layer.arguments.absolute
            inside = coefficients @ overall + np.abs(layer.arguments.constant)[:, None]
            slopes = np.abs(operator.derivatives(arguments, trace.slots[slots], layer))
            cap = np.fmax(values[slots], operator.magnitude(inside, layer))
            moved = np.nan_to_num(slopes * (coefficients @ continuous))
            continuous[slots] = _finite(np.minimum(layer.sum(moved), cap))
            rounded = np.minimum(layer.sum(np.nan_to_num(slopes * inside)), cap)
            overall[slots] = _finite(np.fmax(values[slots], rounded))
    return continuous, overall


def _movable(program: Program, values: Floats) -> Floats:
    """The size of each continuous variable, one point a column.

    A value far above the variable's range or its usual size is mostly an offset, as a date is.
    """
    variables, values = program.variables, np.abs(values)
    widths = np.minimum(variables.upper - variables.lower, OFFSET * variables.unit)[:, None]
    sizes = np.minimum(values, np.maximum(widths, TOLERANCE * values))
    return np.where(variables.discrete[:, None], 0.0, sizes)


def _least_tolerances(program: Program) -> Floats:
    """The tolerance of each variable at zero. Loose bounds overstate a size, so it is capped."""
    return TOLERANCE * np.minimum(program.variables.least_size, 1.0)


def _negligible_terms(program: Program) -> Floats:
    """The tolerance of each row when all its terms vanish. Its smallest term decides.

    The result stays below 1, so that a row of large whole numbers is exact.
    """
    rows, variables = program.rows, program.variables
    sizes = np.where(variables.discrete, 1.0, np.minimum(variables.least_size, 1.0))
    allowed = NEGLIGIBLE * magnitudes(program.graph, sizes)
    allowed[: len(sizes)] = np.where(variables.discrete, NEGLIGIBLE, _least_tolerances(program))
    smallest = -rows.body.largest(-coefficient_sizes(rows.body, allowed))
    return np.where(rows.body.lengths > 0, np.minimum(smallest, 0.5), rows.tolerance)


def _finite(sizes: Floats) -> Floats:
    """A size that is infinite or undefined allows nothing."""
    return np.where(np.isfinite(sizes), sizes, 0.0)
