"""The variance of the portfolio's return.

A definite covariance is stated as a quadratic form. Rounding could make a singular one indefinite,
so that is stated as a sum of squares, which is convex as written.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pyomo.core as pyo

from swarmgap.model.arrays import Floats
from swarmgap.model.data.moments import Moments, covariance_root
from swarmgap.model.portfolios.objective import PortfolioObjective, weighted_sum
from swarmgap.model.program.semidefinite import LARGEST_DENSE, square_root


@dataclass(frozen=True)
class Variance(PortfolioObjective):
    """Minimise ``wᵀ Σ w``, the variance per period of the portfolio's return.

    Σ is the covariance of ``sg.Moments``, or the sample covariance of T returns with the divisor
    T − 1. It may be singular.
    """

    _name: ClassVar[str] = "variance"

    def _state(self, model: Any, market: Floats | Moments) -> None:
        weights = list(model.weight.values())
        if isinstance(market, Moments):
            risk = _of_covariance(market.covariance.to_numpy(), weights)
        else:
            # Taking off the first period leaves a constant column exactly zero.
            shifted = market - market[0]
            deviations = (shifted - shifted.mean(axis=0)) / np.sqrt(len(market) - 1)
            is_short = len(market) < len(weights)
            risk = None if is_short else _of_covariance(deviations.T @ deviations, weights)
            risk = _sum_of_squares(deviations, weights) if risk is None else risk
        model.objective = pyo.Objective(expr=risk, sense=pyo.minimize)


def _of_covariance(covariance: Floats, weights: list[Any]) -> Any:
    """``wᵀ Σ w``; None if rounding has left Σ indefinite."""
    root = square_root(covariance)
    risky = np.count_nonzero(covariance.diagonal())
    if root is not None and len(root) == risky <= LARGEST_DENSE:
        rows = zip(weights, covariance, strict=True)
        return sum(weight * weighted_sum(row, weights) for weight, row in rows)
    root = covariance_root(covariance) if root is None else root
    return None if root is None else _sum_of_squares(root, weights)


def _sum_of_squares(rows: Floats, weights: list[Any]) -> Any:
    return sum(weighted_sum(row, weights) ** 2 for row in rows)
