"""The loss in the worst period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.portfolios.objectives.base import Objective, by_period, period_returns


@dataclass(frozen=True)
class WorstLoss(Objective):
    """Minimise the loss in the worst period, which is the minimax rule of Young (1998).

    The value is negative if the portfolio gains in every period.
    """

    name = "worst-loss"
    label = "worst loss"
    defined_by = ()

    def expression(self, model: Any, returns: Any) -> Any:
        losses = period_returns(model, -returns)
        model.worst = pyo.Var()
        model.scenario = by_period(model, (model.worst >= loss for loss in losses))
        return model.worst
