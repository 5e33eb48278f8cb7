import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

import swarmgap as sg
from support.portfolios import (
    paper_violations,
    small_limits,
    small_model,
    small_returns,
    two_sided_risk,
)
from support.solving import objective_of, optimum, worst_violation

FAMILIES = [
    *("return_floor", "budget", "cardinality (lower)", "cardinality (upper)"),
    *("buy_in", "cap", "integrality"),
]


@pytest.mark.parametrize(("a", "p"), [(0.5, 2), (0.5, 1), (0.25, 1.5), (0, 3), (1, 2), (0.7, 12.5)])
def test_it_is_the_papers_penalty_function(a, p):
    returns, rng = small_returns(), np.random.default_rng(1)
    form = sg.penalize(small_model(a=a, p=p))
    assert form.names == [f"{name}[{asset}]" for name in ("weight", "held") for asset in returns]
    assert form.families == FAMILIES

    points = rng.uniform(-0.6, 1.2, (200, 14)) * rng.uniform(0, 2, (200, 1))
    epsilon = 10 ** rng.uniform(-4, 1, 8)
    risk = np.array([two_sided_risk(returns, y[:7], a, p) for y in points])
    chi = np.array(
        [paper_violations(returns, y[:7], y[7:], **small_limits(returns)) for y in points]
    )
    assert chi.any(axis=0).all()
    objective, violations = form.evaluate(points)
    np.testing.assert_allclose(objective, risk, rtol=1e-10)
    np.testing.assert_allclose(violations, chi, rtol=1e-10, atol=1e-16)
    expected = risk + chi @ epsilon[1:] / epsilon[0]
    np.testing.assert_allclose(form(points, epsilon[1:] / epsilon[0]), expected, rtol=1e-10)
    np.testing.assert_allclose(form(points), risk + 1e4 * chi.sum(axis=1), rtol=1e-10)


def test_an_exact_count_still_has_seven_families():
    assert sg.penalize(small_model(min_assets=3, max_assets=3)).families == FAMILIES


def test_the_box_is_the_papers():
    form = sg.penalize(small_model())
    assert form.lower.tolist() == [0] * 14
    assert form.upper.tolist() == [0.6] * 7 + [1] * 7
    assert form.integer.tolist() == [False] * 7 + [True] * 7
    assert (form.sense, form.remaining, form.notes) == ("minimize", np.inf, ())


def test_bounds_that_no_row_implies_are_a_family():
    form = sg.penalize(sg.portfolio(small_returns()))
    assert form.families == ["budget", "cap", "variable bounds", "integrality"]
    assert form.evaluate(np.r_[-0.25, 1, 0.25, np.zeros(4), np.ones(7)])[1][0, 2] == 0.25


def test_a_high_power_does_not_underflow():
    returns, x = small_returns(), np.full(7, 1 / 7)
    objective = sg.penalize(small_model(p=400)).evaluate(np.r_[x, np.ones(7)])[0][0]
    assert objective == pytest.approx(two_sided_risk(returns * 50, x, 0.5, 400) / 50, rel=1e-10)


def test_load_lifts_a_point_into_the_model():
    model = small_model()
    form, point = sg.penalize(model), np.random.default_rng(2).random(14)
    assert all(variable.value is None for variable in model.component_data_objects(pyo.Var))
    form.load(point)
    assert objective_of(model) == pytest.approx(form.evaluate(point)[0][0], rel=1e-12)
    assert max(abs(row.lslack()) for row in model.deviation.values()) < 1e-15


def test_a_return_floor_missed_by_a_millionth_is_missed():
    model = small_model(min_return=-1)
    optimum(model)
    point = [v.value for v in (*model.weight.values(), *model.held.values())]
    for shortfall, feasible in ((1e-6, False), (1e-10, True)):
        model.min_return = pyo.value(model.expected_return) + shortfall
        assert sg.penalize(model).feasible(point) is feasible


def test_feasible_agrees_with_pyomo():
    model, rng = small_model(), np.random.default_rng(3)
    form = sg.penalize(model)
    points = form.repair(rng.uniform(form.lower, form.upper, (40, 14)))
    points[::4, 7] += 0.01
    verdicts = form.feasible(points)
    assert 0 < verdicts.sum() < 40
    for point, verdict in zip(points, verdicts, strict=True):
        form.load(point)
        assert verdict == (worst_violation(model) < 1e-9)


def test_an_undefined_point_is_infinite():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-2, 2))
    model.objective = pyo.Objective(expr=pyo.exp(pyo.log(model.x)))
    model.root = pyo.Constraint(expr=(1 - model.x) ** 0.5 <= 5)
    form, points = sg.penalize(model), [[-1], [0], [0.5], [1.5], [np.nan]]
    assert form(points, 0).tolist() == [np.inf, np.inf, 0.5, np.inf, np.inf]
    assert form.feasible(points).tolist() == [False, False, True, False, False]


@pytest.mark.parametrize("limits", [{}, {"min_assets": 4}, {"min_weight": 0.3, "max_weight": 0.4}])
def test_repair_meets_the_structure_and_then_rests(limits):
    form = sg.penalize(small_model(**limits))
    repaired = form.repair(np.random.default_rng(4).normal(0.2, 0.6, (300, 14)))
    assert form.evaluate(repaired)[1][:, 1:].max() < 1e-12
    np.testing.assert_allclose(form.repair(repaired), repaired, atol=1e-12)


def test_repair_projects_onto_its_support():
    form = sg.penalize(small_model())
    for point in np.random.default_rng(5).uniform(0, 0.5, (10, 14)):
        x, z = form.repair(point).reshape(2, 7)
        nearest = minimize(
            lambda y, point=point: ((y - point[:7]) ** 2).sum(),
            z / z.sum(),
            bounds=list(zip(0.1 * z, 0.6 * z, strict=True)),
            constraints={"type": "eq", "fun": lambda y: y.sum() - 1},
            tol=1e-14,
        )
        np.testing.assert_allclose(x, nearest.x, atol=1e-6)


def test_penalties_by_name():
    form, point = sg.penalize(small_model()), np.zeros(14)
    assert form(point) - form(point, {"budget": 0}) == pytest.approx(1e4)


@pytest.mark.parametrize(
    "call",
    [
        lambda form: form(np.zeros(3)),
        lambda form: form("x"),
        lambda form: form(np.zeros(14), [1, 2]),
        lambda form: form(np.zeros(14), -1),
        lambda form: form(np.zeros(14), {"budgit": 1}),
        lambda form: form.load(np.zeros((2, 14))),
    ],
)
def test_bad_calls_are_refused(call):
    with pytest.raises(sg.InputError):
        call(sg.penalize(small_model()))


def test_the_problem_pickles_without_pyomo():
    form, point = sg.penalize(small_model()), np.full((1, 14), 0.3)
    stored = pickle.dumps(form._problem)
    assert b"pyomo" not in stored
    assert pickle.loads(stored).reduced.evaluate(point)[0] == form.evaluate(point)[0]
