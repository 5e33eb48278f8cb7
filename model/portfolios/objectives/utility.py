"""Mean-variance utility."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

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
class Utility(Objective):
    """Maximise ``μᵀw − γ/2 · wᵀ Σ w``.

    With ``equal_weights`` this is problem (1), (2) of Boudt and Wan (2019).

    Args:
        risk_aversion: γ, at least 0.
        covariance: ``"sample"``, ``"ledoit-wolf"`` or an ``sg.FactorModel``, as for ``Variance``.
    """

    name = "utility"
    sense = "maximize"
    accepts_moments = True

    risk_aversion: float = option(1.0, "The risk aversion, 0 or more.", "GAMMA")
    covariance: str | FactorModel = covariance_option()

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk_aversion", real("risk_aversion", self.risk_aversion, 0))
        check_estimate(self.covariance)

    def expression(self, model: Any, returns: Any) -> Any:
        variance = Variance(self.covariance).expression(model, returns)
        return model.expected_return - self.risk_aversion / 2 * variance
