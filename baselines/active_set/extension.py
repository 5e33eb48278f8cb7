"""States a Program as an extended formulation, which has a column for each of its slots.

A constraint that is not linear, piecewise linear or a convex quadratic is left out. That weakens
the bounds at worst, and every point is checked on the model.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.active_set.formulation import (
    DoesNotFit,
    Formulation,
    PricedRows,
    Quadratic,
)
from swarmgap.baselines.active_set.terms.piecewise_linear import (
    absolute_costs,
    epigraph_rows,
)
from swarmgap.baselines.active_set.terms.quadratic import (
    MOST_COLUMNS,
    QUADRATIC,
    convex_quadratic,
    with_limits_squared,
)
from swarmgap.baselines.core.equilibration import slot_magnitudes
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR, Maximum
from swarmgap.model.program.program import Program

_MOST_QUADRATICS = 8

_OTHER_OBJECTIVE = (
    "takes only convex quadratics, maxima, absolute values and positive parts, "
    "and the objective holds another term"
)


def extended(program: Program, sizes: Floats) -> Formulation:
    """The formulation of a Program whose variables have these usual sizes."""
    program = with_limits_squared(program)
    graph, rows = program.graph, program.rows
    is_quadratic = graph.slots_of(*QUADRATIC)
    may_fall = ~graph.is_node | is_quadratic
    usable = _usable_slots(graph, may_fall)
    if not _fits(program.objective, usable, may_fall)[0]:
        raise DoesNotFit(_OTHER_OBJECTIVE)
    cost, constant = program.objective.matrix.toarray()[0], float(program.objective.constant[0])
    objective = Quadratic.zero(graph.width)
    if cost[is_quadratic].any():
        if (found := convex_quadratic(graph, cost * is_quadratic, 0.0)) is None:
            raise DoesNotFit("needs the quadratic in the objective to be convex, and not too large")
        objective, cost = found, cost * ~is_quadratic

    is_equality = (rows.lower == rows.upper) & ~program.nonlinear_rows
    body = rows.body[is_equality].shifted(-rows.lower[is_equality])
    equalities = PricedRows(body, np.full(len(body), -np.inf), np.full(len(body), np.inf))
    equalities = equalities.with_rounding_allowed(np.abs(rows.body.constant[is_equality]))
    others = rows[~is_equality]
    sides, origins, _ = others.as_inequalities()
    fits = _fits(sides, usable, may_fall)
    left_out = list(others.names[origins[~fits]])
    sides, names = sides[fits], others.names[origins[fits]]
    folded = np.abs(others.body.constant[origins[fits]])
    sides = PricedRows.inequalities(sides).with_rounding_allowed(folded).body

    parts, is_column = [equalities], _used_slots(graph, sides, cost) & ~is_quadratic
    if (priced := _priced_absolute_values(graph, sides, cost)).any():
        parts.append(absolute_costs(graph, cost * priced))
        cost, is_column = cost * ~priced, is_column & ~priced
    if (is_column & graph.is_node).any():
        pieces = epigraph_rows(graph, is_column)
        sides = Affine.stack([sides, pieces])
        names = np.r_[names, np.full(len(pieces), "a maximum of quadratics", object)]

    quadratics, is_curved = [objective], sides.touches(is_quadratic)
    for row in np.flatnonzero(is_curved).tolist():
        side = sides[row : row + 1]
        has_room = len(quadratics) <= _MOST_QUADRATICS
        if has_room and (
            one := convex_quadratic(graph, side.matrix.toarray()[0], side.constant[0])
        ):
            quadratics.append(one)
        else:
            left_out.append(names[row])
    parts.append(PricedRows.inequalities(sides[~is_curved] if is_curved.any() else sides))

    lower, upper = np.zeros((2, graph.width))
    lower[is_column & graph.slots_of(Maximum())], upper[is_column] = -np.inf, np.inf
    lower[: graph.inputs], upper[: graph.inputs] = program.variables.attainable
    return Formulation(
        lower,
        upper,
        np.r_[program.variables.integer, np.zeros(len(graph.nodes), bool)],
        slot_magnitudes(graph, sizes)[0],
        cost,
        constant,
        PricedRows.stack(parts),
        tuple(quadratics),
        np.array(left_out, object),
    )


def takes_objective(program: Program) -> bool:
    """Whether the objective holds only terms that fit, and its quadratic is not too large."""
    graph = program.graph
    is_quadratic = graph.slots_of(*QUADRATIC)
    may_fall = ~graph.is_node | is_quadratic
    layers = (layer for layer in graph.layers if layer.operator in QUADRATIC)
    if any(
        np.count_nonzero(np.bincount(one.arguments.matrix.indices)) > MOST_COLUMNS for one in layers
    ):
        return False
    return bool(_fits(program.objective, _usable_slots(graph, may_fall), may_fall)[0])


def _usable_slots(graph: Graph, may_fall: Bools) -> Bools:
    """A mask of the variables, and of the nodes that are stated exactly when they are minimised."""
    usable = ~graph.is_node
    for layer in graph.layers:
        arguments = layer.arguments
        if layer.operator in (*QUADRATIC, ABS):
            sound = ~arguments.touches(graph.is_node)
        elif layer.operator in PIECEWISE_LINEAR:
            sound = _fits(arguments, usable, may_fall)
        else:
            continue
        usable[layer.slots] = layer.all(sound)
    return usable


def _fits(functions: Affine, usable: Bools, may_fall: Bools) -> Bools:
    """A mask of the functions that hold only usable slots, and grow with each piecewise one."""
    slots, falls = functions.matrix.indices, functions.matrix.data < 0
    return ~functions.any(~usable[slots] | (falls & ~may_fall[slots]))


def _used_slots(graph: Graph, sides: Affine, cost: Floats) -> Bools:
    """A mask of the nodes on which these functions or the cost depend."""
    used: Bools = cost != 0
    used[sides.matrix.indices] = True
    for layer in reversed(graph.layers):
        arguments = layer.arguments
        used[arguments.matrix.indices[arguments.spread(used[layer.slots][layer.owner])]] = True
    return used & graph.is_node


def _priced_absolute_values(graph: Graph, sides: Affine, cost: Floats) -> Bools:
    """A mask of the absolute values that only the objective holds."""
    priced = graph.slots_of(ABS) & (cost > 0)
    priced[sides.matrix.indices] = priced[graph.nodes.arguments.matrix.indices] = False
    return priced
