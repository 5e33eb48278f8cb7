"""The two-sided coherent risk measure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import real
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.objectives.base import (
    PortfolioObjective,
    period_returns,
    weighted_sum,
)


@dataclass(frozen=True)
class TwoSided(PortfolioObjective):
    """Minimise ``a·‖(r − E r)⁺‖₁ + (1 − a)·‖(r − E r)⁻‖ₚ − E r`` of the portfolio's return r.

    This is the measure of Chen and Wang (2008), stated as model (A.1) of Corazza, di Tollo,
    Fasano and Pesenti (2021): ``beta[t]`` and ``gamma[t]`` are the parts of period t's return
    above and below the mean, and the norms are sample means over the periods.

    Args:
        a: The weight of the upper tail, from 0 to 1.
        p: The order of the lower tail's norm, at least 1. A higher p fears large losses more.
    """

    _name: ClassVar[str] = "two-sided"

    a: float = 0.5
    p: float = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "a", real("a", self.a, 0, 1))
        object.__setattr__(self, "p", real("p", self.p, 1))

    def _state(self, model: Any, market: Floats | Moments) -> None:
        market = period_returns(market, self._name)
        a, p, count = self.a, self.p, len(market)
        deviations, weights = market - market.mean(axis=0), list(model.weight.values())

        model.periods = pyo.Set(initialize=range(count))
        model.beta = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
        model.gamma = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
        # A function as the rule would keep the model from being pickled.
        rows = {
            t: model.beta[t] - model.gamma[t] == weighted_sum(deviation, weights)
            for t, deviation in enumerate(deviations)
        }
        model.deviation = pyo.Constraint(model.periods, rule=rows)

        risk = a / count * sum(model.beta.values()) - model.expected_return
        if a < 1:
            downside = sum(gamma**p for gamma in model.gamma.values()) ** (1 / p)
            risk += (1 - a) / count ** (1 / p) * downside
        model.objective = pyo.Objective(expr=risk, sense=pyo.minimize)
