"""The mean absolute deviation of the portfolio's return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from swarmgap.model.portfolios.objectives.base import Objective
from swarmgap.model.portfolios.objectives.semivariance import shortfalls_below_mean


@dataclass(frozen=True)
class MAD(Objective):
    """Minimise the mean absolute deviation of the return from its mean (Konno and Yamazaki, 1991).

    The deviations sum to zero, so this is twice the mean shortfall, which needs half the rows.
    """

    name = "mad"
    label = "mean absolute deviation"
    defined_by = ()

    def expression(self, model: Any, returns: Any) -> Any:
        return 2 / len(returns) * sum(shortfalls_below_mean(model, returns))
