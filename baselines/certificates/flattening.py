"""Restates what the checker has no rule for: grids other than the integers, and maxima."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from swarmgap.baselines.active_set.terms.piecewise_linear import argument_slots, epigraph_rows
from swarmgap.baselines.certificates.statement import refusal
from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import ranges
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR, Maximum
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.variables import Variables

_MANY_ROWS = 20
"""With more nonlinear constraints, their piecewise-linear parts become linear rows."""

_MOST_VALUES = 2**30


@dataclass(frozen=True, eq=False)
class Flattened:
    """A Program whose kinks hold no other kinks, and whose only discrete variables are binary.

    Its variables are those of ``source``, then one for each of the source's ``nodes``, and then the
    number of steps of each of ``gridded``. The Program does not know that ``integers`` are whole.
    """

    source: Program
    program: Program
    lower: Floats
    upper: Floats
    nodes: Ints
    gridded: Ints
    integers: Ints

    @staticmethod
    def of(source: Program, lower: Floats, upper: Floats) -> Flattened:
        """Flatten a Program that is convex over the box."""
        variables, graph = source.variables, source.graph
        lower, upper = variables.rounded_inwards(lower, upper)
        # Bounds that cross show that there is no feasible point, so any box will do.
        lower, upper = np.clip(np.sort([lower, upper], axis=0), *variables.attainable)
        discrete = np.flatnonzero(variables.discrete & ~variables.binary)
        steps = (upper - lower)[discrete] / variables.step[discrete]
        for name in variables.names[discrete[~(steps < _MOST_VALUES)]][:1]:
            raise refusal(f"the integer {name} has no bounds within {_MOST_VALUES:,} of each other")
        is_gridded = ~variables.integer[discrete]
        gridded, integers = discrete[is_gridded], discrete[~is_gridded]
        nodes = np.flatnonzero(is_lifted := _lifted_nodes(source, lower))
        if not nodes.size and not discrete.size:
            return Flattened(source, source, lower, upper, nodes, gridded, integers)

        box = ranges(graph, lower, upper)
        lower = np.r_[lower, box.lower[nodes], np.zeros(len(gridded))]
        upper = np.r_[upper, box.upper[nodes], np.round(steps[is_gridded])]
        added = Variables.integers(lower[graph.inputs :], upper[graph.inputs :])
        names = np.r_[np.full(len(nodes), "a maximum", object), variables.names[gridded]]
        together = variables + replace(added, names=names)
        step = together.step.copy()
        step[discrete] = step[graph.inputs :] = 0.0
        together = replace(together, lower=lower, upper=upper, step=step)

        new_slot = np.arange(graph.width) + len(added) * graph.is_node
        new_slot[nodes] = graph.inputs + np.arange(len(nodes))
        width = graph.width + len(added)
        # A variable on a grid is its least value plus a whole number of steps.
        counts = len(together) - len(gridded) + np.arange(len(gridded))
        sums = Affine.selecting(counts, width, variables.step[gridded]).shifted(lower[gridded])
        rows = replace(source.rows, body=source.rows.body.renumbered(new_slot, width))
        pieces = epigraph_rows(graph, is_lifted).renumbered(new_slot, width)
        rows += Rows.auxiliary(pieces, -np.inf, 0.0)
        rows += Rows.auxiliary(sums + Affine.selecting(gridded, width, -1.0), 0.0, 0.0)
        arguments = graph.nodes.arguments.renumbered(new_slot, width)
        objective = source.objective.renumbered(new_slot, width)
        program = source.rebuilt(
            together, replace(graph.nodes, arguments=arguments), objective, rows
        )
        return Flattened(source, program, lower, upper, nodes, gridded, np.r_[integers, counts])

    def point_of(self, point: Floats) -> Floats:
        """The value of each variable, from those of the source's."""
        slots = self.source.evaluator.forward(point[:, None]).slots[:, 0]
        steps = (point - self.lower[: len(point)])[self.gridded]
        steps = np.round(steps / self.source.variables.step[self.gridded])
        return np.concatenate([point, slots[self.nodes], steps])


def _lifted_nodes(program: Program, lower: Floats) -> Bools:
    """A mask of the nodes that become variables, each with a row for each of its linear pieces."""
    graph = program.graph
    is_kink, arguments = graph.slots_of(*PIECEWISE_LINEAR), graph.nodes.arguments
    is_inner = np.zeros(graph.width, bool)
    is_inner[arguments.matrix.indices[arguments.spread(is_kink[argument_slots(graph)])]] = True
    if np.count_nonzero(program.nonlinear_rows) > _MANY_ROWS:
        # The kinks of a threshold stay, since they give it its bounds.
        is_free = np.r_[np.isinf(lower), np.zeros(len(graph.nodes), bool)]
        in_rows = program.rows.body.matrix.indices
        is_inner[np.setdiff1d(in_rows, argument_slots(graph)[arguments.touches(is_free)])] = True
    return graph.slots_of(Maximum()) | (is_kink & is_inner)
