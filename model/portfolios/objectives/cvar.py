"""Conditional value at risk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import real
from swarmgap.model.portfolios.objectives.base import Objective, by_period, option, period_returns


def confidence_option() -> Any:
    return option(0.95, "The confidence level, below 1.", "LEVEL")


def checked_confidence(given: Any) -> float:
    if not 0 <= (confidence := real("confidence", given)) < 1:
        raise InputError(
            f"confidence={confidence:g} is out of range. "
            "Give a share from 0 to below 1, such as 0.95 or 95%."
        )
    return confidence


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

    confidence: float = confidence_option()

    def __post_init__(self) -> None:
        object.__setattr__(self, "confidence", checked_confidence(self.confidence))

    def expression(self, model: Any, returns: Any) -> Any:
        losses = period_returns(model, -returns)
        least, most = float(-returns.max()), float(-returns.min())
        if hasattr(model, "max_gross"):  # The weights are then no convex combination.
            most = pyo.value(model.max_gross) * max(most, -least)
            least = -most
        model.threshold = pyo.Var(bounds=(least, most))
        return tail_mean(model, losses, self.confidence)


def tail_mean(model: Any, losses: Sequence[Any], confidence: float) -> Any:
    """The mean of the worst ``1 − confidence`` of the losses, at the best ``model.threshold``."""
    model.shortfall = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
    model.tail = by_period(
        model, (model.shortfall[t] >= loss - model.threshold for t, loss in enumerate(losses))
    )
    return model.threshold + sum(model.shortfall.values()) / ((1 - confidence) * len(losses))
