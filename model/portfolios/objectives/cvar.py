"""Conditional value at risk."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import real
from swarmgap.model.portfolios.objectives.base import Objective, option, weighted_sum


@dataclass(frozen=True)
class CVaR(Objective):
    """Minimise the mean loss in the worst ``1 − confidence`` of the periods.

    It is stated as by Rockafellar and Uryasev (2000): ``shortfall[t]`` is the part of period t's
    loss beyond ``threshold``, which at the optimum is the value at risk.

    Args:
        confidence: From 0 to below 1.
    """

    name = "cvar"
    label = "CVaR"
    defined_by = ("tail",)

    confidence: float = option(0.95, "The confidence level, below 1.", "LEVEL")

    def __post_init__(self) -> None:
        object.__setattr__(self, "confidence", real("confidence", self.confidence))
        if not 0 <= self.confidence < 1:
            raise InputError(
                f"confidence={self.confidence:g} is out of range. "
                "Give a share from 0 to below 1, such as 0.95 or 95%."
            )

    def expression(self, model: Any, returns: Any) -> Any:
        losses, weights = -returns, list(model.weight.values())
        model.periods = pyo.Set(initialize=range(len(losses)))
        model.threshold = pyo.Var(bounds=(float(losses.min()), float(losses.max())))
        model.shortfall = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
        # A function as the rule would keep the model from being pickled.
        rows = {
            t: model.shortfall[t] >= weighted_sum(loss, weights) - model.threshold
            for t, loss in enumerate(losses)
        }
        model.tail = pyo.Constraint(model.periods, rule=rows)
        beyond = sum(model.shortfall.values()) / ((1 - self.confidence) * len(losses))
        return model.threshold + beyond
