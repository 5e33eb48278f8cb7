"""The variance of the portfolio's return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from swarmgap.model.core.options import one_of
from swarmgap.model.portfolios.objectives.base import Objective, option

ESTIMATES = ("sample", "ledoit-wolf")


def covariance_option() -> Any:
    """The field that chooses the estimate of the covariance."""
    return option("sample", f"The estimate: {' or '.join(ESTIMATES)}.", "NAME")


@dataclass(frozen=True)
class Variance(Objective):
    """Minimise ``wᵀ Σ w``, the variance per period of the portfolio's return.

    Args:
        covariance: Σ, which may be singular. ``"sample"`` is that of ``sg.Moments``, or of T
            returns with the divisor T − 1. ``"ledoit-wolf"`` shrinks the latter towards a constant
            correlation (Ledoit and Wolf, 2004).
    """

    name = "variance"
    accepts_moments = True
    defined_by = ()

    covariance: str = covariance_option()

    def __post_init__(self) -> None:
        one_of("covariance", self.covariance, ESTIMATES)

    def expression(self, model: Any, returns: Any) -> Any:
        from swarmgap.model.portfolios.objectives.covariance import state_variance

        return state_variance(model, returns, self.covariance)
