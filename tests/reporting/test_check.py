import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import swarmgap as sg
from support.portfolios import LIMITS, enumerated_optimum, small_returns, two_sided_risk

RETURNS = small_returns()
ASSETS = list(RETURNS.columns)
X = np.array([0.5, 0, 0.3, 0, 0.2, 0, 0])
ROUNDED = np.array([0.3333, 0, 0.3333, 0, 0.3332, 0, 0])


@pytest.fixture(scope="module")
def checked():
    model = sg.portfolio(RETURNS, **LIMITS)
    reference = sg.check(model, X)
    return lambda solutions: sg.check(model, solutions, reference=reference)


def risk(x):
    return two_sided_risk(RETURNS, x, 0.5, 2)


def results(report):
    return [result for method in report.to_dict()["methods"] for result in method["results"]]


def only(report):
    (result,) = results(report)
    return result


def deviations(x):
    r = RETURNS.to_numpy() @ x
    return {"beta": np.maximum(r - r.mean(), 0), "gamma": np.maximum(r.mean() - r, 0)}


def test_the_gap_is_that_of_the_formula_to_the_enumerated_optimum(checked):
    best = enumerated_optimum(RETURNS, 0.5, 2, **LIMITS, min_return=-1)
    result = only(checked(X))
    assert result["gap"] == pytest.approx((risk(X) - best) / abs(best), abs=1e-5)
    assert (result["seed"], result["seconds"], result["evaluations"]) == (None, None, None)


@pytest.mark.parametrize(
    "answer",
    [
        list(X),
        100 * X,
        X[:, None],
        X.astype(np.float32),
        X + 1e-12,
        np.r_[X, (X > 0) + 1e-7],
        np.r_[X, X > 0, *deviations(X).values()],
        pd.Series(X),
        pd.Series(X, ASSETS).iloc[::-1],
        pd.DataFrame([X], columns=ASSETS).iloc[:, ::-1],
        pd.DataFrame({"asset": ASSETS, "weight": X, "held": X > 0}).iloc[::-1],
        {ASSETS[4]: 0.2, f"weight[{ASSETS[0]}]": 0.5, ASSETS[2]: "30%"},
        {"weight": X, "beta": deviations(X)["beta"]},
    ],
)
def test_every_form_of_one_answer(checked, answer):
    result = only(checked(answer))
    assert result["feasible"]
    assert result["objective"] == pytest.approx(risk(X), rel=1e-6)


def test_many_answers_and_methods(checked):
    runs = np.array([X, X[::-1], np.roll(X, 1)])
    expected = pytest.approx([risk(x) for x in runs])
    for held in (runs, runs.T, list(runs), pd.DataFrame(runs.T, ASSETS), {"weight": runs}):
        assert list(checked(held).to_frame().objective) == expected
    frame = checked({"ga": runs[:2], "pso": runs[2]}).to_frame()
    assert (list(frame.method), list(frame.objective)) == (["ga", "ga", "pso"], expected)


def test_a_square_table_needs_labels_unless_the_budget_tells(checked):
    assert list(checked(np.tile(X, (7, 1)).T).to_frame().objective) == pytest.approx([risk(X)] * 7)
    with pytest.raises(sg.InputError, match="square"):
        checked(np.array([np.roll(X, k) for k in range(7)]))


def test_the_models_own_values_are_read_and_left_alone():
    model = sg.portfolio(RETURNS, **LIMITS)
    with pytest.raises(sg.InputError, match="no values"):
        sg.check(model)
    by_variable = pyo.ComponentMap(zip(model.weight.values(), X, strict=True))
    assert only(sg.check(model, by_variable))["objective"] == pytest.approx(risk(X))
    model.weight.set_values(dict(zip(ASSETS, X, strict=True)))
    assert only(sg.check(model))["objective"] == pytest.approx(risk(X))
    assert {variable.value for variable in model.held.values()} == {None}


@pytest.mark.parametrize(
    ("answer", "worst"),
    [
        (0.9 * X, "budget"),
        ([0.7, 0.3, 0, 0, 0, 0, 0], "cap"),
        ([0.55, 0.4, 0.05, 0, 0, 0, 0], "buy_in"),
        ([0.2] * 5 + [0, 0], "cardinality"),
        ([0.6, 0.5, -0.1, 0, 0, 0, 0], ""),
        ({"weight": X, "held": [1, 0, 0.6, 0, 1, 0, 0]}, "held"),
        ({"weight": [0.5, 0.2, *X[2:]], "held": X > 0}, ""),
        ({"weight": X, "beta": np.zeros(40), "gamma": np.zeros(40)}, "deviation"),
    ],
)
def test_an_infeasible_answer_is_never_mended(checked, answer, worst):
    result = only(checked(answer))
    assert (result["feasible"], result["gap"], result["rounding_only"]) == (False, None, False)
    assert result["worst_constraint"].startswith(worst)


def test_given_deviations_count_even_where_they_are_wasteful(checked):
    padded = {name: part + 0.01 for name, part in deviations(X).items()}
    expected = padded["beta"].mean() / 2 + np.mean(padded["gamma"] ** 2) ** 0.5 / 2
    result = only(checked({"weight": X, **padded}))
    assert result["objective"] == pytest.approx(expected - RETURNS.mean() @ X)


