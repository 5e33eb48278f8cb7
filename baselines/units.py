"""Units in which a Program's variables are not lost in a solver's tolerances."""

from dataclasses import replace

import numpy as np

from swarmgap.model.arrays import Floats
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.program import Program


def natural_units(program: Program) -> Floats:
    """A smaller unit, a power of two, for each continuous variable whose values are small.

    Solvers' tolerances are absolute, and would swallow such a variable. Its size is judged from
    the other terms of its rows, by geometric means.
    """
    sides = program.rows[~program.nonlinear_rows].sides()[0].resized(len(program.variables))
    columns, logs = sides.matrix.indices, np.log2(np.abs(sides.matrix.data))
    has_constant = sides.constant != 0
    constants = np.log2(np.abs(np.where(has_constant, sides.constant, 1.0)))
    uses = np.maximum(np.bincount(columns, minlength=sides.width), 1)
    exponents = np.zeros(sides.width)
    for _ in range(4):
        row_sizes = sides.total(logs + exponents[columns]) + constants
        row_sizes /= np.maximum(sides.lengths + has_constant, 1)
        exponents = np.bincount(columns, sides.spread(row_sizes) - logs, sides.width) / uses
        exponents = np.where(program.variables.integer, 0.0, np.clip(exponents, -40, 0))
    return np.exp2(np.where(exponents < -4, np.round(exponents), 0.0))


def in_units(program: Program, units: Floats) -> Program:
    """The Program of ``x / units``."""
    if np.all(units == 1):
        return program
    variables, nodes = program.variables, program.graph.nodes
    factors = np.r_[units, np.ones(len(nodes))]

    def converted(functions: Affine) -> Affine:
        return functions.with_entries(functions.matrix.data * factors[functions.matrix.indices])

    return program.rebuilt(
        replace(variables, lower=variables.lower / units, upper=variables.upper / units),
        replace(nodes, arguments=converted(nodes.arguments)),
        converted(program.objective),
        replace(program.rows, body=converted(program.rows.body)),
    )
