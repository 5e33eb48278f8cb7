"""States the rows of disjuncts with a big M that comes from proven bounds alone.

``g <= 0`` if y becomes ``g <= M * (1 - y)``, where M is the greatest g in the box that the rows
outside all disjuncts imply. Where y is 1 that is the row itself, and it keeps its own tolerance.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from swarmgap.model.core.arrays import Ints
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.tolerances import LARGEST_BIG_M, TOLERANCE
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import coefficient_sizes, magnitudes, ranges
from swarmgap.model.program.program import Program
from swarmgap.model.program.tightening import implied_bounds


def with_big_m(program: Program, indicators: Ints) -> Program:
    """State disjuncts as big-M rows. ``indicators`` holds the column of each row's binary or -1."""
    graph, always = program.graph, program.rows[indicators < 0]
    sides, row, _ = program.rows[indicators >= 0].as_inequalities()
    row = np.flatnonzero(indicators >= 0)[row]
    rows = program.rows[row]

    box = ranges(graph, *implied_bounds(replace(program, rows=always)))
    if (undefined := sides.touches(~box.defined)).any():
        raise UnsupportedModelError(
            f"The constraint {rows.names[undefined.argmax()]} is in a disjunct, and may be "
            "undefined within its variables' bounds. Tighten those until it is always defined."
        )
    big = np.maximum(sides.activity_bounds(box.lower, box.upper)[1], 0.0)
    usual = magnitudes(graph, program.variables.least_size)
    tolerances = np.maximum(
        TOLERANCE * sides.largest(coefficient_sizes(sides, usual)), rows.tolerance
    )
    if (loose := big > LARGEST_BIG_M * tolerances).any():
        raise UnsupportedModelError(
            f"The constraint {rows.names[loose.argmax()]} is in a disjunct, and the bounds of its "
            f"variables let it be missed by {big[loose.argmax()]:.3g}. Give them tighter bounds; "
            "a BigM is no substitute, since a wrong one would give a false proof."
        )
    big_m_rows = replace(
        rows,
        body=sides + Affine.selecting(indicators[row], graph.width).scaled(big).shifted(-big),
        lower=np.full(len(row), -np.inf),
        upper=np.zeros(len(row)),
        ranged=np.zeros(len(row), bool),
    )
    involved = np.flatnonzero(graph.inputs_of(sides).sum(axis=0))
    return replace(program, rows=always + big_m_rows, protected=np.r_[program.protected, involved])
