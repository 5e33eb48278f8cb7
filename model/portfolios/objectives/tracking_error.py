"""The distance between the portfolio's returns and those of an index."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import real
from swarmgap.model.portfolios.objectives.base import Objective, by_period, option, period_returns


@dataclass(frozen=True, eq=False)
class TrackingError(Objective):
    """Minimise the mean of ``|r − index|ᵖ`` over the periods, for the portfolio's return r.

    No root is taken, so with p = 2 the value is the square of the usual tracking error.

    Args:
        index: The index's returns, as a Series or an array. Or the name of a column of the
            returns, which is then no asset. Or the path of a file with that one series.
        p: 1 for the mean absolute difference, or 2 for the mean squared difference.
    """

    name = "tracking-error"
    label = "tracking error"
    defined_by = ()

    index: Any = option(None, "The index to track: a column of the data, or a file.", "NAME|FILE")
    p: float = option(1, "The power of the differences, 1 or 2.", "P")

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", real("p", self.p))
        if self.p not in (1, 2):
            raise InputError(f"p={self.p:g} is not allowed for the tracking error. Give 1 or 2.")
        if self.index is None:
            raise InputError(
                "The tracking error needs an index. Give index: its returns, the name of its "
                "column in the data, or a file."
            )

    def expression(self, model: Any, returns: Any) -> Any:
        """``sg.portfolio`` has replaced ``index`` by an array with a return for each period."""
        pairs = zip(period_returns(model, returns), self.index.tolist(), strict=True)
        differences = [own - target for own, target in pairs]
        if self.p == 2:
            return sum(difference**2 for difference in differences) / len(returns)
        model.above = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
        model.below = pyo.Var(model.periods, domain=pyo.NonNegativeReals)
        model.difference = by_period(
            model, (model.above[t] - model.below[t] == one for t, one in enumerate(differences))
        )
        return (sum(model.above.values()) + sum(model.below.values())) / len(returns)
