"""A floor on the modified Sharpe ratio, stated without a division so that it can be proven."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np
import pyomo.core as pyo

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.data.moments import Moments
from swarmgap.model.portfolios.measures import expression_of
from swarmgap.model.portfolios.objectives.modified_sharpe import ModifiedSharpe
from swarmgap.model.portfolios.objectives.variance import Variance
from swarmgap.model.program.program import Program
from swarmgap.model.translation.walk import translate


def margin_over(measure: ModifiedSharpe, block: Any, floor: Any) -> Any:
    """An expression that is not negative exactly where the ratio is at least ``floor``.

    It is concave for a floor of zero or more.
    """
    excess, sigma = block.expected_return - measure.risk_free, block.volatility
    return pyo.Expr_if(floor >= 0, excess - floor * sigma, excess * sigma - floor)


@dataclass(frozen=True, eq=False)
class SharpeRatio:
    """The ratio for reports, since no row holds it. A study keeps no Pyomo model to ask.

    The objective of ``variance`` is σ², and its variables are the weights at ``places``.
    """

    risk_free: float
    variance: Program
    places: Ints

    @staticmethod
    def of(measure: ModifiedSharpe, assets: Any, market: Floats | Moments) -> SharpeRatio:
        model = pyo.ConcreteModel()
        model.assets = pyo.Set(initialize=list(assets))
        model.weight = pyo.Var(model.assets)
        model.risk = pyo.Objective(expr=expression_of(Variance(measure.covariance), model, market))
        translation = translate(model)
        place_of = {id(weight): place for place, weight in enumerate(model.weight.values())}
        places = np.array([place_of[id(weight)] for weight in translation.variables], np.intp)
        return SharpeRatio(measure.risk_free, translation.program, places)

    def at(self, weights: Floats, mean_return: float) -> float | None:
        """The ratio of these weights, or None where it divides by zero."""
        slots = self.variance.evaluator.forward(weights[self.places, None]).slots[:, 0]
        risk = self.variance.objective
        sigma = sqrt(max(float((risk.matrix @ slots + risk.constant)[0]), 0.0))
        if (excess := mean_return - self.risk_free) < 0:
            return excess * sigma
        return excess / sigma if sigma else None
