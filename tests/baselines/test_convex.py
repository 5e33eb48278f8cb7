"""Convex models that are no portfolios, against closed forms."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize, nnls

from support.solving import objective_of, optimum, solve


def least_squares(size, bounds):
    rng = np.random.default_rng(size)
    matrix, target = rng.normal(size=(100, size)), rng.normal(size=100)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=bounds)
    residuals = (sum(a * model.x[j] for j, a in enumerate(row)) for row in matrix.tolist())
    model.goal = pyo.Objective(
        expr=sum((r - b) ** 2 for r, b in zip(residuals, target, strict=True))
    )
    return model, matrix, target


@pytest.mark.parametrize("bounds", [None, (-10, 10), (0, None)])
@pytest.mark.parametrize("size", [20, 50])
def test_least_squares(size, bounds):
    model, matrix, target = least_squares(size, bounds)
    best = (
        nnls(matrix, target)[1] ** 2
        if bounds == (0, None)
        else np.linalg.lstsq(matrix, target)[1][0]
    )
    results = solve(model, engine="branch-and-bound")
    assert pyo.check_optimal_termination(results)
    assert results.problem.lower_bound <= best * (1 + 1e-12)
    assert objective_of(model) == pytest.approx(best, rel=1e-6)


def test_a_logarithmic_allocation():
    gains = np.arange(1.0, 41.0)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(40), bounds=(0.01, None))
    model.budget = pyo.Constraint(expr=sum(model.x.values()) == 82)
    utility = sum(gain * pyo.log(model.x[i]) for i, gain in enumerate(gains))
    model.goal = pyo.Objective(expr=utility, sense=pyo.maximize)
    assert optimum(model, engine="branch-and-bound") == pytest.approx(gains @ np.log(gains / 10))


def test_rows_with_large_coefficients():
    model = pyo.ConcreteModel()
    model.x, model.k = (
        pyo.Var(range(2), bounds=(-9, 9)),
        pyo.Var(domain=pyo.Integers, bounds=(0, 5)),
    )
    model.row = pyo.Constraint(expr=3e5 * model.x[0] + 7e5 * model.x[1] + 1e5 * model.k == 1e6 / 3)
    model.goal = pyo.Objective(expr=abs(model.x[0]) + model.x[1] ** 2 + (model.k - 1.4) ** 2)
    assert optimum(model, engine="branch-and-bound") == pytest.approx(1 / 9 + 0.16, rel=1e-6)


def test_maximum_entropy():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(10), bounds=(1e-6, 1))
    gibbs = np.exp(-0.2 * np.arange(10)) / np.exp(-0.2 * np.arange(10)).sum()
    model.total = pyo.Constraint(expr=sum(model.x.values()) == 1)
    model.mean = pyo.Constraint(
        expr=sum(k * x for k, x in model.x.items()) == gibbs @ np.arange(10)
    )
    model.goal = pyo.Objective(expr=sum(x * pyo.log(x) for x in model.x.values()))
    assert optimum(model, engine="branch-and-bound") == pytest.approx(gibbs @ np.log(gibbs))


def test_logistic_regression():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(40, 3))
    data *= -np.sign(data @ [1, 2, 3] + 2 * rng.normal(size=40))[:, None]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3))
    margins = (sum(a * model.x[j] for j, a in enumerate(row)) for row in data.tolist())
    model.goal = pyo.Objective(expr=sum(pyo.log(1 + pyo.exp(margin)) for margin in margins))
    best = minimize(lambda x: np.log1p(np.exp(data @ x)).sum(), np.zeros(3)).fun
    assert optimum(model, engine="branch-and-bound") == pytest.approx(best)
