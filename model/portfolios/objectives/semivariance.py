"""The semivariance of the portfolio's return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.portfolios.objectives.base import Objective, by_period, period_returns


@dataclass(frozen=True)
class Semivariance(Objective):
    """Minimise the mean squared shortfall of the return below its mean (Markowitz, 1959).

    The divisor is the number of periods.
    """

    name = "semivariance"
    defined_by = ()

    def expression(self, model: Any, returns: Any) -> Any:
        return sum(below**2 for below in shortfalls_below_mean(model, returns)) / len(returns)


def shortfalls_below_mean(model: Any, returns: Any) -> list[Any]:
    """For each period, a variable that is at least the return's shortfall below its mean."""
    deviations = period_returns(model, returns.mean(axis=0) - returns)
    model.below = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
    model.downside = by_period(model, (model.below[t] >= one for t, one in enumerate(deviations)))
    return list(model.below.values())
