"""What a portfolio objective must provide, and the means to state it quickly."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from pyomo.core.expr import LinearExpression

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.data.moments import Moments


class PortfolioObjective(ABC):
    """A frozen dataclass whose fields are the objective's options."""

    _name: ClassVar[str]
    """The value of ``--objective``."""

    @abstractmethod
    def _state(self, model: Any, market: Floats | Moments) -> None:
        """Add ``model.objective`` and all that it needs. Returns are periods × assets."""


def period_returns(market: Floats | Moments, objective: str) -> Floats:
    if isinstance(market, Moments):
        raise InputError(
            f"The {objective} objective needs the return of each period, which a mean and a "
            "covariance do not give. Use prices or returns, or the objective variance "
            "(sg.Variance() in Python)."
        )
    return market


def weighted_sum(coefficients: Floats, variables: Sequence[Any]) -> Any:
    """``sum(c * v)``, built far faster than by Pyomo's operators on NumPy numbers."""
    return LinearExpression(linear_coefs=coefficients.tolist(), linear_vars=variables)
