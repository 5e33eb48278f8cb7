"""Monotone functions of an objective, against enumeration."""

import math
from functools import cache
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import swarmgap as sg
from support.portfolios import small_returns
from support.solving import optimum, solve, worst_violation
from swarmgap.baselines.solving import solve_exact
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock

RETURNS = small_returns().to_numpy()
LIMITS = {"max_assets": 3, "min_weight": 0.1, "max_weight": 0.6}


def variance_model():
    return sg.portfolio(RETURNS, sg.Variance(), **LIMITS)


@cache
def least_variance():
    covariance, least = 1e4 * np.cov(RETURNS.T), math.inf
    for support in (list(s) for count in (2, 3) for s in combinations(range(7), count)):
        found = minimize(
            lambda x, q=covariance[np.ix_(support, support)]: x @ q @ x,  # noqa: B008
            np.full(len(support), 1 / len(support)),
            method="SLSQP",
            bounds=[(0.1, 0.6)] * len(support),
            constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
            tol=1e-12,
        )
        least = min(least, found.fun)
    return least / 1e4


def assert_proven(model, expected, algorithm="monotone"):
    results = solve(model)
    info, sense = results.extra_info, int(model.objective.sense)
    assert info.status == "optimal"
    assert algorithm in (None, info.algorithm)
    assert worst_violation(model) <= 1e-6
    assert pyo.value(model.objective) == pytest.approx(expected, rel=2e-6)
    bound = results.problem.lower_bound if sense > 0 else results.problem.upper_bound
    assert sense * (bound - expected) <= 1e-8 * abs(expected)


@pytest.mark.parametrize(
    ("function", "sense"),
    [
        (pyo.sqrt, pyo.minimize),
        (pyo.log, pyo.minimize),
        (lambda v: pyo.exp(1e5 * v), pyo.minimize),
        (lambda v: v**2, pyo.minimize),
        (lambda v: v**1.5, pyo.minimize),
        (lambda v: 100 * pyo.sqrt(252 * v) + 1, pyo.minimize),
        (lambda v: -1 / v, pyo.minimize),
        (lambda v: 1 / pyo.sqrt(v + 1e-5), pyo.maximize),
        (lambda v: pyo.exp(-pyo.log(v) / 3), pyo.maximize),
    ],
)
def test_functions_of_a_variance(function, sense):
    model = variance_model()
    model.objective.expr, model.objective.sense = function(model.objective.expr), sense
    assert_proven(model, function(least_variance()))


@pytest.mark.parametrize("bounds", [(None, None), (0, None), (1e-9, 1)])
@pytest.mark.parametrize("is_equality", [False, True])
def test_a_function_of_a_helper_variable(bounds, is_equality):
    model = variance_model()
    model.level = pyo.Var(bounds=bounds)
    sides = 3 * model.level, 3 * model.objective.expr
    model.tie = pyo.Constraint(expr=sides[0] == sides[1] if is_equality else sides[0] >= sides[1])
    model.objective.expr = pyo.log(model.level)
    assert_proven(model, math.log(least_variance()))


def test_a_chain_of_helper_variables():
    model = variance_model()
    model.deviation, model.score = pyo.Var(bounds=(0, None)), pyo.Var()
    model.first = pyo.Constraint(expr=model.deviation == pyo.sqrt(model.objective.expr))
    model.second = pyo.Constraint(expr=model.score + pyo.log(model.deviation) <= 2)
    model.objective.expr, model.objective.sense = model.score, pyo.maximize
    assert_proven(model, 2 - math.log(least_variance()) / 2)
    assert solve(model, warmstart=True).extra_info.status == "optimal"


def test_a_cone_that_is_written_with_squares():
    model = variance_model()
    model.deviation = pyo.Var(bounds=(0, None))
    model.cone = pyo.Constraint(expr=model.objective.expr <= model.deviation**2)
    model.objective.expr = model.deviation
    assert_proven(model, math.sqrt(least_variance()))


