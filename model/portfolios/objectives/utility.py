"""Mean-variance utility."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import one_of, real
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.objectives.base import PortfolioObjective
from swarmgap.model.portfolios.objectives.covariance import ESTIMATES, state_variance


@dataclass(frozen=True)
class Utility(PortfolioObjective):
    """Maximise ``μᵀw − γ/2 · wᵀ Σ w``.

    With ``equal_weights`` this is problem (1), (2) of Boudt and Wan (2019).

    Args:
        risk_aversion: γ, at least 0.
        covariance: ``"sample"`` or ``"ledoit-wolf"``, as for ``Variance``.
    """

    _name: ClassVar[str] = "utility"

    risk_aversion: float = 1.0
    covariance: str = "sample"

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk_aversion", real("risk_aversion", self.risk_aversion, 0))
        one_of("covariance", self.covariance, ESTIMATES)

    def _state(self, model: Any, market: Floats | Moments) -> None:
        risk = self.risk_aversion / 2 * state_variance(model, market, self.covariance)
        model.objective = pyo.Objective(expr=model.expected_return - risk, sense=pyo.maximize)
