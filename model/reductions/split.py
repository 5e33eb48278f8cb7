"""Split variables: from ``c * b - k * g == e`` with b, g >= 0, take b = e⁺ / c and g = e⁻ / k.

Every other solution of that row raises both b and g. So if neither the objective nor any other
row can gain from raising either, this one is as good as any, and the row has done its work.
"""

import numpy as np

from swarmgap.model.core.arrays import Bools
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import variable_locks
from swarmgap.model.program.elementwise import POSITIVE
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.substitution import Elimination


def split_variables(program: Program, eligible: Bools) -> Elimination | None:
    rows, width = program.rows, program.graph.width
    equalities = np.flatnonzero((rows.lower == rows.upper) & ~program.nonlinear_rows)
    body, variables = rows.body[equalities], program.variables
    columns, coefficients = body.matrix.indices, body.matrix.data
    is_free = eligible & (variables.lower == 0)
    if np.count_nonzero(is_free[columns]) < 2:
        return None

    # The one place that gains from raising such a variable is its own equality.
    is_free &= variable_locks(program)[0][: len(eligible)] == 1
    free = np.flatnonzero(is_free[columns])
    owners = np.searchsorted(body.matrix.indptr, free, "right") - 1
    # Where a row has several, take the one declared last, and one without an upper bound first.
    rank = columns[free] + len(eligible) * np.isinf(variables.upper)[columns[free]]
    order = np.lexsort((rank, owners))
    free, owners = free[order], owners[order]
    plus, minus = np.full((2, len(body)), -1)
    for best, has_sign in ((plus, coefficients[free] > 0), (minus, coefficients[free] < 0)):
        is_last = np.diff(owners[has_sign], append=len(body)) > 0
        best[owners[has_sign][is_last]] = free[has_sign][is_last]
    fires = (plus >= 0) & (minus >= 0)
    if not fires.any():
        return None

    entries = np.r_[plus[fires], minus[fires]]
    others, sides = body.without(entries)[fires], (rows.lower[equalities] - body.constant)[fires]
    both = Affine.stack([Affine(others.matrix, sides), Affine(others.matrix, -sides)])
    both.matrix.data[: others.matrix.nnz] *= -1
    parts = Nodes.elementwise(POSITIVE, both)
    definitions = Affine.selecting(
        width + np.arange(len(parts)), width + len(parts), 1 / np.abs(coefficients[entries])
    )
    every = np.ones(len(entries), bool)
    return Elimination(columns[entries], definitions, parts, equalities[fires], ~every, every)
