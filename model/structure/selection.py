"""Recognises the selection of a portfolio, and of whatever else has the same mathematics."""

from __future__ import annotations

import numpy as np

from swarmgap.model.program.multivariate import PIECEWISE_LINEAR, Maximum
from swarmgap.model.program.program import Program
from swarmgap.model.structure.recognition import recognise


def is_selection(program: Program) -> bool:
    """Whether the structure is nearly the whole model, so that repair and swaps suffice.

    All variables are semicontinuous ones that share the budget, or their indicators, except for
    one continuous variable such as a threshold. The indicators have no cost. The rows are linear,
    apart from a turnover and equal weights. The objective has no maximum, and no kink within
    another, since a gradient says little there.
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
        curved.any()
        or program.objective.touches(graph.slots_of(Maximum()))[0]
        or any(
            layer.operator in PIECEWISE_LINEAR and layer.arguments.touches(kinks).any()
            for layer in graph.layers
        )
    )
