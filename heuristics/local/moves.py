"""The add, drop and swap moves of indicators that the cardinality limits allow."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Ints

NONE = -1
"""The index that stands for no entering, or no leaving, indicator."""


def indicator_moves(
    entering: int, leaving: int, cardinality: int, min_cardinality: int, max_cardinality: int
) -> tuple[Ints, Ints]:
    """For each move, its index among the ``entering`` and among the ``leaving`` candidates.

    ``cardinality`` indicators are on before the move.
    """
    enters, leaves = np.reshape(np.meshgrid(np.r_[NONE:entering], np.r_[NONE:leaving]), (2, -1))
    adds, drops = enters != NONE, leaves != NONE
    after = cardinality + adds.astype(int) - drops
    allowed = (min_cardinality <= after) & (after <= max_cardinality) & (adds | drops)
    return enters[allowed], leaves[allowed]
