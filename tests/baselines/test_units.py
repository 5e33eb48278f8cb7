"""No choice of units makes a claim false."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression
from pyomo.gdp import Disjunction

import swarmgap as sg
from support.solving import objective_of, optimum, solve
from support.units import trials


def test_random_models_in_random_units_agree_with_enumeration():
    results = {seed: list(trials(seed)) for seed in range(20)}
    assert [(seed, *trial) for seed, own in results.items() for trial in own if trial[2]] == []
    by_engine = {"highs": [], "branch-and-bound": [], "scip": []}
    for engine, is_proven, _ in itertools.chain(*results.values()):
        by_engine[engine].append(is_proven)
    assert all(by_engine["highs"] + by_engine["branch-and-bound"])
    # SCIP's LP solver fails on a 4-norm now and then, in any units.
    assert np.mean(by_engine["scip"]) >= 0.85


def proven(model, **options):
    """The proven optimum. Rows in large units rule out the absolute check of ``optimum``."""
    results = solve(model, **options)
    assert results.extra_info.status == "optimal", results.solver.message
    return objective_of(model)


@pytest.mark.parametrize("least", [0, 2])
@pytest.mark.parametrize("most", [5e9, None])
def test_watts_beside_gigawatts(least, most):
    model = pyo.ConcreteModel()
    model.watts, model.demand = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(least, 6))
    model.supply = pyo.Constraint(expr=model.demand <= 1e-9 * model.watts)
    model.cost = pyo.Objective(expr=pyo.sin(model.demand))
    assert proven(model) == pytest.approx(-1)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_norm_of_unbounded_variables(unit):
    model = pyo.ConcreteModel()
    model.v, model.angle = pyo.Var(range(3), bounds=(0, None)), pyo.Var(bounds=(0, 1))
    x, above, below = (v / unit for v in model.v.values())
    model.least = pyo.Constraint(expr=x >= 0.5)
    model.split = pyo.Constraint(expr=above - below == -x - 0.25)
    model.cost = pyo.Objective(expr=(above**4 + below**4) ** 0.25 + pyo.sin(7 * model.angle))
    assert proven(model) == pytest.approx(-0.25, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-8, 1e5, 1e8])
@pytest.mark.parametrize(
    "outer", [lambda a, b: MaxExpression([a, b]), lambda a, b: pyo.sqrt(a**2 + b**2)]
)
def test_a_product_with_a_large_factor(unit, outer):
    rows = np.random.default_rng(3).integers(-9, 10, (3, 4)) * [[1], [unit], [unit]]
    model = pyo.ConcreteModel()
    model.z = pyo.Var(range(3), domain=pyo.Binary)
    e, a, b = (sum(row[i] * model.z[i] for i in model.z) + row[3] for row in rows.tolist())
    model.cost = pyo.Objective(expr=e * outer(a, b))
    found, costs = proven(model), []
    for z in itertools.product([0, 1], repeat=3):
        model.z.set_values(dict(enumerate(z)))
        costs.append(pyo.value(model.cost))
    assert found == pytest.approx(min(costs), rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1e-7, 1e5])
@pytest.mark.parametrize(
    ("objective", "degree"),
    [(sg.ModifiedSharpe(), 0), (sg.Variance(), 2), (sg.TwoSided(p=3), 1), (sg.CVaR(0.8), 1)],
)
def test_portfolios_of_returns_in_money(objective, degree, unit):
    returns = np.random.default_rng(0).normal(0.1, 1, (30, 6))
    plain, scaled = (proven(sg.portfolio(returns * u, objective, max_assets=3)) for u in (1, unit))
    assert scaled == pytest.approx(plain * unit**degree, rel=3e-6, abs=0)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_disjunction(factor, unit):
    model = pyo.ConcreteModel()
    model.v = pyo.Var(bounds=(0, 10 * unit))
    x = model.v / unit
    model.either = Disjunction(expr=[[factor * x <= factor], [factor * x >= 7 * factor]])
    model.cost = pyo.Objective(expr=abs(x - 4.5))
    assert proven(model) == pytest.approx(2.5)


def robust_mean(cone):
    returns = np.random.default_rng(4).normal(5e-4, 0.01, (400, 5))
    mean, spread = returns.mean(axis=0), (returns - returns.mean(axis=0)) / len(returns)
    model = pyo.ConcreteModel()
    model.w, model.t = pyo.Var(range(5), bounds=(0, 1)), pyo.Var(bounds=(0, None))
    model.budget = pyo.Constraint(expr=sum(model.w.values()) == 1)
    model.cone = pyo.Constraint(expr=cone(model, spread.T @ spread))
    model.cost = pyo.Objective(expr=3 * model.t - sum(mean[i] * model.w[i] for i in model.w))
    return model


def form(model, matrix):
    return sum(matrix[i, j] * model.w[i] * model.w[j] for i in model.w for j in model.w)


def squares(model, matrix):
    return sum(
        sum(row[i] * model.w[i] for i in model.w) ** 2 for row in np.linalg.cholesky(matrix).T
    )


@pytest.mark.parametrize("engine", ["branch-and-bound", "scip"])
@pytest.mark.parametrize(
    "cone",
    [
        lambda m, q: form(m, q) <= m.t**2,
        lambda m, q: m.t * m.t >= squares(m, q),
        lambda m, q: 4e6 * squares(m, q) - (-2e3 * m.t) ** 2 <= 0,
    ],
)
def test_a_cone_of_small_squares_equals_its_norm(cone, engine):
    best = optimum(robust_mean(lambda m, q: pyo.sqrt(form(m, q)) <= m.t))
    assert optimum(robust_mean(cone), engine=engine) == pytest.approx(best, rel=2e-5)


@pytest.mark.parametrize(
    ("row", "bounds", "best"),
    [
        (lambda x, t: x**2 + 1 <= t**2, (-5, 5), -5),
        (lambda x, t: x**2 - 1 <= t**2, (0, 5), 0),
        (lambda x, t: x**2 + 1 >= t**2, (0, 5), 0),
        (lambda x, t: x**2 + 1 == t**2, (0, 5), 1),
    ],
)
def test_what_only_looks_like_a_cone_is_left_to_scip(row, bounds, best):
    model = pyo.ConcreteModel()
    model.x, model.t = pyo.Var(bounds=(-1, 1)), pyo.Var(bounds=bounds)
    model.row = pyo.Constraint(expr=row(model.x, model.t))
    model.cost = pyo.Objective(expr=model.t)
    assert solve(model).solver.engine == "scip"
    assert objective_of(model) == pytest.approx(best, abs=1e-6)
