"""Recognises variables that have a least solution once the other variables are fixed.

Start times, makespans, tardiness and the ranks of Miller, Tucker and Zemlin (1960) are of this
kind. Each row holds at most one of them up, by the others. If none lowers the cost by rising, the
least solution is the best one, and a longest-path computation finds it.
"""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.rows import LinearRows
from swarmgap.model.core.arrays import Bools, Floats


def monotone_sign(
    rows: LinearRows, derived: Bools, costs: Floats, lower: Floats, upper: Floats
) -> float:
    """1 if the ``derived`` variables have a least solution, -1 for a greatest one, or else 0."""
    sides = rows.sides
    marked = derived[sides.columns]
    for sign, floor in ((1.0, lower), (-1.0, upper)):
        values = sign * sides.values * marked
        held, holding = values < 0, values > 0
        heads, tails = sides.total(held), sides.total(holding)
        if np.any(sign * costs[derived] < 0) or np.isinf(floor[derived]).any() or np.any(heads > 1):
            continue
        # Only differences may form cycles. Other rows could approach their solution for ever.
        is_difference = (tails == 1) & (np.abs(sides.total(values)) < 1e-12)
        holds_others = np.zeros(len(derived), bool)
        holds_others[sides.columns[holding & (heads > 0)[sides.owner]]] = True
        risky = held & ((tails > 0) & ~is_difference)[sides.owner]
        if not holds_others[sides.columns[risky]].any():
            return sign
    return 0.0
