"""Ratios of reward to risk, against enumeration of supports and closed forms."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import reference_model, small_returns
from support.shared import needs_shared, reference_instances
from support.solving import objective_of, optimum, solve
from swarmgap.model.core.clock import Clock


def best_pair(returns, risk_free):
    """Over all portfolios of two assets at 10% to 90%, on a fine grid."""
    share, best = np.linspace(0.1, 0.9, 8001), -np.inf
    for pair in combinations(returns.to_numpy().T, 2):
        periods = np.c_[share, 1 - share] @ np.array(pair)
        e, sigma = periods.mean(axis=1) - risk_free, periods.std(axis=1, ddof=1)
        best = max(best, np.where(e >= 0, e / sigma, e * sigma).max())
    return best


def two_of_seven(seed, risk_free):
    limits = {"max_assets": 2, "min_weight": 0.1, "max_weight": 0.9}
    return sg.portfolio(small_returns(seed), sg.ModifiedSharpe(risk_free), **limits)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("above_best_mean", [-0.002, -1e-5, 0.001, 0.05])
def test_it_agrees_with_enumeration_whether_or_not_the_rate_is_beaten(seed, above_best_mean):
    risk_free = small_returns(seed).mean().max() + above_best_mean
    best, model = best_pair(small_returns(seed), risk_free), two_of_seven(seed, risk_free)
    results = solve(model)
    assert pyo.check_optimal_termination(results)
    assert objective_of(model) == pytest.approx(best, rel=2e-6)
    assert best - 1e-12 * abs(best) <= results.problem.upper_bound <= best + 2e-6 * abs(best)
    assert solve(model, "relax").problem.upper_bound >= best - 1e-12 * abs(best)


@pytest.mark.parametrize("risk_free", [0, 0.05])
def test_the_bound_is_valid_wherever_the_search_is_stopped(monkeypatch, risk_free):
    best, bounds = best_pair(small_returns(1), risk_free), []
    for checks in range(0, 40, 4):
        ticks = iter(range(checks))
        monkeypatch.setattr(
            Clock, "expired", lambda _, t=ticks: "time_limit" if next(t, None) is None else None
        )
        bounds.append(solve(two_of_seven(1, risk_free)).problem.upper_bound)
    assert min(bounds) >= best - 1e-12 * abs(best)
    assert len(set(bounds)) > 2


SPELLINGS = {
    "plain": lambda e, s: e / s,
    "power": lambda e, s: s**-1 * e,
    "scaled": lambda e, s: (12 * e) / (3 * s) / 4,
    "strict": lambda e, s: pyo.Expr_if(e > 0, e / s, e * s),
    "turned": lambda e, s: pyo.Expr_if(e < 0, s * e, e / s),
    "turned, not strict": lambda e, s: pyo.Expr_if(e <= 0, 2 * s * e, e / s),
}


def tangency_model(spelling, sense=pyo.maximize):
    """Uncorrelated assets, whose best ratio is the length of (mean / deviation)."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    e = 0.02 * model.x[0] + 0.06 * model.x[1] + 0.18 * model.x[2]
    s = pyo.sqrt(sum((0.1 * (i + 1) * x) ** 2 for i, x in model.x.items()))
    model.goal = pyo.Objective(expr=-int(sense) * spelling(e, s) + 1, sense=sense)
    return model


@pytest.mark.parametrize("name", SPELLINGS)
def test_the_ratio_is_recognised_from_its_algebra(name):
    assert optimum(tangency_model(SPELLINGS[name]), engine="branch-and-bound") == pytest.approx(1.7)
    model = tangency_model(SPELLINGS[name], pyo.minimize)
    assert optimum(model, engine="branch-and-bound") == pytest.approx(0.3)


@pytest.mark.parametrize(
    "spelling",
    [
        lambda e, s: pyo.Expr_if(e >= 0.1, e / s, e * s),
        lambda e, s: pyo.Expr_if(e >= 0, e / s, -e * s),
        lambda e, s: pyo.Expr_if(e >= 0, e * s, e / s),
        lambda e, s: pyo.Expr_if(e >= 0, e / s, e * (s + 1)),
        lambda e, s: e / s + e**2,
        lambda e, s: -e / s,
    ],
)
def test_a_near_miss_is_not_taken_for_it(spelling):
    with pytest.raises(sg.UnsupportedModelError, match="needs convexity"):
        solve(tangency_model(spelling), engine="branch-and-bound")


def test_a_riskless_gain_is_unbounded_and_the_asset_is_named():
    model = sg.portfolio(small_returns().assign(cash=1e-4), sg.ModifiedSharpe(), max_assets=3)
    results = solve(model)
    assert results.solver.termination_condition == pyo.TerminationCondition.unbounded
    assert "weight[cash]" in results.extra_info.notes[0]


