"""Numerical guards: the cases in which SCIP's claims are dropped.

SCIP takes 1e20 for infinite and 1e-9 for zero, also for the values inside an expression. It
silently drops the points where those occur, and proves its answer over the rest.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.core.equilibration import LARGEST_INTEGER_SIZE
from swarmgap.baselines.core.foreign import is_far_away, too_wide_row
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import (
    HIGHS_INFINITE,
    SCIP_FAR,
    SCIP_FOLLOWED,
    SCIP_HUGE,
    SCIP_LARGEST_TERM,
    SCIP_POLE,
    SCIP_RESOLUTION,
    SCIP_STEEPEST,
    SCIP_TOLERANCE,
)
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import (
    Ranges,
    coefficient_sizes,
    magnitudes,
    ranges,
    variable_locks,
)
from swarmgap.model.program.elementwise import ABS, POSITIVE, SOFTPLUS, Function, Power
from swarmgap.model.program.multivariate import Maximum, Norm, Products
from swarmgap.model.program.operator import Operator
from swarmgap.model.program.program import Program

_RESCALE = "Tighten the variables' bounds or rescale the model."


def failed_guard(
    program: Program,
    lower: Floats,
    upper: Floats,
    factor: float,
    point: Floats | None,
    finished: bool,
) -> str | None:
    """The reason to drop SCIP's bound or its claim of infeasibility, if there is one.

    SCIP's objective was multiplied by ``factor``.
    """
    graph, centre = program.graph, np.clip(0.0, lower, upper)
    if name := _dropped_term(program, ranges(graph, lower, upper), factor):
        return f"SCIP would drop a coefficient of {name} that is tiny beside the others. {_RESCALE}"
    if (row := too_wide_row(_without_dropped(program.rows.body))) is not None:
        name = program.rows.names[row]
        return f"The coefficients of the constraint {name} differ too much for SCIP. {_RESCALE}"
    if point is None and is_far_away(lower, upper):
        return f"Some variables must take values that are too large for SCIP. {_RESCALE}"
    if program.is_linear:
        return None
    near = ranges(
        graph,
        np.where(np.isinf(lower), centre - SCIP_FOLLOWED, lower),
        np.where(np.isinf(upper), centre + SCIP_FOLLOWED, upper),
    )
    if _hides_huge_values(program, near, anywhere=point is None):
        return f"A value inside an expression may pass 1e19, which SCIP cannot follow. {_RESCALE}"
    if _needs_tiny_values(program):
        return f"A nonlinear term matters at values that SCIP takes for zero. {_RESCALE}"
    if (not finished and _may_creep_away(program, ranges(graph, lower, upper))) or (
        point is not None and _has_run_away(program, point, lower, upper)
    ):
        return "The objective may improve without end, which SCIP cannot see. Bound the variables."
    if point is not None and _has_large_terms(program, point):
        return f"A nonlinear term is too large for SCIP at the best point. {_RESCALE}"
    if point is not None and _is_at_a_pole(program, point):
        return "The best point lies next to a pole, where SCIP's bound cannot be trusted."
    return None


def _without_dropped(functions: Affine) -> Affine:
    return functions.with_entries(functions.matrix.data * (functions.sizes > SCIP_TOLERANCE))


def _dropped_term(program: Program, box: Ranges, factor: float) -> str | None:
    """A variable whose term SCIP drops, although the term can exceed SCIP's own error."""
    graph, max_abs = program.graph, np.maximum(-box.lower, box.upper)
    # SCIP multiplies a product or a power out, so the coefficients inside it count too.
    hidden = magnitudes(graph)
    is_product = graph.is_node & (hidden < 1) & (hidden > 1e-90)
    for part in (program.objective.scaled(factor), program.rows.body, graph.nodes.arguments):
        sizes, slots = part.sizes, part.matrix.indices
        is_tiny = sizes * np.where(is_product, hidden, 1.0)[slots] <= SCIP_TOLERANCE
        matters = is_tiny & (sizes * max_abs[slots] > SCIP_RESOLUTION)
        if matters.any():
            used = graph.inputs_of(Affine.selecting(slots[matters], graph.width)).indices
            return str(program.variables.names[used[0]]) if used.size else "a nonlinear term"
    return None


