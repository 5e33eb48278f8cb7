"""Linear constraints."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarmgap.baselines.admm.terms.base import MoreauResidual, Term
from swarmgap.model.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Interval(Term):
    """The constraints ``sides[0] <= r <= sides[1]``, on rows without a constant.

    If the rows are combinations of others, ``origins`` holds the factors of each.
    """

    sides: Floats
    origins: Floats | None = None

    @cached_property
    def matrix(self) -> Floats:
        return np.asarray(self.rows.matrix.toarray())

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        lower, upper = self.sides.astype(first.dtype)
        return lambda v: v - np.minimum(np.maximum(v, lower), upper)

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        sides = np.where(multipliers > 0, self.sides[1], self.sides[0])
        usable = np.isfinite(sides)
        return multipliers * usable, np.vecdot(multipliers, np.where(usable, sides, 0.0))
