"""Restates second-order cones that are written with squares, so that they are proven convex.

A row ``q(x) ≤ t²`` is not convex as a function. If q is a sum of squares ``‖F x + f‖²`` and the
affine function t keeps one sign over the box, the row says ``‖F x + f‖ ≤ |t|``, which is convex.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.core.tolerances import PROPORTIONAL, TOLERANCE
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import nonconvex_parts, ranges
from swarmgap.model.program.elementwise import SQUARE
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.multivariate import Norm, Products
from swarmgap.model.program.program import Program
from swarmgap.model.program.semidefinite import LARGEST_DENSE, square_root


def with_cones(program: Program, lower: Floats, upper: Floats) -> Program | None:
    """The Program with each row that is not proven convex as a cone; None if one is no cone."""
    in_objective, unproven = nonconvex_parts(program, lower, upper)
    rows, graph = program.rows[unproven], program.graph
    sides, owners, _ = rows.as_inequalities()
    if in_objective or not len(rows) or len(sides) > len(rows):
        return None
    box, starts = ranges(graph, lower, upper), index_pointers(graph.nodes.sizes)
    insides, radii = [], []
    for side in np.argsort(owners).tolist():
        if (factors := _factors(program, starts, sides[side : side + 1])) is None:
            return None
        if (cone := _as_cone(*factors, box.lower, box.upper)) is None:
            return None
        insides.append(cone[0])
        radii.append(cone[1])

    count, width = len(rows), graph.width + len(rows)
    sizes = np.array([len(inside) for inside in insides], np.intp)
    nodes = graph.nodes + Nodes((Norm(2.0),) * count, sizes, Affine.stack(insides).resized(width))
    radius = Affine.stack(radii).resized(width)
    units = np.r_[np.minimum(program.variables.unit, 1.0), np.ones(width - graph.inputs)]
    largest = radius.largest(radius.sizes * units[radius.matrix.indices])
    cones = replace(
        rows,
        body=Affine.selecting(np.arange(graph.width, width), width) + radius.scaled(-1.0),
        lower=np.full(count, -np.inf),
        upper=np.zeros(count),
        tolerance=TOLERANCE * np.minimum(largest, 1.0),
    )
    others = program.rows[~unproven]
    return program.rebuilt(
        program.variables, nodes, program.objective.resized(width), others + cones
    )


def _factors(program: Program, starts: Ints, side: Affine) -> tuple[Affine, Affine] | None:
    """Two lists of affine functions whose products add up to ``side``, if it is a quadratic."""
    graph, slots, weights = program.graph, side.matrix.indices, side.matrix.data
    is_node = slots >= graph.inputs
    nodes = slots[is_node] - graph.inputs
    operators = [graph.nodes.operators[node] for node in nodes.tolist()]
    if not set(operators) <= {SQUARE, Products()}:
        return None
    steps = np.array([operator != SQUARE for operator in operators], np.intp)
    pairs = graph.nodes.sizes[nodes] // (1 + steps)
    within = concatenated_ranges(0 * pairs, pairs) * 2
    first = np.repeat(starts[nodes], pairs) + within
    left = graph.nodes.arguments[first]
    right = graph.nodes.arguments[first + np.repeat(steps, pairs)]
    right = right.scaled(np.repeat(weights[is_node], pairs))
    rest = side.with_entries(weights * ~is_node)
    if rest.matrix.nnz or rest.constant[0]:
        one = rest.scaled(0.0).shifted(np.ones(1))
        left, right = Affine.stack([left, one]), Affine.stack([right, rest])
    return left, right


def _as_cone(
    left: Affine, right: Affine, lower: Floats, upper: Floats
) -> tuple[Affine, Affine] | None:
    """The arguments of the norm and the radius, if the sum of the products is ``‖·‖² − t²``."""
    ratios = _ratios(left, right)
    negative = np.flatnonzero(ratios < 0)
    if len(negative) != 1 or len(left) == 1:
        return None
    radius = left[negative].scaled(np.sqrt(-ratios[negative]))
    (least,), (greatest,) = radius.activity_bounds(lower, upper)
    if least < 0 < greatest:
        return None
    radius, others = radius.scaled(1.0 if least >= 0 else -1.0), ~(ratios < 0)
    if np.all(ratios[others] > 0):
        return left[others].scaled(np.sqrt(ratios[others])), radius

    left, right = left[others], right[others]
    slots = np.union1d(left.matrix.indices, right.matrix.indices)
    if len(slots) > LARGEST_DENSE:
        return None
    dense = [np.c_[part.matrix[:, slots].toarray(), part.constant] for part in (left, right)]
    half = dense[0].T @ dense[1]
    if (root := square_root((half + half.T) / 2)) is None:
        return None
    inside = Affine(sparse.csr_array(root[:, :-1]), root[:, -1])
    return inside.renumbered(slots, left.width), radius


def _ratios(left: Affine, right: Affine) -> Floats:
    """For each pair, the k with ``right == k * left`` up to rounding, or NaN."""
    inner = left.matrix.multiply(right.matrix).sum(axis=1) + left.constant * right.constant
    ratios = inner / (left.total(left.matrix.data**2) + left.constant**2)
    residue = right + left.scaled(-ratios)
    allowed = PROPORTIONAL * right.absolute
    matches = ((abs(residue.matrix) - allowed) > 0).sum(axis=1) == 0
    matches &= np.abs(residue.constant) <= PROPORTIONAL * np.abs(right.constant)
    return np.where(matches, ratios, np.nan)