def _has_large_terms(program: Program, point: Floats) -> bool:
    """Whether a product, a power or a norm is far larger than its unit. Integers are exact."""
    small_integers = np.clip(point, -LARGEST_INTEGER_SIZE, LARGEST_INTEGER_SIZE)
    point = np.where(program.variables.integer, small_integers, point)
    graph, trace = program.graph, program.evaluator.forward(point[:, None])
    with np.errstate(all="ignore"):
        return any(
            np.any(layer.operator.magnitude(np.abs(arguments), layer) > SCIP_LARGEST_TERM)
            for layer, arguments in zip(graph.layers, trace.arguments, strict=True)
            if isinstance(layer.operator, Products | Norm | Maximum)
        )


def _keeps_huge_values_huge(operator: Operator) -> bool:
    if isinstance(operator, Power):
        return operator.exponent > 1
    return operator in (ABS, POSITIVE, Maximum(), Function("cosh"), Function("sinh"))


def _hides_huge_values(program: Program, box: Ranges, anywhere: bool) -> bool:
    """Whether a huge value can give an ordinary result, as ``exp(x)`` in ``log(1 + exp(x))``."""
    graph = program.graph
    size = np.maximum(-box.lower, box.upper)
    huge = np.zeros(graph.width, bool)
    with np.errstate(over="ignore"):
        for layer, span in zip(graph.layers, box.spans, strict=True):
            operator, largest = layer.operator, np.maximum(-span[0], span[1])
            # A pole is no overflow; the best point is checked for it.
            huge[layer.slots] = (size[layer.slots] > HIGHS_INFINITE) & box.defined[layer.slots]
            if layer.arguments.touches(huge).any() and not _keeps_huge_values_huge(operator):
                return True
            if operator == SOFTPLUS and np.any(np.exp(span[1]) > HIGHS_INFINITE):
                return True
            squared = str(operator) in ("asinh", "acosh")
            inner = operator.p if isinstance(operator, Norm) else 2 * squared
            if np.any((largest**inner > HIGHS_INFINITE) & np.isfinite(largest)):
                return True
    return anywhere and bool(huge.any())


def _needs_tiny_values(program: Program) -> bool:
    """Whether a term matters at tiny values, as ``exp(-x)`` does in ``1e13 * exp(-x) >= 10``."""
    rows, graph = program.rows, program.graph
    of_nodes = rows.body.matrix.indices >= graph.inputs
    sizes = coefficient_sizes(rows.body, magnitudes(graph))
    others = np.maximum(rows.side_sizes, rows.body.largest(sizes * ~of_nodes))
    return bool(
        np.any((others > 0) & (rows.body.largest(sizes * of_nodes) > SCIP_STEEPEST * others))
    )


def _may_creep_away(program: Program, box: Ranges) -> bool:
    """Whether something gains from a logarithm or a root that has no upper limit."""
    endless = (variable_locks(program)[0] > 0) & (box.upper == np.inf)
    return any(
        endless[layer.slots].any()
        and (
            str(layer.operator) in ("log", "log10", "softplus")
            or 0 < getattr(layer.operator, "exponent", 1) < 1
        )
        for layer in program.graph.layers
    )


def _has_run_away(program: Program, point: Floats, lower: Floats, upper: Floats) -> bool:
    slots = program.evaluator.forward(point[:, None]).slots
    unchecked = np.isinf(np.where(point > 0, upper, lower))
    return bool(np.any(np.abs(slots) > SCIP_HUGE) or np.any(np.abs(point[unchecked]) > SCIP_FAR))


def _is_at_a_pole(program: Program, point: Floats) -> bool:
    trace = program.evaluator.forward(point[:, None])
    return any(
        np.any(np.abs(arguments) < SCIP_POLE)
        for layer, arguments in zip(program.graph.layers, trace.arguments, strict=True)
        if isinstance(layer.operator, Function | Power) and layer.operator.shape.pole
    )