def test_a_helper_variable_that_rests_on_its_bound():
    model = variance_model()
    model.level = pyo.Var(bounds=(2 * least_variance(), None))
    model.tie = pyo.Constraint(expr=model.level >= model.objective.expr)
    model.objective.expr = pyo.sqrt(model.level)
    assert_proven(model, math.sqrt(2 * least_variance()))


def test_the_inner_bound_shows_that_a_risk_is_positive():
    plain, squared = (sg.portfolio(RETURNS, sg.CVaR(0.9), **LIMITS) for _ in range(2))
    squared.objective.expr = squared.objective.expr**2
    assert_proven(squared, optimum(plain, engine="highs") ** 2)


def test_the_greatest_growth():
    model, means = variance_model(), np.sort(RETURNS.mean(axis=0))
    model.objective.expr, model.objective.sense = pyo.log(1 + model.expected_return), pyo.maximize
    assert_proven(model, math.log1p(0.6 * means[-1] + 0.4 * means[-2]))


def test_an_infeasible_model():
    model = variance_model()
    model.objective.expr = pyo.log(model.objective.expr)
    model.few = pyo.Constraint(expr=sum(model.held.values()) <= 1)
    assert solve(model, load_solutions=False).extra_info.status == "infeasible"


COSTS = [-3.1, 2.3, -1.7, 4.4, 0.9]


def binary_model(shift):
    model = pyo.ConcreteModel()
    model.z = pyo.Var(range(5), domain=pyo.Binary)
    model.count = pyo.Constraint(expr=sum(model.z.values()) >= 2)
    levels = [shift + np.dot(COSTS, z) for z in product([0, 1], repeat=5) if sum(z) >= 2]
    return model, shift + sum(c * model.z[k] for k, c in enumerate(COSTS)), map(float, levels)


def defined_values(function, levels):
    for level in levels:
        try:
            yield function(level)
        except ValueError:
            continue


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("shift", [-9, 0.05, 6])
@pytest.mark.parametrize(
    "function", [lambda u: u**2, lambda u: u**3, lambda u: 1 / u, lambda u: pyo.sqrt(u + 2.5)]
)
def test_turning_points_poles_and_undefined_points(function, shift, sense):
    model, level, levels = binary_model(shift)
    model.objective = pyo.Objective(expr=function(level), sense=sense)
    best = (min if sense == pyo.minimize else max)(defined_values(function, levels))
    try:
        results = solve(model, engine="monotone", load_solutions=False)
    except sg.UnsupportedModelError:
        assert shift != 6
        return
    bound = results.problem.lower_bound if sense == pyo.minimize else results.problem.upper_bound
    assert int(sense) * (bound - best) <= 1e-9 * abs(best)
    assert shift != 6 or results.extra_info.status == "optimal"
    if results.extra_info.status == "optimal":
        assert bound == pytest.approx(best, rel=2e-6)


def test_it_hands_over_where_the_best_inner_point_is_not_allowed():
    model, level, levels = binary_model(0.05)
    model.t = pyo.Var(bounds=(0.5, None))
    model.tie = pyo.Constraint(expr=model.t == level)
    model.objective = pyo.Objective(expr=pyo.exp(model.t))
    assert_proven(model, math.exp(min(u for u in levels if u >= 0.5)), algorithm=None)


def test_a_helper_variable_that_the_cost_pulls_away_from_its_row():
    model, level, _ = binary_model(6)
    model.t = pyo.Var(bounds=(0, 20))
    model.tie = pyo.Constraint(expr=model.t >= level)
    model.objective = pyo.Objective(expr=pyo.exp(-model.t / 10))
    assert_proven(model, math.exp(-2), algorithm=None)


def test_progress_is_in_the_units_of_the_objective():
    model, told = variance_model(), []
    model.objective.expr = pyo.log(model.objective.expr)
    solve_exact(CompiledModel.of(model).problem, Clock(), progress=lambda *now: told.append(now))
    best = math.log(least_variance())
    assert all(bound - 1e-7 <= best <= cost + 1e-7 for cost, bound, _ in told)
    assert any(bound > 2 * best for _, bound, _ in told)
