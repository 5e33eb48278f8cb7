import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.mpec import Complementarity, complements

import swarmgap as sg
from support.solving import objective_of, optimum, solve


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(1, 3))
    model.goal = pyo.Objective(expr=(model.x - 1) ** 2 + model.y)
    return model


@pytest.mark.parametrize(
    "step",
    [
        (lambda e, x: pyo.sin(e) + x, lambda e, x: np.sin(e) + x),
        (lambda e, x: 0.5 * (e + x), lambda e, x: 0.5 * (e + x)),
    ],
)
def test_an_expression_nested_5000_deep(model, step):
    expression, expected = model.y, 2.0
    for _ in range(5000):
        expression, expected = step[0](expression, model.x), step[1](expected, 0.3)
    model.goal.set_value(expression)
    model.uses_y = pyo.Constraint(expr=(0, model.y, 9))
    assert sg.penalize(model)([0.3, 2.0]) == pytest.approx(expected, rel=1e-12)


def test_terms_of_one_shape_are_one_layer():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(300), bounds=(1, 2))
    model.goal = pyo.Objective(expr=sum(pyo.log(x**3 + i) for i, x in model.x.items()))
    assert [len(layer) for layer in sg.penalize(model)._problem.reduced.graph.layers] == [300, 300]


def test_units_fixed_variables_and_inactive_parts(model):
    model.length = pyo.Var(units=pyo.units.m, bounds=(0, 9))
    model.long = pyo.Constraint(expr=model.length == 2 * pyo.units.m * model.x)
    model.off = pyo.Block()
    model.off.z = pyo.Var(bounds=(5, 6))
    model.off.never = pyo.Constraint(expr=model.x >= 100)
    model.off.other = pyo.Objective(expr=model.x)
    model.off.deactivate()
    model.uses_z = pyo.Constraint(expr=model.length >= model.off.z)
    model.trivial = pyo.Constraint(expr=model.y <= 2)
    model.no_limit = pyo.Constraint(expr=model.x <= float("inf"))
    model.y.fix(2)
    assert optimum(model) == pytest.approx(1.5**2 + 2)


@pytest.mark.parametrize("value", [2.5, 7])
def test_a_fixed_variable_that_breaks_a_row_or_its_bounds(model, value):
    model.trivial = pyo.Constraint(expr=(model.y - 7) * (model.y - 2) == 0)
    model.y.fix(value)
    assert solve(model).extra_info.status == "infeasible"
    assert solve(model, "swarm").extra_info.status == "unknown"


def test_no_objective_and_no_variables(model):
    model.goal.deactivate()
    assert optimum(model) == 0
    assert solve(model, "swarm").extra_info.status == "feasible"
    model.meet = pyo.Constraint(expr=model.x * model.y >= 11)
    assert optimum(model) == 0


@pytest.mark.parametrize(
    ("domain", "values"),
    [
        (pyo.RangeSet(1, 20, 3), range(1, 20, 3)),
        (pyo.RangeSet(0, 9, 0.75), np.arange(0, 9.1, 0.75)),
        (pyo.Set(initialize=[12, 0.5, 3, 4.9, 8]), [0.5, 3, 4.9, 8, 12]),
        (pyo.Integers, range(-30, 30)),
    ],
)
def test_domains_are_searched_and_proven(model, domain, values):
    if domain is not pyo.Integers:
        model.allowed = domain
    model.k = pyo.Var(domain=domain)
    model.below = pyo.Constraint(expr=model.k <= 5.9 + model.x)
    model.goal.set_value((model.k - 6.3) ** 2 + 100 * model.x)
    best = min((value - 6.3) ** 2 + 100 * max(value - 5.9, 0) for value in values)
    assert optimum(model) == pytest.approx(best, rel=1e-5)
    chosen = model.k.value
    assert solve(model, "relax").problem.lower_bound == pytest.approx(0.16, rel=1e-5)
    assert solve(model, "swarm", particles=40).extra_info.status == "feasible"
    assert model.k.value == chosen
    assert objective_of(model) == pytest.approx(best, rel=1e-2)


def test_the_search_box_is_tightened_then_guessed_and_never_enters_a_proof():
    model = pyo.ConcreteModel()
    model.x, model.far = pyo.Var(range(2), domain=pyo.NonNegativeReals), pyo.Var()
    model.room = pyo.Constraint(expr=2 * model.x[0] + model.x[1] <= 8)
    distance = sum((x - 1) ** 2 for x in model.x.values())
    model.goal = pyo.Objective(expr=distance + 1e-6 * model.far**2 - model.far)
    form = sg.penalize(model)
    assert form.upper[:2] == pytest.approx([4, 8])
    assert form.upper[2] < 1e3
    assert "does not bound far" in form.notes[0]
    assert optimum(model) == pytest.approx(-250_000)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: m.add_component("other", pyo.Objective(expr=m.x)), "goal and other"),
        (lambda m: m.y.fix(None), "objective goal holds the constant y"),
        (lambda m: m.goal.set_value(float("nan") * m.x), "objective goal holds the constant nan"),
        (
            lambda m: (m.goal.set_value(m.x + pyo.log(m.y - 2)), m.y.fix(1)),
            "objective goal is undefined",
        ),
        (
            lambda m: (
                m.add_component("f", pyo.ExternalFunction(library="f.so", function="f")),
                m.add_component("c", pyo.Constraint(expr=m.f(m.x) <= 1)),
            ),
            "constraint c calls f, an external function from a compiled library",
        ),
        (
            lambda m: m.add_component("c", Complementarity(expr=complements(m.x >= 0, m.y >= 1))),
            "c is a Complementarity.*mpec.simple_disjunction",
        ),
        (
            lambda m: (
                m.add_component("t", ContinuousSet(bounds=(0, 1))),
                m.add_component("v", pyo.Var(m.t)),
                m.add_component("dv", DerivativeVar(m.v)),
            ),
            "dv.* is a DerivativeVar.*Discretise",
        ),
        (
            lambda m: (
                m.add_component("s", pyo.RangeSet(0, 1, 0) | pyo.RangeSet(2, 3, 0)),
                setattr(m.x, "domain", m.s),
            ),
            "domain of the variable x",
        ),
    ],
)
def test_the_rest_is_refused_by_name(model, spoil, message):
    spoil(model)
    with pytest.raises(sg.UnsupportedModelError, match=message):
        sg.penalize(model)


@pytest.mark.parametrize("thing", [pyo.AbstractModel(), pmo.variable(), "model.py"])
def test_only_concrete_models_are_taken(thing):
    with pytest.raises(sg.InputError, match=r"create_instance|ConcreteModel"):
        sg.penalize(thing)


def test_a_row_of_small_products_keeps_a_small_tolerance(model):
    model.tight = pyo.Constraint(expr=1e-5 * model.x * model.y + (1e-3 * model.x) ** 2 <= 1.1e-5)
    form = sg.penalize(model)
    assert form.feasible([[1, 1], [1.01, 1]]).tolist() == [True, False]


def test_a_nonlinear_row_with_a_small_side_has_a_small_tolerance():
    model = pyo.ConcreteModel()
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0, 20))
    model.rare = pyo.Constraint(expr=0.1**model.n <= 2e-9)
    model.goal = pyo.Objective(expr=model.n)
    assert sg.penalize(model).feasible([[8], [9]]).tolist() == [False, True]
    assert optimum(model) == 9
