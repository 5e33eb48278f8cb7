"""The step that all reductions share: replace variables by their definitions, and lift back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.evaluation import Evaluator
from swarmgap.model.program.graph import Graph, Nodes, arrange
from swarmgap.model.program.program import Program, Rows


@dataclass(frozen=True, eq=False)
class Elimination:
    """A reduction's result: ``x[columns] = definitions``, which makes ``rows`` redundant.

    The definitions are affine in the Program's slots followed by those of the new ``nodes``.
    They do not depend on any eliminated variable. ``keeps_lower`` and ``keeps_upper`` mark
    the bounds that the definitions do not imply, and that so become constraints.
    """

    columns: Ints
    definitions: Affine
    nodes: Nodes
    rows: Ints
    keeps_lower: Bools
    keeps_upper: Bools


@dataclass(frozen=True, eq=False)
class Lift:
    """The variables before a reduction, as functions of the variables ``kept`` by it."""

    kept: Ints
    graph: Graph
    variables: Affine

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.graph)

    def __call__(self, points: Floats) -> Floats:
        """One point a row."""
        slots = self._evaluator.forward(points.T).slots
        lifted: Floats = (self.variables.matrix @ slots).T + self.variables.constant
        return lifted


def eliminate(program: Program, found: Elimination) -> tuple[Program, Lift]:
    """The Program without the eliminated variables, and the way back."""
    old, nodes = program.variables, program.graph.nodes + found.nodes
    width = len(old) + len(nodes)
    stays = np.ones(width, bool)
    stays[found.columns] = False
    kept = np.flatnonzero(stays[: len(old)])

    new_slot, new_width = np.cumsum(stays) - 1, int(stays.sum())
    sources = Affine.stack(
        [
            Affine.selecting(np.arange(new_width), new_width),
            found.definitions.renumbered(new_slot, new_width),
        ]
    )
    source = new_slot.copy()
    source[found.columns] = new_width + np.arange(len(found.columns))
    old_slots = sources[source]

    def substituted(functions: Affine) -> Affine:
        return functions.resized(width).after(old_slots)

    rows = program.rows[np.delete(np.arange(len(program.rows)), found.rows)]
    rows += Rows.of_bounds(old, found.columns, found.keeps_lower, found.keeps_upper)
    nodes = replace(nodes, arguments=substituted(nodes.arguments))
    reduced = program.rebuilt(
        old[kept], nodes, substituted(program.objective), replace(rows, body=substituted(rows.body))
    )
    sets = tuple(replace(one, columns=new_slot[one.columns]) for one in program.ordered_sets)
    reduced = replace(reduced, ordered_sets=sets, protected=new_slot[program.protected])
    graph, (variables,) = arrange(len(kept), nodes, [old_slots[: len(old)]])
    return reduced, Lift(kept, graph, variables)
