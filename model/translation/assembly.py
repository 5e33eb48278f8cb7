"""Turns what the walk has read into the arrays of a Program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.tolerances import NEGLIGIBLE, NEGLIGIBLE_CONSTANT, ROUNDING, TOLERANCE
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import magnitudes
from swarmgap.model.program.graph import Graph, Nodes, arrange
from swarmgap.model.program.ordered_sets import OrderedSet
from swarmgap.model.program.program import Program, Rows, Sense
from swarmgap.model.program.units import with_units
from swarmgap.model.program.variables import Variables
from swarmgap.model.translation.big_m import with_big_m
from swarmgap.model.translation.terms import Linear, to_affine


class Row(NamedTuple):
    """A row as it was read. ``indicator`` is the column of the binary of its disjunct, or -1.

    ``constant_size`` is the largest of the constant terms that were added up in it. ``owner`` is
    the position of its constraint among those that were read, or -1.
    """

    body: Linear
    lower: float
    upper: float
    name: str
    family: str
    indicator: int = -1
    owner: int = -1
    ranged: bool = False
    constant_size: float = 0.0


def assemble(
    objective: Linear,
    sense: Sense,
    rows: Sequence[Row],
    sets: Sequence[OrderedSet],
    nodes: Nodes,
    describe: Callable[[Ints], Variables],
) -> Program:
    """Build the Program of the columns in use. ``describe`` is called once, with those columns."""
    declared = nodes.arguments.width - len(nodes)
    functions = to_affine([objective, *(row.body for row in rows)], declared, len(nodes))
    indicators = np.array([row.indicator for row in rows], np.intp)
    used = np.arange(functions.width) >= declared
    used[functions.matrix.indices] = used[nodes.arguments.matrix.indices] = True
    used[indicators[indicators >= 0]] = True
    new_slot, width = np.cumsum(used) - 1, int(used.sum())
    variables = describe(np.flatnonzero(used[:declared]))
    graph, (functions,) = arrange(
        len(variables),
        replace(nodes, arguments=nodes.arguments.renumbered(new_slot, width)),
        [functions.renumbered(new_slot, width)],
    )
    _check_finite(graph, functions, rows)

    constraints = Rows(
        functions[1:],
        np.array([row.lower for row in rows], float),
        np.array([row.upper for row in rows], float),
        np.full(len(rows), TOLERANCE),
        np.array([row.name for row in rows], object),
        np.array([row.family for row in rows], object),
        np.array([row.ranged for row in rows], bool),
    )
    ordered = tuple(replace(one, columns=new_slot[one.columns]) for one in sets)
    members = np.concatenate([np.zeros(0, np.intp), *(one.columns for one in ordered)])
    program = Program(variables, graph, functions[:1], constraints, sense, ordered, members)
    constant_sizes = np.array([row.constant_size for row in rows], float)
    program = _with_search_tolerances(with_units(program, constant_sizes), constant_sizes)
    if np.any(indicators >= 0):
        return with_big_m(program, np.where(indicators >= 0, new_slot[indicators], -1))
    return program


def _with_search_tolerances(program: Program, constant_sizes: Floats) -> Program:
    """Shrink the tolerance of each row whose terms are all smaller than one."""
    rows = program.rows
    hidden = magnitudes(program.graph, np.minimum(program.variables.odd_units, 1.0))
    largest = rows.body.largest_term(hidden)
    side, plain = rows.side_sizes, TOLERANCE * np.minimum(1.0, largest)
    # The coefficients of a nonlinear row say little of its scale, so its side counts too.
    by_side = np.maximum(np.clip(TOLERANCE * side, NEGLIGIBLE * plain, plain), ROUNDING * side)
    tolerance = np.where(program.nonlinear_rows & (side > 0), by_side, plain)
    sizes = np.where(constant_sizes > NEGLIGIBLE_CONSTANT, constant_sizes, 1.0)
    of_constants = NEGLIGIBLE * np.minimum(sizes, 1.0) + 10 * ROUNDING * sizes
    tolerance = np.where(rows.body.lengths > 0, tolerance, of_constants)
    return replace(program, rows=replace(rows, tolerance=tolerance))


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
