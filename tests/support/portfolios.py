"""The portfolio problem written out without swarmgap, and small instances of it."""

from itertools import combinations

import numpy as np
from scipy.optimize import minimize

import swarmgap as sg
from support.shared import SHARED
from swarmgap.model.data.synthetic import synthetic_returns
from swarmgap.model.portfolios.sources import load_model

LIMITS = {"min_assets": 2, "max_assets": 4, "min_weight": 0.1, "max_weight": 0.6}
LIMIT_NAMES = (*LIMITS, "min_return")


def small_returns(seed=0, assets=7, periods=40):
    return synthetic_returns(assets, periods, seed)


def small_limits(returns):
    return LIMITS | {"min_return": float(returns.mean().quantile(0.6))}


def small_model(seed=0, a=0.5, p=2, **changes):
    returns = small_returns(seed)
    return sg.portfolio(returns, sg.TwoSided(a, p), **small_limits(returns) | changes)


def reference_model(instance):
    options = {key: instance[key] for key in instance.keys() - {"id", "data", "expect"}}
    if "holdings" in options:
        options["holdings"] = SHARED / options["holdings"]
    return load_model([SHARED / instance["data"]], options)


def two_sided_risk(returns, x, a, p):
    """Equation (13) of Corazza, di Tollo, Fasano and Pesenti (2021)."""
    r = np.asarray(returns) @ x
    above, below = np.maximum(r - r.mean(), 0), np.maximum(r.mean() - r, 0)
    return a * above.mean() + (1 - a) * np.mean(below**p) ** (1 / p) - r.mean()


def paper_violations(returns, x, z, min_assets, max_assets, min_weight, max_weight, min_return):
    """The seven violations of the same paper's section 4.1."""
    return np.array(
        [
            max(0, min_return - np.asarray(returns).mean(axis=0) @ x),
            abs(x.sum() - 1),
            max(0, min_assets - z.sum()),
            max(0, z.sum() - max_assets),
            np.maximum(0, z * min_weight - x).sum(),
            np.maximum(0, x - z * max_weight).sum(),
            np.abs(z * (1 - z)).sum(),
        ]
    )


def enumerated_optimum(returns, a, p, min_assets, max_assets, min_weight, max_weight, min_return):
    """The least risk over all supports, each solved by SLSQP; infinite if none is feasible."""
    returns = 100 * np.asarray(returns)
    supports = [
        support
        for count in range(min_assets, max_assets + 1)
        for support in combinations(range(returns.shape[1]), count)
        if count * min_weight <= 1 <= count * max_weight
    ]
    bounds, floor = (min_weight, max_weight), 100 * min_return
    return min(_least_risk(returns[:, s], a, p, bounds, floor) for s in supports) / 100


def _least_risk(returns, a, p, bounds, floor):
    periods, n = returns.shape
    means = returns.mean(axis=0)

    def risk(y):
        shortfall = np.maximum(y[n:], 1e-14)
        norm = np.mean(shortfall**p) ** (1 / p)
        slope = (a + (1 - a) * (shortfall / norm) ** (p - 1)) / periods
        return a * shortfall.mean() + (1 - a) * norm - means @ y[:n], np.r_[-means, slope]

    rows = np.block([[returns - means, np.eye(periods)], [means, np.zeros(periods)]])
    sides, ones = np.r_[np.zeros(periods), floor], np.r_[np.ones(n), np.zeros(periods)]
    found = minimize(
        risk,
        np.r_[np.full(n, 1 / n), np.abs(returns).max(axis=1)],
        jac=True,
        method="SLSQP",
        bounds=[bounds] * n + [(0, None)] * periods,
        constraints=[
            {"type": "ineq", "fun": lambda y: rows @ y - sides, "jac": lambda y: rows},
            {"type": "eq", "fun": lambda y: ones @ y - 1, "jac": lambda y: ones},
        ],
        options={"ftol": 1e-13, "maxiter": 300},
    )
    x = found.x[:n]
    feasible = abs(x.sum() - 1) < 1e-9 and means @ x >= floor - 1e-9
    return two_sided_risk(returns, x, a, p) if feasible else np.inf
