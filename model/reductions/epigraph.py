"""Epigraph variables: from ``s >= f1, s >= f2, ...`` take ``s = max(f1, f2, ...)``.

The lower bound of s is one of the f. Every other solution of those rows raises s. So if neither
the objective nor any other row can gain from raising it, the maximum is as good as any. This
removes the helper variables of turnover, MAD and CVaR. The mirror image gives ``s = min(...)``.
"""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import variable_locks
from swarmgap.model.program.elementwise import ABS, POSITIVE
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.multivariate import Maximum
from swarmgap.model.program.program import Program
from swarmgap.model.reductions.independence import Definitions
from swarmgap.model.reductions.substitution import Elimination


def epigraph_variables(program: Program, eligible: Bools) -> Elimination | None:
    return _eliminate(program, eligible, 1.0)


def hypograph_variables(program: Program, eligible: Bools) -> Elimination | None:
    return _eliminate(program, eligible, -1.0)


def _eliminate(program: Program, eligible: Bools, sign: float) -> Elimination | None:
    """Eliminate the variables s for which the rows bound ``sign * s`` from below."""
    rows, count = program.rows, len(program.variables)
    one_sided = np.flatnonzero(np.isfinite(rows.lower) != np.isfinite(rows.upper))
    may_go = np.concatenate([eligible, np.zeros(rows.body.width - count, bool)])
    if not rows.body.touches(may_go)[one_sided].any():
        return None
    sides, row, _ = rows[one_sided].as_inequalities()
    slots, owner = sides.matrix.indices, sides.row_of_entry
    entries = np.flatnonzero(may_go[slots])
    entries = entries[sign * sides.matrix.data[entries] < 0]
    if not entries.size:
        return None

    entries = entries[np.argsort(slots[entries], kind="stable")]
    numbers = np.bincount(slots[entries], minlength=count)
    lengths = np.bincount(slots[entries], sides.lengths[owner[entries]], count)
    # Only its own rows gain from raising it, and they are more than plain bounds.
    fires = (numbers == variable_locks(program)[sign < 0][:count]) & (lengths > numbers)
    if not fires.any():
        return None
    definitions = Definitions(program.graph, sides)
    fires &= np.bincount(slots[entries], definitions.circular[entries], count) == 0

    # Short definitions first: CVaR's shortfalls go, and its threshold remains. A variable that is
    # bounded on the far side too is less likely a helper, and comes last.
    candidates = np.flatnonzero(fires)[::-1]
    capped = np.isfinite(program.variables.upper if sign > 0 else program.variables.lower)
    candidates = candidates[np.lexsort((lengths[candidates], capped[candidates]))]
    starts, owners = index_pointers(numbers), owner[entries].tolist()
    spans = zip(
        *(a.tolist() for a in (candidates, starts[candidates], starts[candidates + 1])), strict=True
    )
    taken = definitions.independent((s, owners[first:end]) for s, first, end in spans)
    if not taken.size:
        return None

    columns = np.sort(candidates[taken])
    entries = entries[concatenated_ranges(starts[columns], numbers[columns])]
    floors = sides.without(entries)[owner[entries]].scaled(1 / np.abs(sides.matrix.data[entries]))
    own = program.variables.lower[columns] if sign > 0 else -program.variables.upper[columns]
    nodes, maxima = _maxima(floors, numbers[columns], own)
    raised = np.full(len(columns), sign > 0)
    return Elimination(
        columns, maxima.scaled(sign), nodes, one_sided[row[owner[entries]]], ~raised, raised
    )


def _maxima(floors: Affine, numbers: Ints, constants: Floats) -> tuple[Nodes, Affine]:
    """The maximum of each segment of ``floors`` and its constant, in its simplest form."""
    width, starts = floors.width, index_pointers(numbers)[:-1]
    plain, positive = (numbers == 1) & np.isinf(constants), (numbers == 1) & (constants == 0)
    mirrored = (numbers == 2) & (constants <= 0)
    total = floors[starts[mirrored]] + floors[starts[mirrored] + 1]
    mirrored[mirrored] = (total.total(total.matrix.data != 0) == 0) & (total.constant == 0)
    general = ~plain & ~positive & ~mirrored

    has_constant = general & np.isfinite(constants)
    flat = Affine.selecting(np.zeros(len(numbers), np.intp), width).scaled(0.0)
    pool = Affine.stack([floors, flat.shifted(np.where(has_constant, constants, 0.0))])
    member = np.r_[np.repeat(np.arange(len(numbers)), numbers), np.arange(len(numbers))]
    is_wanted = np.r_[np.repeat(~plain, numbers), has_constant]
    is_wanted[starts[mirrored] + 1] = False
    wanted, operators = np.flatnonzero(is_wanted), (Maximum(), POSITIVE, ABS)
    nodes = Nodes(
        tuple(operators[kind] for kind in (positive + 2 * mirrored)[~plain]),
        (numbers + has_constant - mirrored)[~plain],
        pool[wanted[np.argsort(member[wanted], kind="stable")]],
    )
    results = Affine.selecting(width + np.arange(len(nodes)), width + len(nodes))
    source = np.where(plain, starts, len(floors) + np.cumsum(~plain) - 1)
    return nodes, Affine.stack([floors, results])[source]
