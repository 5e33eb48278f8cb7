"""Cardinalities: the number of indicators of a group that are on.

The kernel gives each a multiplier of its own, and may branch on it. The rows that state them stay.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from swarmgap.baselines.active_set.formulation import PricedRows
from swarmgap.model.core.arrays import Bools, Ints
from swarmgap.model.core.tolerances import GRID_ROUNDING

_MOST = 24


class Cardinality(NamedTuple):
    members: Ints
    fewest: float
    most: float


def cardinalities(rows: PricedRows, is_indicator: Bools, linked: Ints) -> list[Cardinality]:
    """The largest groups that rows count. If there is none, all ``linked`` indicators form one."""
    body = rows.body
    largest, smallest = body.largest(body.matrix.data), -body.largest(-body.matrix.data)
    counts = ~body.touches(~is_indicator) & (body.lengths > 2) & (largest == smallest)
    found: dict[bytes, Cardinality] = {}
    for row in sorted(np.flatnonzero(counts).tolist(), key=lambda row: -body.lengths[row]):
        members = np.sort(body[row : row + 1].matrix.indices).astype(np.intp)
        _, fewest, most = found.get(members.tobytes(), (members, 0, len(members)))
        limit, is_equality = -body.constant[row] / largest[row], np.isinf(rows.least[row])
        if largest[row] > 0 or is_equality:
            most = min(most, np.floor(limit + GRID_ROUNDING))
        if largest[row] < 0 or is_equality:
            fewest = max(fewest, np.ceil(limit - GRID_ROUNDING))
        found[members.tobytes()] = Cardinality(members, fewest, most)
        if len(found) == _MOST:
            break
    if not found and len(linked) > 2:
        return [Cardinality(linked, 0, len(linked))]
    return list(found.values())
