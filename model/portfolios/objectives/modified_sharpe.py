"""The modified Sharpe ratio."""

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
class ModifiedSharpe(PortfolioObjective):
    """Maximise ``e / σ`` where the excess return e is not negative, and ``e · σ`` where it is.

    This is (2.4) of Kaucic, Piccotto, Sbaiz and Valentinuz (2022). Unlike the plain ratio, it
    prefers less risk also among portfolios that earn less than the risk-free rate.

    Args:
        risk_free: The risk-free return per period of the data.
        covariance: ``"sample"`` or ``"ledoit-wolf"``, as for ``Variance``.
    """

    _name: ClassVar[str] = "modified-sharpe"

    risk_free: float = 0.0
    covariance: str = "sample"

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk_free", real("risk_free", self.risk_free))
        one_of("covariance", self.covariance, ESTIMATES)

    def _state(self, model: Any, market: Floats | Moments) -> None:
        variance = state_variance(model, market, self.covariance)
        model.volatility = pyo.Expression(expr=pyo.sqrt(variance))
        excess, sigma = model.expected_return - self.risk_free, model.volatility
        ratio = pyo.Expr_if(excess >= 0, excess / sigma, excess * sigma)
        model.objective = pyo.Objective(expr=ratio, sense=pyo.maximize)