def test_cash_at_the_risk_free_rate_changes_nothing():
    best, returns = optimum(sg.portfolio(small_returns(1), sg.ModifiedSharpe())), small_returns(1)
    model = sg.portfolio(returns.assign(cash=0.0), sg.ModifiedSharpe(), max_weight={"cash": 0.4})
    assert optimum(model) == pytest.approx(best, rel=2e-6)

    # Where all may be in cash the ratio is 0 / 0, and nothing bounds it nearby.
    model = sg.portfolio(returns.assign(cash=0.0), sg.ModifiedSharpe())
    results = solve(model)
    assert objective_of(model) == pytest.approx(best, rel=1e-4)
    assert results.problem.upper_bound >= best
    assert "weight[cash]" in results.extra_info.notes[0]


@pytest.mark.parametrize(("up", "down"), [(1e10, 1), (1e8, 1e-8)])
def test_a_huge_ratio_is_not_taken_for_a_riskless_gain(up, down):
    model = tangency_model(lambda e, s: SPELLINGS["strict"](up * e, down * s))
    assert optimum(model) == pytest.approx(0.7 * up / down, rel=2e-6)


def test_a_riskless_loss_does_not_hinder_the_proof():
    model = tangency_model(lambda e, s: (e - 0.01) / s)
    model.budget.set_value(sum(model.x.values()) <= 1)
    assert optimum(model) == pytest.approx(1 + np.linalg.norm([0.1, 0.25, 0.17 / 0.3]), rel=2e-6)


def test_a_risk_with_no_floor_over_the_box():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(), pyo.Var()
    model.disc = pyo.Constraint(expr=(model.x - model.y) ** 2 + (model.x + model.y) ** 2 <= 2)
    model.goal = pyo.Objective(expr=model.y / (model.x + 2), sense=pyo.maximize)
    assert optimum(model) == pytest.approx(3**-0.5, rel=1e-5)


def test_an_endless_reward_leaves_no_bound():
    model = tangency_model(lambda e, s: e)
    model.y = pyo.Var(bounds=(0, None))
    model.goal.expr = (model.y + 1) / (model.x[0] + 1)
    assert solve(model).problem.upper_bound == np.inf


def test_an_infeasible_ratio():
    model = sg.portfolio(small_returns(), sg.ModifiedSharpe(), min_return=0.5)
    assert solve(model).solver.termination_condition == pyo.TerminationCondition.infeasible


@needs_shared
def test_the_rebalancing_of_457_assets():
    instance = reference_instances("modified-sharpe")[0]
    assert optimum(reference_model(instance)) == pytest.approx(instance["expect"]["optimum"])


@pytest.mark.parametrize("fee", [1e-7, 1e-4, 0.02])
def test_a_ratio_less_a_fee_agrees_with_the_best_ratio_of_each_support(fee):
    returns = np.random.default_rng(3).normal(0.01, 0.02, (60, 5))
    means, covariance = returns.mean(axis=0), np.cov(returns.T)
    best = -np.inf
    for support in (list(one) for size in (1, 2, 3) for one in combinations(range(5), size)):
        tangency = np.linalg.solve(covariance[np.ix_(support, support)], means[support])
        if np.all(tangency > 0):
            best = max(best, np.sqrt(tangency @ means[support]) - fee * len(support))

    model = pyo.ConcreteModel()
    model.x, model.held = pyo.Var(range(5), bounds=(0, 1)), pyo.Var(range(5), domain=pyo.Binary)
    model.cap = pyo.Constraint(range(5), rule=lambda m, i: m.x[i] <= m.held[i])
    model.count = pyo.Constraint(expr=sum(model.held.values()) <= 3)
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 1)
    x = np.array(list(model.x.values()))
    sharpe = (means @ x) / pyo.sqrt(x @ covariance @ x)
    model.goal = pyo.Objective(expr=sharpe - fee * sum(model.held.values()), sense=pyo.maximize)
    results = solve(model)
    assert (results.extra_info.status, results.extra_info.algorithm) == (
        "optimal",
        "epsilon-constraint",
    )
    assert pyo.value(model.goal) == pytest.approx(best, rel=2e-6)
    assert results.problem.upper_bound >= best - 1e-12


def test_a_ratio_plus_a_continuous_term_is_handed_over_with_a_valid_bound():
    model = tangency_model(lambda e, s: e / s + e)
    rough = solve(model, engine="epsilon-constraint").problem
    best = optimum(model)
    assert rough.lower_bound <= best + 1e-9 <= rough.upper_bound
