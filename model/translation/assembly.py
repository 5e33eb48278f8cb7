"""Turns what the walk has read into the arrays of a Program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.model.arrays import Bools, Ints
from swarmgap.model.errors import UnsupportedModelError
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes, magnitudes
from swarmgap.model.program.graph import Graph, Nodes, arrange
from swarmgap.model.program.ordered_sets import OrderedSet
from swarmgap.model.program.program import TOLERANCE, Program, Rows, Sense
from swarmgap.model.program.variables import Variables
from swarmgap.model.translation.big_m import with_big_m
from swarmgap.model.translation.terms import Linear, to_affine

_CONSTANT_ROW_TOLERANCE = 1e-9
_ROUNDING = 1e-15


class Row(NamedTuple):
    """``switch`` is the column of the binary of its disjunct, or -1."""

    body: Linear
    lower: float
    upper: float
    name: str
    family: str
    switch: int = -1
    ranged: bool = False


def assemble(
    objective: Linear,
    sense: Sense,
    rows: Sequence[Row],
    sets: Sequence[OrderedSet],
    nodes: Nodes,
    describe: Callable[[Ints], Variables],
) -> Program:
    """``describe`` is called once, with the columns that are in use. The others are left out."""
    declared = nodes.arguments.width - len(nodes)
    functions = to_affine([objective, *(row.body for row in rows)], declared, len(nodes))
    switches = np.array([row.switch for row in rows], np.intp)
    used = np.arange(functions.width) >= declared
    used[functions.matrix.indices] = used[nodes.arguments.matrix.indices] = True
    used[switches[switches >= 0]] = True
    new_slot, width = np.cumsum(used) - 1, int(used.sum())
    variables = describe(np.flatnonzero(used[:declared]))
    graph, (functions,) = arrange(
        len(variables),
        replace(nodes, arguments=nodes.arguments.renumbered(new_slot, width)),
        [functions.renumbered(new_slot, width)],
    )
    _check_finite(graph, functions, rows)

    sizes = coefficient_sizes(functions, magnitudes(graph))
    largest = functions.largest(sizes, empty=_CONSTANT_ROW_TOLERANCE / TOLERANCE)[1:]
    constraints = Rows(
        functions[1:],
        np.array([row.lower for row in rows], float),
        np.array([row.upper for row in rows], float),
        TOLERANCE * np.minimum(1.0, largest),
        np.array([row.name for row in rows], object),
        np.array([row.family for row in rows], object),
        np.array([row.ranged for row in rows], bool),
    )
    # The coefficients of a nonlinear row say little of its scale, so its side counts too.
    curved = constraints.body.touches(graph.is_node)
    side, plain = constraints.side_sizes, constraints.tolerance
    by_side = np.maximum(np.clip(TOLERANCE * side, 1e-9 * plain, plain), _ROUNDING * side)
    constraints = replace(constraints, tolerance=np.where(curved & (side > 0), by_side, plain))
    ordered = tuple(replace(one, columns=new_slot[one.columns]) for one in sets)
    members = np.concatenate([np.zeros(0, np.intp), *(one.columns for one in ordered)])
    program = Program(variables, graph, functions[:1], constraints, sense, ordered, members)
    if np.any(switches >= 0):
        return with_big_m(program, np.where(switches >= 0, new_slot[switches], -1))
    return program


def _check_finite(graph: Graph, functions: Affine, rows: Sequence[Row]) -> None:
    spoiled = np.zeros(graph.width, bool)

    def unsound(part: Affine) -> Bools:
        infinite = part.any(~np.isfinite(part.matrix.data)) | ~np.isfinite(part.constant)
        return infinite | part.touches(spoiled)

    if unsound(graph.nodes.arguments).any():
        for layer in graph.layers:
            spoiled[layer.slots] = ~layer.all(~unsound(layer.arguments))
    bad = unsound(functions)
    bad[1:] |= np.array([not (row.lower < inf and row.upper > -inf) for row in rows], bool)
    if bad.any():
        first = int(bad.argmax())
        part = f"constraint {rows[first - 1].name}" if first else "objective"
        raise UnsupportedModelError(
            f"The {part} holds a number that is infinite or NaN. Check the data behind it."
        )