@pytest.mark.parametrize(
    "answer",
    [
        ROUNDED,
        [33.33, 0, 33.33, 0, 33.32, 0, 0],
        {"weight": ROUNDED} | {k: v.round(4) for k, v in deviations(ROUNDED).items()},
    ],
)
def test_rounding_is_named_and_repaired_apart(checked, answer):
    report = checked(answer)
    result = only(report)
    assert (result["feasible"], result["gap"], result["rounding_only"]) == (False, None, True)
    assert result["repaired"]["objective"] == pytest.approx(risk(ROUNDED), abs=5e-5)
    assert report.to_dict()["methods"][0]["best_gap"] is None
    assert "infeasible only by rounding" in str(report)


def test_rounding_reaches_one_unit_of_the_last_digit(checked):
    assert not only(checked([0.3333, 0, 0.3333, 0, 0.3329, 0, 0]))["rounding_only"]
    assert not only(checked([0.333301, 0, 0.333301, 0, 0.333201, 0, 0]))["rounding_only"]


def test_weights_alone_need_no_solve(monkeypatch):
    monkeypatch.setattr("swarmgap.reporting.workflows.answers.completion.solve_exact", None)
    model = sg.portfolio(RETURNS, max_assets=5)
    report = sg.check(model, [X, ROUNDED, np.full(7, 1 / 7)], reference="relax")
    assert [result["feasible"] for result in results(report)] == [True, False, False]


def test_a_fixed_variable_must_keep_its_value():
    model = sg.portfolio(RETURNS)
    model.weight[ASSETS[1]].fix(0)
    good, bad = results(sg.check(model, [X, [0.5, 0.1, *X[2:]]]))
    assert (good["feasible"], bad["feasible"], bad["rounding_only"]) == (True, False, False)
    assert "fixed" in bad["worst_constraint"]


def shipping():
    """Whole trucks of 4 tonnes at 10 each, at most 3, carry what two plants make."""
    model = pyo.ConcreteModel()
    model.make = pyo.Var([1, 2], bounds=(0, 10))
    model.trucks = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
    model.demand = pyo.Constraint(expr=model.make[1] + model.make[2] >= 5)
    model.load_ = pyo.Constraint(expr=model.make[1] + model.make[2] <= 4 * model.trucks)
    model.cost = pyo.Objective(expr=model.make[1] + 2 * model.make[2] + 10 * model.trucks)
    return model


def test_other_variables_are_completed_at_their_best():
    plans = [(3, 6), (5,), (1, 1), (9, 9), (6.0001, 6), (6 + 5e-7, 6)]
    report = sg.check(shipping(), [dict(enumerate(plan, start=1)) for plan in plans])
    full, partial, short, heavy, rounded, tight = results(report)
    assert (full["objective"], full["abs_gap"], partial["gap"]) == pytest.approx((45, 20, 0))
    assert (short["worst_constraint"], short["objective"]) == ("demand", 13)
    assert (heavy["feasible"], heavy["objective"]) == (False, None)
    assert rounded["repaired"]["objective"] == pytest.approx(48, abs=1e-3)
    assert tight["feasible"]
    assert "Completed trucks" in str(report)


def test_an_indicator_of_several_variables():
    model = pyo.ConcreteModel()
    model.flow = pyo.Var([1, 2, 3], bounds=(0, 5))
    model.open = pyo.Var(domain=pyo.Binary)
    model.link = pyo.Constraint([1, 2, 3], rule=lambda m, i: m.flow[i] <= 5 * m.open)
    model.profit = pyo.Objective(expr=sum(model.flow.values()) - 2 * model.open, sense=pyo.maximize)
    assert only(sg.check(model, [0, 4, 0]))["objective"] == 2
    assert not only(sg.check(model, {2: 4e-6, "open": 9e-7}))["feasible"]


def test_a_disjunction_is_checked_from_the_continuous_variables():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 10))
    model.either = Disjunction(expr=[[model.x <= 2], [model.x >= 8]])
    model.cost = pyo.Objective(expr=model.x)
    wrong_side = {"x": 9, model.either.disjuncts[0].indicator_var.name: True}
    found = results(sg.check(model, [{"x": 9}, {"x": 5}, wrong_side]))
    assert [result["abs_gap"] for result in found] == [pytest.approx(8), None, None]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({f"{ASSETS[2]}x": 1}, f"nearest is {ASSETS[2]}"),
        ({"weight": X, "hled": X > 0}, "nearest is held"),
        ({ASSETS[0]: 0.5, f"weight[{ASSETS[0]}]": 0.5}, "twice"),
        (X[:5], "5 values, but an answer has 7"),
        ([np.nan, *X[1:]], "not a finite number"),
        ({ASSETS[0]: None}, "is empty"),
        ([], "no values"),
        ({}, "no values"),
        (3.0, "not an answer"),
    ],
)
def test_bad_answers_are_refused(checked, answer, message):
    with pytest.raises(sg.InputError, match=message):
        checked(answer)


def test_answers_for_a_kernel_model_are_read_by_container():
    import pyomo.kernel as pmo

    m = pmo.block()
    m.x = pmo.variable_dict({key: pmo.variable(lb=0, ub=4) for key in "ab"})
    m.top = pmo.variable()
    m.above = pmo.constraint_list(pmo.constraint(m.top >= x) for x in m.x.values())
    m.cost = pmo.objective(m.top)
    for answer in ({"x": [1, 3]}, {"a": 1, "b": 3}):
        assert sg.check(m, answer).to_dict()["methods"][0]["best_objective"] == 3
