"""A limit on a sum of absolute values or of positive parts, whose projection is a sort."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.baselines.admm.terms.base import MoreauResidual, OfSizes, water_level
from swarmgap.model.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class L1Ball(OfSizes):
    """The constraint ``sum(m) <= radius``, as on turnover."""

    radius: float

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        def residual(v: Floats) -> Floats:
            sizes = self.sizes(v)
            return self.signed(np.minimum(sizes, water_level(sizes, self.radius)), v)

        return residual

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        sizes = self.sizes(multipliers)
        return self.signed(sizes, multipliers), self.radius * sizes.max(axis=1)

    def excess(self, r: Floats) -> tuple[Floats, Floats]:
        """The amount by which the rows miss the constraint, and its subgradient."""
        sizes = self.sizes(r)
        return sizes.sum(axis=1) - self.radius, np.sign(r) * (sizes > 0)
