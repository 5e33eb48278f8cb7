"""Sums of squares and of products: a variance, a factor model, a squared tracking error.

A limit on a 2-norm, such as a volatility, is a limit on its square.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from swarmgap.baselines.active_set.formulation import Quadratic
from swarmgap.baselines.active_set.terms.piecewise_linear import argument_slots
from swarmgap.model.core.arrays import Floats, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import SQUARE
from swarmgap.model.program.graph import Graph, Nodes
from swarmgap.model.program.multivariate import Norm, Products
from swarmgap.model.program.program import Program
from swarmgap.model.program.semidefinite import is_semidefinite

QUADRATIC = (SQUARE, Products())

MOST_COLUMNS = 1200
_MOST_CELLS = 2e7


def with_limits_squared(program: Program) -> Program:
    """The Program with each row ``‖a‖₂ <= b`` as ``sum((a / b)²) <= 1``, if b is a constant."""
    graph, rows = program.graph, program.rows
    if not (is_norm := graph.slots_of(Norm(2.0))).any():
        return program
    is_limit = (rows.body.lengths == 1) & rows.body.touches(is_norm)
    is_limit &= np.isfinite(rows.lower) != np.isfinite(rows.upper)
    sides, origins, _ = rows[is_limit].as_inequalities()
    is_positive = (sides.matrix.data > 0) & (sides.constant < 0)
    if not is_positive.any():
        return program
    sides, limited = sides[is_positive], np.flatnonzero(is_limit)[origins[is_positive]]
    nodes = sides.matrix.indices - graph.inputs
    sizes = graph.nodes.sizes[nodes]
    inside = graph.nodes.arguments[
        concatenated_ranges(index_pointers(graph.nodes.sizes)[nodes], sizes)
    ]
    inside = inside.scaled(np.repeat(sides.matrix.data / -sides.constant, sizes))
    width = graph.width + len(inside)
    sums = np.ones(len(inside)), np.arange(graph.width, width), index_pointers(sizes)
    squared = replace(
        rows[limited],
        body=Affine(sparse.csr_array(sums, shape=(len(sides), width)), np.zeros(len(sides))),
        lower=np.full(len(sides), -np.inf),
        upper=np.ones(len(sides)),
    )
    return program.rebuilt(
        program.variables,
        graph.nodes + Nodes.elementwise(SQUARE, inside.resized(width)),
        program.objective.resized(width),
        rows[np.setdiff1d(np.arange(len(rows)), limited)] + squared,
    )


def convex_quadratic(graph: Graph, weights: Floats, constant: float) -> Quadratic | None:
    """The function ``weights @ slots + constant``; None if it is not convex, or is too large."""
    owners, is_quadratic = argument_slots(graph), graph.slots_of(*QUADRATIC)
    taken = (is_quadratic & (weights != 0))[owners]
    arguments, owners = graph.nodes.arguments[taken], owners[taken]
    columns = np.flatnonzero(np.bincount(arguments.matrix.indices))
    if len(columns) > MOST_COLUMNS or len(columns) * len(arguments) > _MOST_CELLS:
        return None
    place = np.zeros(graph.width, np.intp)
    place[columns] = np.arange(len(columns))
    factors = np.c_[arguments.renumbered(place, len(columns)).matrix.toarray(), arguments.constant]

    is_square = graph.slots_of(SQUARE)[owners]
    squares, products = np.flatnonzero(is_square), np.flatnonzero(~is_square)
    left, right = np.r_[squares, products[0::2]], np.r_[squares, products[1::2]]
    half = factors[left].T * (weights[owners[left]] / 2) @ factors[right]
    form = half + half.T
    if not np.isfinite(form).all() or (columns.size and not is_semidefinite(form[:-1, :-1])):
        return None
    linear = weights * ~is_quadratic
    linear[columns] += 2 * form[-1, :-1]
    return Quadratic(columns, form[:-1, :-1].copy(), linear, constant + float(form[-1, -1]))
