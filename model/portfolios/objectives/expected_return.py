"""The mean return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from swarmgap.model.portfolios.objectives.base import Objective


@dataclass(frozen=True)
class ExpectedReturn(Objective):
    """Maximise the mean return per period. It is meant to be used with risk limits."""

    name = "expected-return"
    label = "expected return"
    sense = "maximize"
    accepts_moments = True

    def expression(self, model: Any, returns: Any) -> Any:
        return model.expected_return
