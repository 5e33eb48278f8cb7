"""The modified Sharpe ratio."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyomo.core as pyo

from swarmgap.model.core.options import real
from swarmgap.model.portfolios.objectives.base import Objective, option
from swarmgap.model.portfolios.objectives.variance import (
    Variance,
    check_estimate,
    covariance_option,
)

if TYPE_CHECKING:
    from swarmgap.model.portfolios.factors import FactorModel


@dataclass(frozen=True)
class ModifiedSharpe(Objective):
    """Maximise ``e / σ`` where the excess return e is not negative, and ``e · σ`` where it is.

    This is (2.4) of Kaucic, Piccotto, Sbaiz and Valentinuz (2022). Unlike the plain ratio, it
    prefers less risk also among portfolios that earn less than the risk-free rate.

    Args:
        risk_free: The risk-free return per period of the data.
        covariance: ``"sample"``, ``"ledoit-wolf"`` or an ``sg.FactorModel``, as for ``Variance``.
    """

    name = "modified-sharpe"
    label = "modified Sharpe ratio"
    sense = "maximize"
    accepts_moments = True
    defined_by = ("expected_return", "volatility")

    risk_free: float = option(0.0, "The risk-free return per period.", "RETURN")
    covariance: str | FactorModel = covariance_option()

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk_free", real("risk_free", self.risk_free))
        check_estimate(self.covariance)

    def expression(self, model: Any, returns: Any) -> Any:
        variance = Variance(self.covariance).expression(model, returns)
        model.volatility = pyo.Expression(expr=pyo.sqrt(variance))
        excess, sigma = model.expected_return - self.risk_free, model.volatility
        return pyo.Expr_if(excess >= 0, excess / sigma, excess * sigma)
