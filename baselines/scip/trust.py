"""When SCIP's claims cannot be believed.

It takes 1e20 for infinite and 1e-9 for zero, also for the values inside an expression. It drops
the points where those occur without a word, and proves its answer over the rest.
"""

from __future__ import annotations

import numpy as np

from swarmgap.model.arrays import Floats
from swarmgap.model.program.analysis import Ranges, coefficient_sizes, magnitudes, pulls, ranges
from swarmgap.model.program.elementwise import ABS, POSITIVE, SOFTPLUS, Function, Power
from swarmgap.model.program.multivariate import Maximum, Norm
from swarmgap.model.program.operator import Operator
from swarmgap.model.program.program import Program

HUGE = 1e15
_ALMOST_INFINITE = 1e19
_FAR = 1e9
_ORDINARY = 1e3
"""An unbounded variable is followed this far. A best point beyond is judged for itself."""

_STEEPEST = 1e8
_RESCALE = "Tighten the variables' bounds or rescale the model."


def reason_to_doubt(
    program: Program, lower: Floats, upper: Floats, point: Floats | None, finished: bool
) -> str | None:
    """Why SCIP's bound must be dropped, if it must. Without a point, that is its infeasibility."""
    graph, centre = program.graph, np.clip(0.0, lower, upper)
    if program.is_linear:
        return None
    near = ranges(
        graph,
        np.where(np.isinf(lower), centre - _ORDINARY, lower),
        np.where(np.isinf(upper), centre + _ORDINARY, upper),
    )
    if _hides_huge_values(program, near, anywhere=point is None):
        return f"A value inside an expression may pass 1e19, which SCIP cannot follow. {_RESCALE}"
    if _needs_tiny_values(program):
        return f"A nonlinear term matters at values that SCIP takes for zero. {_RESCALE}"
    if (not finished and _may_creep_away(program, ranges(graph, lower, upper))) or (
        point is not None and _has_run_away(program, point, lower, upper)
    ):
        return "The objective may improve without end, which SCIP cannot see. Bound the variables."
    if point is not None and _is_at_a_pole(program, point):
        return "The best point lies next to a pole, where SCIP's bound cannot be trusted."
    return None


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
            huge[layer.slots] = (size[layer.slots] > _ALMOST_INFINITE) & box.defined[layer.slots]
            if layer.arguments.touches(huge).any() and not _keeps_huge_values_huge(operator):
                return True
            if operator == SOFTPLUS and np.any(np.exp(span[1]) > _ALMOST_INFINITE):
                return True
            squared = str(operator) in ("asinh", "acosh")
            inner = operator.p if isinstance(operator, Norm) else 2 * squared
            if np.any((largest**inner > _ALMOST_INFINITE) & np.isfinite(largest)):
                return True
    return anywhere and bool(huge.any())


def _needs_tiny_values(program: Program) -> bool:
    """As ``exp(-x)`` in ``1e13 * exp(-x) >= 10``."""
    rows, graph = program.rows, program.graph
    of_nodes = rows.body.matrix.indices >= graph.inputs
    sizes = coefficient_sizes(rows.body, magnitudes(graph))
    others = np.maximum(rows.side_sizes, rows.body.largest(sizes * ~of_nodes))
    return bool(np.any((others > 0) & (rows.body.largest(sizes * of_nodes) > _STEEPEST * others)))


def _may_creep_away(program: Program, box: Ranges) -> bool:
    """Whether something gains from a logarithm or a root that has no upper limit."""
    endless = (pulls(program)[0] > 0) & (box.upper == np.inf)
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
    return bool(np.any(np.abs(slots) > HUGE) or np.any(np.abs(point[unchecked]) > _FAR))


def _is_at_a_pole(program: Program, point: Floats) -> bool:
    trace = program.evaluator.forward(point[:, None])
    return any(
        np.any(np.abs(arguments) < 1e-7)
        for layer, arguments in zip(program.graph.layers, trace.arguments, strict=True)
        if isinstance(layer.operator, Function | Power) and layer.operator.shape.pole
    )
