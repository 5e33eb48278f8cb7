"""Recognises a row that caps the ℓ1 distance from a fixed point, however it was spelt.

After the reductions, each spelling is a sum of piecewise-linear functions of one variable with one
breakpoint each. So the row is ``g(c) + u·Σ(x − c)⁺ + d·Σ(c − x)⁺ <= 0``. With u = d, that is a cap
on ``‖x − c‖₁``. With u ≠ d, as for purchases alone, it is such a cap if a budget fixes the
difference of the two sums.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS
from swarmgap.model.program.multivariate import PIECEWISE_LINEAR, Maximum
from swarmgap.model.program.program import Program

_MAX_TRIED = 8


@dataclass(frozen=True, eq=False)
class Turnover:
    """The constraint ``sum(|x[columns] - centre|) <= cap``, which is row number ``row``."""

    columns: Ints
    centre: Floats
    cap: float
    row: int

    def of(self, points: Floats) -> Floats:
        """The distance of each point from the centre, one point a row."""
        return np.asarray(np.abs(points[..., self.columns] - self.centre).sum(axis=-1))


def find_turnover(program: Program, summed: Ints, total: float) -> Turnover | None:
    """The longest row that caps a distance. The variables ``summed`` sum to ``total``."""
    rows = np.flatnonzero(program.nonlinear_rows & (program.rows.body.lengths > 0))
    if not rows.size:
        return None
    rows = rows[np.argsort(-program.rows.body.lengths[rows], kind="stable")[:_MAX_TRIED]]
    sides, owners, _ = program.rows[rows].as_inequalities()
    for side in np.argsort(owners, kind="stable").tolist():
        if found := _as_distance(program, sides[side : side + 1], summed, total):
            return Turnover(*found, int(rows[owners[side]]))
    return None


def _as_distance(
    program: Program, side: Affine, summed: Ints, total: float
) -> tuple[Ints, Floats, float] | None:
    lower, count = program.variables.lower, len(program.variables)
    terms = side.matrix.toarray()[0]
    nodes = np.flatnonzero(terms[count:])
    if (atoms := _breakpoints(program, nodes)) is None:
        return None
    (owners, places, left, right), factors = atoms, terms[count + nodes]
    centre = lower.copy()
    centre[owners] = places
    up, down = (terms[:count] + np.bincount(owners, factors * s, count) for s in (right, left))
    columns = np.union1d(np.flatnonzero(terms[:count]), owners)
    # A variable with no breakpoint, or with one at its lower bound, can only increase.
    reducible = columns[centre[columns] > lower[columns]]
    if not reducible.size or not np.allclose(centre[owners], places, rtol=1e-9, atol=1e-15):
        return None
    u, d = up[reducible[0]], -down[reducible[0]]
    if not np.isclose(u, d, atol=0):
        if not np.isin(columns, summed).all():
            return None
        columns = summed
    is_even = np.allclose(up[columns], u, atol=0) and np.allclose(-down[reducible], d, atol=0)
    if not (is_even and u + d > 0 and len(columns) > 1 and np.isfinite(centre[columns]).all()):
        return None
    slots = program.evaluator.forward(np.where(np.isfinite(centre), centre, 0.0)[:, None]).slots
    at_centre = (side.matrix @ slots)[0, 0] + side.constant[0]
    net = 0.0 if np.isclose(u, d, atol=0) else (u - d) / 2 * (total - centre[columns].sum())
    return columns, centre[columns], float(-2 * (at_centre + net) / (u + d))


def _breakpoints(program: Program, nodes: Ints) -> tuple[Ints, Floats, Floats, Floats] | None:
    """Each node's variable, its breakpoint, and its slopes to the left and to the right."""
    graph = program.graph
    operators, sizes = [graph.nodes.operators[node] for node in nodes], graph.nodes.sizes[nodes]
    if any(operator not in PIECEWISE_LINEAR for operator in operators):
        return None
    arguments = graph.nodes.arguments[
        concatenated_ranges(index_pointers(graph.nodes.sizes)[nodes], sizes)
    ]
    if arguments.lengths.max() > 1 or arguments.touches(graph.is_node).any():
        return None
    slopes, starts = arguments.total(arguments.matrix.data), index_pointers(sizes)
    variables = arguments.largest(arguments.matrix.indices * 1.0, empty=-1.0)
    found = []
    for operator, start, end in zip(operators, starts[:-1], starts[1:], strict=True):
        lines = list(zip(slopes[start:end], arguments.constant[start:end], strict=True))
        if operator != Maximum():
            lines.append((-lines[0][0], -lines[0][1]) if operator == ABS else (0.0, 0.0))
        (left, a), (right, b), owners = min(lines), max(lines), set(variables[start:end]) - {-1.0}
        if len(owners) != 1 or left == right:
            return None
        place = (a - b) / (right - left)
        if any(s * place + c > left * place + a + 1e-12 * (abs(a) + abs(b)) for s, c in lines):
            return None
        found.append((owners.pop(), place, left, right))
    table = np.array(found).T
    return table[0].astype(np.intp), table[1] + 0.0, table[2], table[3]
