"""Boudt and Wan (2019), section 2.2: choose K of 500 uncorrelated assets, at equal weights.

Only the first K have a return, so they are the optimum. ``stylised.py:k10`` has K = 10.
"""

from functools import partial

import pyomo.environ as pyo

ASSETS, MEAN, VOLATILITY, RISK_AVERSION = 500, 0.03, 0.15, 10


def _choose(count: int) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.held = pyo.Var(range(ASSETS), within=pyo.Binary)
    model.cardinality = pyo.Constraint(expr=sum(model.held.values()) == count)
    mean = sum(MEAN * model.held[asset] for asset in range(count)) / count
    variance = VOLATILITY**2 / count  # the same for every choice
    model.utility = pyo.Objective(expr=mean - RISK_AVERSION / 2 * variance, sense=pyo.maximize)
    return model


def rightly_chosen(utility: float, count: int) -> float:
    """The share of the first K assets in a choice that has this utility."""
    return (utility + RISK_AVERSION / 2 * VOLATILITY**2 / count) / MEAN


k10, k15, k20, k30, k40, k50 = (partial(_choose, count) for count in (10, 15, 20, 30, 40, 50))
