"""States the rows of disjuncts with a big M that comes from proven bounds alone.

``g <= 0`` if y becomes ``g <= M * (1 - y)``, where M is the greatest g in the box that the rows
outside all disjuncts imply. Where y is 1 that is the row itself, and it keeps its own tolerance.
An M so large that its rounding would swamp that tolerance is not used: the row is ``y * g <= 0``.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.model.core.arrays import Ints
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.tolerances import INFINITE_BOUND, LARGEST_BIG_M, TOLERANCE
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes, magnitudes, ranges
from swarmgap.model.program.black_box import callbacks
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.multivariate import Products
from swarmgap.model.program.program import Program, Rows
from swarmgap.model.program.tightening import bounds_through_functions, implied_bounds

_AROUND_A_CALL = (
    " No bounds do that for an external function: set a bounded variable equal to its call, "
    "outside the disjunction, and use that variable in the disjunct."
)


def with_big_m(program: Program, indicators: Ints) -> Program:
    """State disjuncts as big-M rows. ``indicators`` holds the column of each row's binary or -1."""
    graph, always = program.graph, program.rows[indicators < 0]
    sides, row, _ = program.rows[indicators >= 0].as_inequalities()
    row = np.flatnonzero(indicators >= 0)[row]
    rows = program.rows[row]

    usual = magnitudes(graph, program.variables.least_size)
    tolerances = np.maximum(
        TOLERANCE * sides.largest(coefficient_sizes(sides, usual)), rows.tolerance
    )
    for bounds in (implied_bounds, bounds_through_functions):
        box = ranges(graph, *bounds(replace(program, rows=always)))
        big = np.maximum(sides.activity_bounds(box.lower, box.upper)[1], 0.0)
        undefined, loose = sides.touches(~box.defined), big > LARGEST_BIG_M * tolerances
        if not (undefined | loose).any():
            break
    if undefined.any():
        raise UnsupportedModelError(
            f"The constraint {rows.names[undefined.argmax()]} is in a disjunct, and may be "
            "undefined within its variables' bounds. Tighten those until it is always defined."
            f"{_AROUND_A_CALL if callbacks(graph) else ''}"
        )
    if (endless := loose & (big >= INFINITE_BOUND)).any():
        raise UnsupportedModelError(
            f"The constraint {rows.names[endless.argmax()]} is in a disjunct, and the bounds of "
            f"its variables let it be missed by {big[endless.argmax()]:.3g}. Give them tighter "
            "bounds; a BigM is no substitute, since a wrong one would give a false proof."
        )
    switches = Affine.selecting(indicators[row], graph.width)
    big_m_rows = replace(
        rows,
        body=sides + switches.scaled(big).shifted(-big),
        lower=np.full(len(row), -np.inf),
        upper=np.zeros(len(row)),
        ranged=np.zeros(len(row), bool),
    )
    involved = np.flatnonzero(graph.inputs_of(sides).sum(axis=0))
    program = replace(program, protected=np.r_[program.protected, involved])
    if not loose.any():
        return replace(program, rows=always + big_m_rows)
    kept = always + big_m_rows[~loose]
    return _with_products(program, kept, replace(big_m_rows, body=sides)[loose], switches[loose])


def _with_products(program: Program, kept: Rows, rows: Rows, switches: Affine) -> Program:
    """The Program of the ``kept`` rows, and of ``y * f + y * c <= 0`` for each ``f + c <= 0``."""
    body, count, width = rows.body, len(rows), program.graph.width
    factors = Affine.stack([switches, body.shifted(-body.constant)])
    pairs = factors[np.arange(2 * count).reshape(2, count).T.ravel()]
    nodes = program.graph.nodes + Nodes((Products(),) * count, np.full(count, 2), pairs)
    wider = width + count
    products = Affine.selecting(np.arange(width, wider), wider)
    rows = kept + replace(rows, body=products + switches.scaled(body.constant).resized(wider))
    nodes = replace(nodes, arguments=nodes.arguments.resized(wider))
    return program.rebuilt(program.variables, nodes, program.objective.resized(wider), rows)
