"""The two-sided coherent risk measure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.core.options import real
from swarmgap.model.portfolios.objectives.base import Objective, by_period, option, period_returns


@dataclass(frozen=True)
class TwoSided(Objective):
    """Minimise ``a·‖(r − E r)⁺‖₁ + (1 − a)·‖(r − E r)⁻‖ₚ − E r`` of the portfolio's return r.

    This is the measure of Chen and Wang (2008), stated as model (A.1) of Corazza, di Tollo,
    Fasano and Pesenti (2021): ``beta[t]`` and ``gamma[t]`` are the parts of period t's return
    above and below the mean, and the norms are sample means over the periods.

    Args:
        a: The weight of the upper tail, from 0 to 1.
        p: The order of the lower tail's norm, at least 1. A higher p fears large losses more.
    """

    name = "two-sided"
    label = "two-sided risk"
    defined_by = ("expected_return", "deviation")

    a: float = option(0.5, "The weight of the upper tail, 0 to 1.", "A")
    p: float = option(2, "The order of the lower tail, 1 or more.", "P")

    def __post_init__(self) -> None:
        object.__setattr__(self, "a", real("a", self.a, 0, 1))
        object.__setattr__(self, "p", real("p", self.p, 1))

    def expression(self, model: Any, returns: Any) -> Any:
        a, p, count = self.a, self.p, len(returns)
        deviations = period_returns(model, returns - returns.mean(axis=0))
        model.beta = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
        model.gamma = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
        model.deviation = by_period(
            model, (model.beta[t] - model.gamma[t] == one for t, one in enumerate(deviations))
        )

        risk = a / count * sum(model.beta.values()) - model.expected_return
        if a < 1:
            downside = sum(gamma**p for gamma in model.gamma.values()) ** (1 / p)
            risk += (1 - a) / count ** (1 / p) * downside
        return risk
