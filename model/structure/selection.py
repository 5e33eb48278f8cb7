"""Recognises the selection of a portfolio, and of whatever else has the same mathematics."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Bools
from swarmgap.model.program.analysis import first_nonconvex
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR, Maximum
from swarmgap.model.program.program import Program
from swarmgap.model.structure.recognition import recognise

_MOST_CURVED = 3


def is_selection(program: Program) -> bool:
    """Whether the structure is nearly the whole model, so that repair and swaps suffice.

    All variables are semicontinuous ones that share the budget, or their indicators, except for
    one continuous variable such as a threshold. The indicators have no cost. The rows are linear,
    apart from a turnover, equal weights and a few convex limits. No function has a maximum, or a
    kink within another, since a gradient says little there.
    """
    structure, graph = recognise(program), program.graph
    links, budget = structure.links, structure.budget
    if budget is None or not np.array_equal(budget.columns, links.semicontinuous):
        return False
    if program.variables.discrete.sum() > len(links) or graph.inputs > 2 * len(links) + 1:
        return False
    if graph.inputs_of(program.objective)[:, links.indicators].nnz or program.ordered_sets:
        return False
    if structure.equal:
        return True
    curved = program.nonlinear_rows.copy()
    if structure.turnover is not None:
        curved &= program.rows.names != program.rows.names[structure.turnover.row]
    kinks = graph.slots_of(*PIECEWISE_LINEAR)
    return not (
        not _are_risk_limits(program, curved)
        or program.objective.touches(graph.slots_of(Maximum()))[0]
        or any(
            layer.operator in PIECEWISE_LINEAR and layer.arguments.touches(kinks).any()
            for layer in graph.layers
        )
    )


def _are_risk_limits(program: Program, curved: Bools) -> bool:
    """Whether these rows are few and convex. A piecewise-linear one is better left to an LP."""
    if not curved.any():
        return True
    graph, bodies = program.graph, program.rows.body[np.flatnonzero(curved)]
    is_smooth = graph.is_node & ~graph.slots_of(*PIECEWISE_LINEAR)
    if bodies.touches(graph.slots_of(Maximum())).any() or not bodies.touches(is_smooth).all():
        return False
    if curved.sum() > _MOST_CURVED or graph.inputs > 2 * program.variables.discrete.sum():
        return False
    return first_nonconvex(program, *program.variables.attainable) is None
