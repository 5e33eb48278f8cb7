"""The variance of the portfolio's return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from swarmgap.model.core.options import one_of
from swarmgap.model.portfolios.objectives.base import Objective, option

if TYPE_CHECKING:
    from swarmgap.model.portfolios.factors import FactorModel

ESTIMATES = ("sample", "ledoit-wolf")


def covariance_option() -> Any:
    """The field that chooses the estimate of the covariance."""
    return option("sample", f"The estimate: {' or '.join(ESTIMATES)}.", "NAME")


def check_estimate(covariance: object) -> None:
    from swarmgap.model.portfolios.factors import FactorModel

    if not isinstance(covariance, FactorModel):
        one_of("covariance", covariance, ESTIMATES)


@dataclass(frozen=True)
class Variance(Objective):
    """Minimise ``wᵀ Σ w``, the variance per period of the portfolio's return.

    Args:
        covariance: Σ, which may be singular. ``"sample"`` is that of ``sg.Moments``, or of T
            returns with the divisor T − 1. ``"ledoit-wolf"`` shrinks the latter towards a constant
            correlation (Ledoit and Wolf, 2004). An ``sg.FactorModel`` gives Σ in factor form.
    """

    name = "variance"
    accepts_moments = True
    defined_by = ()

    covariance: str | FactorModel = covariance_option()  # noqa: RUF009 - it is a field

    def __post_init__(self) -> None:
        check_estimate(self.covariance)

    def expression(self, model: Any, returns: Any) -> Any:
        from swarmgap.model.portfolios.objectives.covariance import state_variance

        return state_variance(model, returns, self.covariance)
