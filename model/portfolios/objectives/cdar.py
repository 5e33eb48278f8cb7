"""Conditional drawdown at risk."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.portfolios.objectives.base import Objective
from swarmgap.model.portfolios.objectives.cvar import (
    checked_confidence,
    confidence_option,
    tail_mean,
)
from swarmgap.model.portfolios.objectives.max_drawdown import drawdowns


@dataclass(frozen=True)
class CDaR(Objective):
    """Minimise the mean drawdown in the worst ``1 − confidence`` of the periods.

    Returns are not compounded, as in Chekhlov, Uryasev and Zabarankin (2005).

    Args:
        confidence: From 0 to below 1.
    """

    name = "cdar"
    label = "CDaR"
    defined_by = ()

    confidence: float = confidence_option()

    def __post_init__(self) -> None:
        object.__setattr__(self, "confidence", checked_confidence(self.confidence))

    def expression(self, model: Any, returns: Any) -> Any:
        falls = drawdowns(model, returns)
        model.threshold = pyo.Var(domain=pyo.NonNegativeReals)
        return tail_mean(model, falls, self.confidence)
