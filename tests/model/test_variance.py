from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import swarmgap as sg
from support.portfolios import reference_model, small_limits, small_returns
from support.shared import needs_shared, reference_instances
from support.solving import objective_of, optimum, solve

INSTANCES = {instance["id"]: instance for instance in reference_instances("variance")}
QUICK = ("port1-k10", "port2-k10", "port5-k10")


def enumerated_variance(returns, min_assets, max_assets, min_weight, max_weight, min_return):
    percent = 100 * returns.to_numpy()
    return 1e-4 * min(
        least_variance(percent[:, support], (min_weight, max_weight), 100 * min_return)
        for count in range(min_assets, max_assets + 1)
        for support in combinations(range(percent.shape[1]), count)
    )


def least_variance(returns, bounds, floor):
    covariance, means = np.cov(returns.T), returns.mean(axis=0)
    x = minimize(
        lambda x: (x @ covariance @ x, 2 * covariance @ x),
        np.full(len(means), 1 / len(means)),
        jac=True,
        method="SLSQP",
        bounds=[bounds] * len(means),
        constraints=[
            {"type": "ineq", "fun": lambda x: means @ x - floor, "jac": lambda x: means},
            {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
        ],
        options={"ftol": 1e-13},
    ).x
    feasible = abs(x.sum() - 1) < 1e-9 and means @ x >= floor - 1e-9
    return np.var(returns @ x, ddof=1) if feasible else np.inf


def proven_by_the_tree(model):
    results = solve(model, time_limit=30)
    assert pyo.check_optimal_termination(results)
    assert "branch-and-bound" in results.solver.message
    return objective_of(model)


MARKETS = {
    "plain": lambda: small_returns(1),
    "another": lambda: small_returns(2, periods=16),
    "fewer periods than assets": lambda: small_returns(3, periods=5),
    "as many periods as assets": lambda: small_returns(4, periods=7),
    "cash": lambda: small_returns(5, assets=6).assign(cash=1e-4),
    "twins": lambda: small_returns(6, assets=5).assign(a=lambda r: r.S1, b=lambda r: r.S2),
    "a fund of others": lambda: small_returns(7, assets=6).assign(fund=lambda r: r.mean(axis=1)),
}


@pytest.mark.parametrize("name", MARKETS)
def test_returns_and_their_moments_agree_with_enumeration(name):
    returns = MARKETS[name]()
    limits = small_limits(returns)
    expected = enumerated_variance(returns, **limits)
    for model in (
        sg.portfolio(returns, sg.Variance(), **limits),
        sg.portfolio(sg.Moments(returns.mean(), returns.cov()), **limits),
    ):
        assert [v.name for v in model.component_objects(pyo.Var)] == ["weight", "held"]
        assert proven_by_the_tree(model) == pytest.approx(expected, rel=5e-6)


@pytest.mark.parametrize("factor", [1e-4, 1, 1e3])
def test_uncorrelated_assets_are_weighted_by_inverse_variance_in_any_unit(factor):
    model = sg.portfolio(sg.Moments([0, 0, 0], np.diag([1, 3, 9]) * factor**2), max_assets=2)
    assert optimum(model) == pytest.approx(0.75 * factor**2, rel=2e-6, abs=0)
    assert [w.value for w in model.weight.values()] == pytest.approx([0.75, 0.25, 0], abs=2e-3)


@pytest.mark.parametrize("assets", [0, 3])
@pytest.mark.parametrize("periods", [3, 40])
def test_cash_alone_has_no_variance(assets, periods):
    returns = small_returns(periods=periods).iloc[:, :assets].assign(cash=1e-4)
    assert optimum(sg.portfolio(returns, sg.Variance())) == pytest.approx(0, abs=1e-12)


def test_a_covariance_that_rounding_made_indefinite_is_proven_convex():
    opposed = sg.Moments([0, 0], [[1, -1 - 1e-14], [-1 - 1e-14, 1]])
    model = sg.portfolio(opposed)
    model.most = pyo.Constraint(expr=model.weight[0] >= 0.75)
    assert proven_by_the_tree(model) == pytest.approx(0.25, rel=2e-6)


@needs_shared
@pytest.mark.parametrize("name", INSTANCES)
def test_reference_instances(name):
    model, expect = reference_model(INSTANCES[name]), INSTANCES[name]["expect"]
    relaxed = solve(model, "relax", time_limit=30).problem.lower_bound
    assert relaxed == pytest.approx(expect["relaxation"], rel=1e-5)
    known = expect.get("optimum") or expect["best_known"]
    if name in QUICK:
        assert proven_by_the_tree(model) == pytest.approx(known, rel=1e-5)
    else:
        assert solve(model, time_limit=0.5).problem.lower_bound <= known * (1 + 2e-6)
