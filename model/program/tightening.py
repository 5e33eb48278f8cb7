"""Variable bounds that the constraints imply."""

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.tolerances import BOUND_PADDING
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.analysis import ranges
from swarmgap.model.program.program import Program

_ROUNDS = 20


def implied_bounds(program: Program) -> tuple[Floats, Floats]:
    """A box that holds every point of the continuous relaxation.

    Each row bounds each of its linear terms by the range of the others. This repeats while it
    turns an infinite bound into a finite one.
    """
    sides, count = program.rows.as_inequalities()[0], len(program.variables)
    slots, coefficients = sides.matrix.indices, sides.matrix.data
    caps, floors = (slots < count) & (coefficients > 0), (slots < count) & (coefficients < 0)
    lower, upper = program.variables.lower.copy(), program.variables.upper.copy()
    for _ in range(_ROUNDS):
        open_ends = np.isinf(lower).sum() + np.isinf(upper).sum()
        box = ranges(program.graph, lower, upper)
        with np.errstate(over="ignore"):
            limits = _room(sides, sides.term_ranges(box.lower, box.upper)[0]) / coefficients
        np.minimum.at(upper, slots[caps], limits[caps])
        np.maximum.at(lower, slots[floors], limits[floors])
        if np.isinf(lower).sum() + np.isinf(upper).sum() in (0, open_ends):
            break
    # An empty box proves infeasibility only up to rounding; that is for a solver to say.
    empty = lower > upper
    lower[empty], upper[empty] = program.variables.lower[empty], program.variables.upper[empty]
    return lower, upper


def _room(sides: Affine, minima: Floats) -> Floats:
    """The upper bound on each term of ``sides <= 0`` when all others are at their ``minima``."""
    row = sides.row_of_entry
    endless = ~np.isfinite(minima)
    finite = np.where(endless, 0.0, minima)
    others = (sides.total(finite) + sides.constant)[row] - finite
    # Taking a term back out of its row's sum loses digits, unless the row has nothing else.
    size = (sides.total(np.abs(finite)) + np.abs(sides.constant))[row]
    alone = (sides.lengths == 1)[row]
    room = np.where(alone, -sides.constant[row], BOUND_PADDING * size - others)
    no_others = (sides.total(finite != 0)[row] == (finite != 0)) & (sides.constant[row] == 0)
    room[no_others] = 0.0
    return np.where(sides.total(endless)[row] > endless, np.inf, room)
