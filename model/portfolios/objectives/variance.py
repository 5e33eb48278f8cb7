"""The variance of the portfolio's return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import one_of
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.objectives.base import PortfolioObjective
from swarmgap.model.portfolios.objectives.covariance import ESTIMATES, state_variance


@dataclass(frozen=True)
class Variance(PortfolioObjective):
    """Minimise ``wᵀ Σ w``, the variance per period of the portfolio's return.

    Args:
        covariance: Σ, which may be singular. ``"sample"`` is that of ``sg.Moments``, or of T
            returns with the divisor T − 1. ``"ledoit-wolf"`` shrinks the latter towards a constant
            correlation (Ledoit and Wolf, 2004).
    """

    _name: ClassVar[str] = "variance"

    covariance: str = "sample"

    def __post_init__(self) -> None:
        one_of("covariance", self.covariance, ESTIMATES)

    def _state(self, model: Any, market: Floats | Moments) -> None:
        risk = state_variance(model, market, self.covariance)
        model.objective = pyo.Objective(expr=risk, sense=pyo.minimize)
