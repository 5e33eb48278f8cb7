"""A sum of squared positive parts, such as the semivariance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swarmgap.baselines.admm.terms.base import MoreauResidual, OfSizes
from swarmgap.model.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Squares(OfSizes):
    """The cost ``sum(m ** 2)``. Any weights are part of the rows."""

    is_constraint: ClassVar[bool] = False

    def balanced_rho(self, r_norm: float, y_norm: float) -> float:
        """Half the curvature of a square, since about half of the rows have none."""
        return 1.0

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        share = 2 / (2 + rho)
        return lambda v: share * (v if self.absolute else self.sizes(v))

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """Each square is at least ``y m - y² / 4``, for any y ≥ 0."""
        sizes = self.sizes(multipliers)
        return self.signed(sizes, multipliers), np.vecdot(sizes, sizes) / 4

    def value_and_slopes(self, r: Floats) -> tuple[Floats, Floats]:
        """The cost, and its gradient in the sizes m."""
        sizes = self.sizes(r)
        return np.vecdot(sizes, sizes), 2 * sizes
