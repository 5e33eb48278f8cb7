"""Describes a Program to the child process in plain lists, scaled for SCIP's tolerances."""

from __future__ import annotations

from fractions import Fraction
from math import lcm
from typing import Any

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.tolerances import TOLERANCE
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import (
    Ranges,
    coefficient_sizes,
    magnitudes,
    ranges,
    variable_locks,
)
from swarmgap.model.program.elementwise import ALL, Function, Power
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.multivariate import Choice, Maximum, Norm, Products, VariablePower
from swarmgap.model.program.operator import Layer
from swarmgap.model.program.program import Program

_Function = tuple[list[int], list[float], float]

_KINDS = {
    Power: "power",
    Norm: "norm",
    Products: "products",
    Maximum: "maximum",
    Choice: "choice",
    VariablePower: "variable power",
}
_FLAT_TANH = 13.0
"""Beyond this tanh is within 1e-11 of ±1, and its exponential form would soon overflow."""

_UNDEFINED_POWER = "a variable exponent on a base that may be negative, or both near zero"

JUMPS = ("floor", "ceil", "step", "choice")


def describe(program: Program, lower: Floats, upper: Floats, factor: float) -> dict[str, Any]:
    """The job, with the objective times ``factor``. The box must hold every feasible point."""
    native = [
        one
        for one in program.ordered_sets
        if one.level <= 2 and len(one.starts) + one.level - 1 == len(one.columns)
    ]
    program = program.without_sets(native)
    variables, rows = program.variables, program.rows
    rows = rows[np.isfinite(rows.lower) | np.isfinite(rows.upper)]
    hidden = magnitudes(program.graph)
    # SCIP's tolerance for a nonlinear row is absolute, and must exceed its side's rounding.
    curved = rows.body.touches(program.graph.is_node)
    scales = np.where(curved, TOLERANCE / rows.tolerance, 1.0)
    scales /= np.where(curved, np.maximum(scales * rows.side_sizes / 100, 1.0), 1.0)
    lower, upper = variables.rounded_inwards(lower, upper)
    kinds = np.where(variables.integer, "I", "C").tolist()
    return {
        "variables": list(zip(lower.tolist(), upper.tolist(), kinds, strict=True)),
        "nodes": _nodes(program, ranges(program.graph, lower, upper), hidden),
        "objective": _plain(program.objective.scaled(factor))[0],
        "rows": list(
            zip(
                _plain(rows.body.scaled(scales)),
                (rows.lower * scales).tolist(),
                (rows.upper * scales).tolist(),
                strict=True,
            )
        ),
        "sets": [(one.level, one.columns.tolist()) for one in native],
    }


def _plain(functions: Affine) -> list[_Function]:
    matrix = functions.matrix
    slots, coefficients, starts = (a.tolist() for a in (matrix.indices, matrix.data, matrix.indptr))
    return [
        (slots[starts[k] : starts[k + 1]], coefficients[starts[k] : starts[k + 1]], constant)
        for k, constant in enumerate(functions.constant.tolist())
    ]


def _nodes(program: Program, box: Ranges, hidden: Floats) -> list[dict[str, Any]]:
    graph = program.graph
    parts = (program.objective, program.rows.body, graph.nodes.arguments)
    uses = np.bincount(np.concatenate([part.matrix.indices for part in parts]))
    is_integral = np.r_[program.variables.integer, np.zeros(len(graph.nodes), bool)]
    optional, raised = _inside_branches(graph), variable_locks(program)[0] > 0
    nodes = []
    for layer, span, facts in zip(graph.layers, box.spans, box.facts, strict=True):
        operator, arguments = layer.operator, _plain(layer.arguments)
        kind = _KINDS.get(type(operator), str(operator))
        sizes = layer.max(layer.arguments.largest(coefficient_sizes(layer.arguments, hidden)))
        for index, slot in enumerate(range(layer.slots.start, layer.slots.stop)):
            own = arguments[layer.starts[index] : layer.starts[index + 1]]
            partial = not facts.defined[index]
            exponent = getattr(operator, "p", getattr(operator, "exponent", None))
            if kind == "variable power" and box.lower[slot] <= 0:
                exponent = min(float(span[0][2 * index + 1]), 1.0)
                if partial or exponent <= 0:
                    raise _refusal(_UNDEFINED_POWER)
            clip = _closed_domain(layer) if partial and optional[slot] else None
            if kind == "tanh" and max(-span[0][index], span[1][index]) > _FLAT_TANH:
                clip = (-_FLAT_TANH, _FLAT_TANH)
            steps = [_lattice_step(argument, is_integral) for argument in own]
            is_integral[slot] = kind in JUMPS[:3] or (
                kind in ("positive", "maximum") and {*steps} == {1}
            )
            nodes.append(
                {
                    "kind": kind,
                    "p": exponent,
                    "arguments": own,
                    "range": (float(box.lower[slot]), float(box.upper[slot])),
                    "size": float(min(sizes[index], 1.0)) or 1.0,
                    "shared": bool(uses[slot] > 1),
                    "raised": bool(raised[slot]),
                    "lattice_step": steps[0],
                    "clip": clip,
                }
            )
    return nodes


def _inside_branches(graph: Graph) -> Bools:
    """The slots that some Expr_if may leave unevaluated."""
    inside = np.zeros(graph.width, bool)
    for layer in reversed(graph.layers):
        rows = inside[layer.slots][layer.owner]
        if isinstance(layer.operator, Choice):
            rows |= np.arange(len(rows)) % 3 > 0
        inside[layer.arguments.matrix.indices[layer.arguments.spread(rows)]] = True
    return inside


def _closed_domain(layer: Layer) -> tuple[float, float]:
    """The range to clip an argument to. SCIP would impose it even in a branch not taken."""
    operator = layer.operator
    if isinstance(operator, Function | Power) and str(operator) != "atanh":
        shape = operator.shape
        if not shape.pole and shape.domain != ALL:
            return shape.domain
    raise _refusal(f"an Expr_if with a branch that may be undefined ({operator})")


def _refusal(what: str) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"No bound can be proven for a model that holds {what}. Bound the variables away from "
        "those values. The swarm solver takes the model as it is."
    )


def _lattice_step(function: _Function, is_integral: Bools) -> float:
    """The step 1 / q of which every value of the function is a multiple, or else 0."""
    slots, coefficients, constant = function
    if not is_integral[slots].all():
        return 0.0
    numbers = [*coefficients, constant]
    fractions = [Fraction(number).limit_denominator(1000) for number in numbers]
    if any(abs(f - n) > 1e-15 * abs(n) for f, n in zip(fractions, numbers, strict=True)):
        return 0.0
    denominator = lcm(*(fraction.denominator for fraction in fractions))
    return 1 / denominator if denominator <= 1000 else 0.0
