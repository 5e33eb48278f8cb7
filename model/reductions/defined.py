"""Defined variables: from ``c * y + f == b`` with a constant c ≠ 0, take ``y = (b - f) / c``.

f must not depend on y. The bounds of y stay as constraints, unless the range of f implies them.
This removes "objective variables" and named intermediate results.
"""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Bools
from swarmgap.model.core.tolerances import SMALLEST_PIVOT
from swarmgap.model.program.analysis import ranges
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.independence import Definitions
from swarmgap.model.reductions.substitution import Elimination

_FREE_FILL = 50_000


def defined_variables(program: Program, eligible: Bools) -> Elimination | None:
    rows, variables, graph = program.rows, program.variables, program.graph
    equalities = np.flatnonzero(rows.lower == rows.upper)
    body = rows.body[equalities].shifted(-rows.lower[equalities])
    slots, owner, sizes = body.matrix.indices, body.row_of_entry, np.abs(body.matrix.data)
    may_go = np.r_[eligible, np.zeros(len(graph.nodes), bool)][slots]
    may_go &= sizes >= SMALLEST_PIVOT * body.spread(body.largest(sizes))
    if not may_go.any():
        return None

    definitions = Definitions(graph, body)
    entries = np.flatnonzero(may_go & ~definitions.circular)
    columns = slots[entries]
    bounds = np.isfinite(variables.lower).astype(int) + np.isfinite(variables.upper)
    # A row with two variables that are only non-negative may yet turn out to be a split.
    in_row = np.bincount(owner[entries], minlength=len(body))[owner[entries]]
    split_like = (in_row == 2) & (variables.lower[columns] == 0)
    if not split_like.all():
        entries, columns = entries[~split_like], columns[~split_like]

    # Substituting must not make the Program much denser than it is.
    parts = (program.objective, rows.body, graph.nodes.arguments)
    uses = np.bincount(np.concatenate([part.matrix.indices for part in parts]))
    fill = (uses[columns] - 1) * (body.lengths[owner[entries]] - 2)
    in_equalities = np.bincount(slots)[columns]
    order = np.lexsort((-columns, in_equalities, bounds[columns]))
    pairs = zip(columns[order].tolist(), owner[entries[order]].tolist(), strict=True)
    taken = order[definitions.independent((column, [row]) for column, row in pairs)]
    taken = taken[np.argsort(fill[taken], kind="stable")]
    taken = taken[np.cumsum(fill[taken]) <= uses.sum() + _FREE_FILL]
    if not taken.size:
        return None

    entries, columns = entries[taken], columns[taken]
    values = body.without(entries)[owner[entries]].scaled(-1 / body.matrix.data[entries])
    box = ranges(graph, variables.lower, variables.upper)
    minimum, maximum = values.activity_bounds(box.lower, box.upper)
    return Elimination(
        columns.astype(np.intp),
        values,
        Nodes((), np.zeros(0, np.intp), values[:0]),
        equalities[owner[entries]],
        minimum < variables.lower[columns],
        maximum > variables.upper[columns],
    )
