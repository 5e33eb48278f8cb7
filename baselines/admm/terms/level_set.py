"""A limit on a norm term plus a linear function, such as a cap on risk.

The projection onto ``f(r) + s t <= limit`` is the proximal step of λ (f + s t) for the λ ≥ 0 at
which the constraint is tight. That λ follows the iteration by Newton steps.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.baselines.admm.terms.base import MoreauResidual, Term
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine

_WARM_UP = 5
_TINY = 1e-20


@dataclass(frozen=True, eq=False)
class LevelSet(Term):
    """The constraint ``slope * t + function(r) <= limit``, where ``rows`` gives t and then r.

    The multiplier of t is λ times ``slope``, so t is there even if it is always 0.
    """

    function: NormTerm
    slope: float
    limit: float

    @staticmethod
    def of(function: NormTerm, linear: Affine, limit: float) -> LevelSet:
        """The set ``linear + function <= limit``. The row t gets the length of all the others."""
        size, length = function.multiplier_norm, float(np.linalg.norm(function.rows.matrix.data))
        slope = max(float(np.linalg.norm(linear.matrix.data)) / max(length, _TINY), 1e-3 * size)
        return LevelSet(
            Affine.stack([linear.scaled(1 / slope), function.rows]), function, slope, limit
        )

    def moreau_residual(self, rho: float, first: Floats) -> MoreauResidual:
        function, slope = self.function, self.slope
        least = first.dtype.type(
            1e-12 * float(np.abs(first).max()) / function.multiplier_norm + _TINY
        )
        scale = np.full((len(first), 1), least)
        inner = function.scaled_residual(scale, first[:, 1:])

        def residual(v: Floats) -> Floats:
            t, r = v[:, 0], v[:, 1:]
            value, slopes = function.value_and_slopes(r - inner(r, scale))
            excess = value + slope * (t - slope * scale[:, 0]) - self.limit
            change = excess / (np.vecdot(slopes, slopes) + slope**2)
            # Where λ has removed all of r, the derivative says nothing about how far to go back.
            np.maximum(scale + change[:, None], np.maximum(0.1 * scale, least), out=scale)
            return np.concatenate([slope * scale, inner(r, scale)], axis=1)

        for _ in range(_WARM_UP):
            residual(first)
        return residual

    def minorant(self, multipliers: Floats) -> tuple[Floats, Floats]:
        """For λ ≥ 0 and a minorant y of the function, ``λ (slope t + y r - limit) <= 0`` holds."""
        scale = np.maximum(multipliers[:, :1] / self.slope, 1e-200)
        y = self.function.minorant(multipliers[:, 1:] / scale)[0]
        return np.concatenate([scale * self.slope, scale * y], axis=1), scale[:, 0] * self.limit

    def excess(self, r: Floats) -> tuple[Floats, Floats]:
        """The amount by which the rows miss the constraint, and its subgradient."""
        value, slopes = self.function.value_and_slopes(r[:, 1:])
        slopes = np.c_[np.full(len(r), self.slope), self.function.signed(slopes, r[:, 1:])]
        return value + self.slope * r[:, 0] - self.limit, slopes
