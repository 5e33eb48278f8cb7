import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse
from scipy.optimize import linprog

from support.solving import optimum, solve
from swarmgap.baselines.highs.solver import Highs, LinearRows, conditioned
from swarmgap.model.program.affine import Affine


def linear_rows(matrix, lower, upper):
    body = Affine(sparse.csr_array(matrix), np.zeros(len(matrix)))
    return LinearRows(body, np.array(lower, float), np.array(upper, float))


def test_any_duals_give_a_valid_bound():
    rng = np.random.default_rng(0)
    matrix, cost = rng.normal(size=(4, 6)), rng.normal(size=6)
    best = linprog(cost, matrix, np.ones(4), bounds=(-1, 2))
    highs = Highs(
        cost, np.full(6, -1.0), np.full(6, 2.0), linear_rows(matrix, [-np.inf] * 4, [1] * 4)
    )
    assert highs.dual_bound(best.ineqlin.marginals, cost)[0] == pytest.approx(best.fun)
    for noise in rng.normal(size=(200, 4)) * 10 ** rng.uniform(-9, 0, (200, 1)):
        assert highs.dual_bound(best.ineqlin.marginals + noise, cost)[0] <= best.fun + 1e-12


def test_a_tiny_coefficient_moves_into_the_sides():
    rows = conditioned(linear_rows([[1, 1e-13]], [1], [1]), np.zeros(2), np.array([1, 1e12]))
    assert rows.body.matrix.toarray().tolist() == [[1, 0]]
    assert (rows.lower[0], rows.upper[0]) == pytest.approx((0.9, 1))


@pytest.mark.parametrize("factor", [1e-9, 1, 1e9])
def test_a_knapsack_of_any_scale(factor):
    values, sizes = np.random.default_rng(1).uniform(50, 100, (2, 14))
    picks = np.array(list(itertools.product([0, 1], repeat=14)))
    best = (picks @ values)[picks @ sizes <= 500].max()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(14), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(sizes[i] * model.x[i] for i in range(14)) <= 500)
    model.value = pyo.Objective(
        expr=sum(factor * values[i] * model.x[i] for i in range(14)), sense=pyo.maximize
    )
    assert optimum(model) == pytest.approx(factor * best, rel=1e-9, abs=0)
    assert solve(model).problem.upper_bound >= factor * best * (1 - 1e-12)


def test_a_huge_big_m_does_not_leak():
    model = pyo.ConcreteModel()
    model.x, model.on = pyo.Var(bounds=(0, 1)), pyo.Var(domain=pyo.Binary)
    model.link = pyo.Constraint(expr=model.x <= 1e8 * model.on)
    model.cost = pyo.Objective(expr=3 * model.on - 2 * model.x + 1)
    assert optimum(model) == pytest.approx(1)
