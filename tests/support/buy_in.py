"""Seeded mean-variance instances with buy-in thresholds, like Frangioni and Gentile's (2006)."""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo


class BuyIn(NamedTuple):
    """Minimise xᵀQx with Σx = 1 and μᵀx ≥ ρ, where each x is 0 or between its two limits."""

    covariance: np.ndarray
    means: np.ndarray
    min_return: float
    lower: np.ndarray
    upper: np.ndarray


def buy_in_data(assets, seed=0):
    """Q is diagonally dominant. With few assets, the return may be out of reach."""
    rng = np.random.default_rng(seed)
    above = np.triu(rng.uniform(1, 10, (assets, assets)), 1)
    return BuyIn(
        above + above.T + np.diag(rng.uniform(10 * assets, 20 * assets, assets)),
        rng.uniform(0.002, 0.01, assets),
        float(rng.uniform(0.002, 0.01)),
        rng.uniform(0.075, 0.125, assets),
        rng.uniform(0.375, 0.425, assets),
    )


def buy_in_model(assets, max_assets=None, seed=0):
    covariance, means, min_return, lower, upper = (
        np.asarray(part).tolist() for part in buy_in_data(assets, seed)
    )
    model = pyo.ConcreteModel()
    model.assets = pyo.RangeSet(0, assets - 1)
    model.weight = weight = pyo.Var(model.assets, bounds=(0, 1))
    model.held = held = pyo.Var(model.assets, domain=pyo.Binary)

    def dot(coefficients):
        return pyo.quicksum(c * weight[i] for i, c in enumerate(coefficients))

    model.budget = pyo.Constraint(expr=sum(weight.values()) == 1)
    model.return_floor = pyo.Constraint(expr=dot(means) >= min_return)
    model.buy_in = pyo.Constraint(range(assets), rule=lambda _, i: weight[i] >= lower[i] * held[i])
    model.cap = pyo.Constraint(range(assets), rule=lambda _, i: weight[i] <= upper[i] * held[i])
    if max_assets is not None:
        model.cardinality = pyo.Constraint(expr=sum(held.values()) <= max_assets)
    model.objective = pyo.Objective(
        expr=pyo.quicksum(weight[i] * dot(row) for i, row in enumerate(covariance))
    )
    return model
