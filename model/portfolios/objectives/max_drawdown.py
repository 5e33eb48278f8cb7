"""The greatest drawdown."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.portfolios.objectives.base import Objective, by_period, period_returns


@dataclass(frozen=True)
class MaxDrawdown(Objective):
    """Minimise the deepest fall of the summed returns from an earlier peak, or from the start.

    Returns are not compounded, as in Chekhlov, Uryasev and Zabarankin (2005).
    """

    name = "max-drawdown"
    label = "maximum drawdown"
    defined_by = ()

    def expression(self, model: Any, returns: Any) -> Any:
        falls = drawdowns(model, returns)
        model.deepest = pyo.Var(domain=pyo.NonNegativeReals)
        model.depth = by_period(model, (model.deepest >= fall for fall in falls))
        return model.deepest


def drawdowns(model: Any, returns: Any) -> list[Any]:
    """For each period, a variable that is at least its drawdown."""
    losses = period_returns(model, -returns)
    model.drawdown = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
    falls = list(model.drawdown.values())
    steps = zip(falls, [0, *falls[:-1]], losses, strict=True)
    model.recursion = by_period(model, (fall >= loss + before for fall, before, loss in steps))
    return falls
