"""Split variables: from ``c * b - k * g == e`` with b, g >= 0, take b = e⁺ / c and g = e⁻ / k.

Every other solution of that row raises both b and g. So if neither the objective nor any other
row can gain from raising either, this one is as good as any, and the row has done its work.
"""

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import variable_locks
from swarmgap.model.program.elementwise import POSITIVE
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.substitution import Elimination


def split_variables(program: Program, eligible: Bools) -> Elimination | None:
    rows, width = program.rows, program.graph.width
    equalities = np.flatnonzero((rows.lower == rows.upper) & ~program.nonlinear_rows)
    body = rows.body[equalities]
    columns, coefficients = body.matrix.indices, body.matrix.data

    # The one place that gains from raising such a variable is its own equality.
    free = (
        eligible
        & (program.variables.lower == 0)
        & (variable_locks(program)[0][: len(eligible)] == 1)
    )[columns]
    # Where a row has several, take the one declared last, and one without an upper bound first.
    rank = np.where(
        free, columns + len(eligible) * np.isinf(program.variables.upper)[columns], -1.0
    )
    plus = _best_entry(body, np.where(coefficients > 0, rank, -1.0))
    minus = _best_entry(body, np.where(coefficients < 0, rank, -1.0))
    fires = (plus >= 0) & (minus >= 0)
    if not fires.any():
        return None

    entries = np.r_[plus[fires], minus[fires]]
    others = -coefficients
    others[entries] = 0.0
    excess = body.with_entries(others, rows.lower[equalities] - body.constant)[fires]
    parts = Nodes.elementwise(POSITIVE, Affine.stack([excess, excess.scaled(-1.0)]))
    definitions = Affine.selecting(
        width + np.arange(len(parts)), width + len(parts), 1 / np.abs(coefficients[entries])
    )
    every = np.ones(len(entries), bool)
    return Elimination(columns[entries], definitions, parts, equalities[fires], ~every, every)


def _best_entry(body: Affine, rank: Floats) -> Ints:
    """The position of each row's coefficient of highest rank; -1 if all ranks are negative."""
    best = (rank >= 0) & (rank == body.spread(body.largest(rank)))
    return body.largest(np.where(best, np.arange(len(rank)), -1.0), empty=-1.0).astype(np.intp)
