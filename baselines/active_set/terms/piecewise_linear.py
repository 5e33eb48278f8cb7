"""Positive parts, absolute values and maxima: the terms of CVaR, MAD, drawdowns and turnover.

Each such node becomes a column t with a row ``piece <= t`` for each of its linear pieces. The
node's own value meets those rows, so they always state a relaxation. It is exact where nothing
gains from a larger t.
"""

from __future__ import annotations

import numpy as np

from swarmgap.baselines.active_set.formulation import PricedRows
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS
from swarmgap.model.program.graph import Graph


def argument_slots(graph: Graph) -> Ints:
    """The slot of the node to which each argument belongs."""
    return graph.inputs + np.repeat(np.arange(len(graph.nodes)), graph.nodes.sizes)


def epigraph_rows(graph: Graph, slots: Bools) -> Affine:
    """The functions that are at most zero on the epigraphs of the marked nodes.

    The piece 0 of a positive part is left to the column's lower bound.
    """
    owners, arguments = argument_slots(graph), graph.nodes.arguments
    taken, mirrored = slots[owners], (slots & graph.slots_of(ABS))[owners]
    pieces = Affine.stack([arguments[taken], arguments[mirrored].scaled(-1.0)])
    return pieces + Affine.selecting(np.r_[owners[taken], owners[mirrored]], graph.width, -1.0)


def absolute_costs(graph: Graph, weights: Floats) -> PricedRows:
    """The absolute values that have a weight, as rows that need no column."""
    own = weights[argument_slots(graph)]
    return PricedRows(graph.nodes.arguments[own > 0], -own[own > 0], own[own > 0])
