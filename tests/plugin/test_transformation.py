import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.gdp import Disjunct, Disjunction

import swarmgap as sg
from support.portfolios import (
    paper_violations,
    small_limits,
    small_model,
    small_returns,
    two_sided_risk,
)

PENALIZE = pyo.TransformationFactory("swarmgap.penalize")

FUNCTIONS = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
EXPRESSIONS = {
    **{
        name: lambda x, y, name=name: getattr(pyo, name)(x - 0.5 * y)
        for name in (*FUNCTIONS.split(), "floor", "ceil")
    },
    **{f"power {p}": lambda x, y, p=p: (x + y) ** p for p in (-2, -1, -0.5, 0.3, 2, 2.5, 3)},
    **{f"norm {p}": lambda x, y, p=p: (x**p + (y - 1) ** p) ** (1 / p) for p in (1.5, 2, 3, 40)},
    "abs": lambda x, y: abs(x - y),
    "positive part": lambda x, y: MaxExpression((x * y, 0)) + MaxExpression((x, 0)),
    "max": lambda x, y: MaxExpression((x, 2 * y)) + MaxExpression((x, y, x * y)),
    "min": lambda x, y: MinExpression((x, y, 0.5)),
    "products": lambda x, y: x * y + 3 * x * x - y * (x + 1) * x,
    "ratio": lambda x, y: x / (y - x),
    "variable power": lambda x, y: x**y + 2**x,
    "choice": lambda x, y: pyo.Expr_if(x <= y, x * y, pyo.Expr_if(x == 1, 7, y)),
    "guarded choice": lambda x, y: pyo.Expr_if(x > 0, pyo.log(x), pyo.sqrt(y)),
    "hidden root": lambda x, y: abs(x**0.5),
    "nested domains": lambda x, y: pyo.log(pyo.sqrt(x) - 1) + pyo.log(-abs(y) - 1 + x) ** -1,
}


def value_at(model, names, point):
    for name, value in zip(names, point, strict=True):
        model.penalized.variable[name].set_value(float(value), skip_validation=True)
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    assert objective.sense == pyo.minimize
    return pyo.value(objective)


def assert_same_form(model, penalties=None, count=20):
    """Inside the box, far outside it, and at whole numbers, where the kinks and poles are."""
    form, copy = sg.penalize(model), PENALIZE.create_using(model, penalties=penalties)
    shares = np.random.default_rng(0).uniform(size=(count, len(form.names)))
    inside, outside = (form.lower + s * (form.upper - form.lower) for s in (shares, 3 * shares - 1))
    points = np.r_[inside, outside, inside.round()]
    values = [value_at(copy, form.names, point) for point in points]
    assert values == pytest.approx(form(points, penalties), rel=1e-9, abs=1e-9)

    kinds = (pyo.Constraint, pyo.SOSConstraint, pyo.LogicalConstraint, Disjunction, Disjunct)
    assert not list(copy.component_data_objects(kinds, active=True))
    assert all(v.is_continuous() and not v.fixed for v in copy.penalized.variable.values())
    return copy


def plane():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(-2, 3)), pyo.Var(bounds=(-1, 2))
    return model


@pytest.mark.parametrize("p", [1, 1.5, 2, 5, 300])
def test_a_portfolio_gives_the_same_form(p):
    assert_same_form(small_model(p=p), {"budget": 3.0}, count=3)


def test_a_portfolio_gives_the_papers_penalty_function():
    returns, model, rng = small_returns(), small_model(), np.random.default_rng(1)
    PENALIZE.apply_to(model, penalties=2)
    x, z = rng.uniform(-0.5, 1.5, (2, 7))
    for asset, weight, held in zip(returns.columns, x, z, strict=True):
        model.weight[asset].set_value(weight, skip_validation=True)
        model.held[asset].set_value(held, skip_validation=True)
    risk = two_sided_risk(returns, x, 0.5, 2)
    violations = paper_violations(returns, x, z, **small_limits(returns))
    block = model.penalized
    assert pyo.value(block.cost) == pytest.approx(risk)
    assert pyo.value(block.violation["budget"]) == pytest.approx(abs(x.sum() - 1))
    assert pyo.value(block.objective) == pytest.approx(risk + 2 * violations.sum())
    block.weight["integrality"] = 12
    assert pyo.value(block.objective) == pytest.approx(
        risk + 2 * violations.sum() + 10 * violations[-1]
    )


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_every_operator_gives_the_same_form(name):
    model = plane()
    model.cost = pyo.Objective(expr=EXPRESSIONS[name](model.x, model.y), sense=pyo.maximize)
    model.row = pyo.Constraint(expr=(0.1, EXPRESSIONS[name](model.y, model.x), 0.7))
    assert_same_form(model, 3)


def test_every_domain_gives_the_same_form():
    model = pyo.ConcreteModel()
    model.grid, model.sizes = pyo.RangeSet(0.5, 8, 2.5), pyo.Set(initialize=[1, 2, 7.5])
    domains = [pyo.Binary, pyo.Integers, model.grid, model.sizes, pyo.NonNegativeReals]
    model.v = pyo.Var(range(5), domain=lambda _, k: domains[k], bounds=(-3, 9))
    model.room = pyo.Constraint(expr=sum(model.v.values()) <= 9)
    copy = assert_same_form(model)
    assert [copy.v[k].bounds for k in (0, 1, 4)] == [(0, 1), (-3, 9), (0, 9)]
    assert model.v[0].is_binary()
    assert model.room.active


def test_disjunctions_logic_and_sos_give_the_same_form():
    model = plane()
    model.side = Disjunction(expr=[[model.x <= 0, model.y >= 1], [model.x**2 + model.y <= 2]])
    model.open = pyo.BooleanVar()
    model.rule = pyo.LogicalConstraint(
        expr=model.open.implies(model.side.disjuncts[0].indicator_var)
    )
    model.share = pyo.Var(range(3), bounds=(0, 1))
    model.one = pyo.SOSConstraint(var=model.share, sos=1)
    model.z = pyo.Var()
    model.curve = pyo.Piecewise(
        model.z, model.x, pw_pts=[-2, 0, 1, 3], f_rule=[1, 0, 2, 1], pw_constr_type="EQ"
    )
    model.cost = pyo.Objective(expr=model.z - model.y - sum(model.share.values()))
    assert_same_form(model, count=5)


def test_helper_variables_are_left_out():
    model = plane()
    model.worst, model.total = pyo.Var(), pyo.Var(bounds=(None, 4))
    model.above = pyo.Constraint(range(3), rule=lambda m, k: m.worst >= k * m.x - m.y**k)
    model.define = pyo.Constraint(expr=2 * model.total == model.worst + model.x**2)
    model.cost = pyo.Objective(expr=model.total)
    assert list(assert_same_form(model).penalized.variable) == ["x", "y"]


@pytest.mark.parametrize("step", [pyo.sin, lambda e: MaxExpression((0.9 * e - 0.1, 0))])
def test_a_deep_expression_does_not_recurse(step):
    model = plane()
    nested = model.x
    for _ in range(1500):
        nested = step(nested + model.y)
    model.cost = pyo.Objective(expr=nested)
    assert_same_form(model, count=1)


def test_the_portfolio_form_can_be_written_for_other_solvers(tmp_path):
    PENALIZE.create_using(small_model()).write(str(tmp_path / "form.nl"))
    assert (tmp_path / "form.nl").read_text().splitlines()[1].split()[:3] == ["14", "0", "1"]


def test_a_form_that_pyomo_could_not_evaluate_is_refused():
    model = plane()
    nested = model.x
    for _ in range(40):
        nested = pyo.sin(nested) + pyo.cos(nested)
    model.cost = pyo.Objective(expr=pyo.exp(nested))
    with pytest.raises(sg.UnsupportedModelError, match=r"sg\.penalize"):
        PENALIZE.apply_to(model)
    assert model.cost.active


@pytest.mark.parametrize("options", [{"penalties": -1}, {"penalties": {"bud": 1}}, {"penalty": 1}])
def test_a_bad_option_leaves_the_model_alone(options):
    model = small_model()
    with pytest.raises(sg.InputError):
        PENALIZE.apply_to(model, **options)
    assert model.budget.active
    assert model.held["S1"].is_binary()


@pytest.mark.parametrize("first", ["swarmgap", "pyomo.environ"])
def test_it_is_registered_in_either_order_of_import(first):
    script = (
        f"import {first}, swarmgap, pyomo.environ as pyo;"
        "m = pyo.ConcreteModel(); m.x = pyo.Var(initialize=3); m.c = pyo.Constraint(expr=m.x <= 1);"
        "pyo.TransformationFactory('swarmgap.penalize').apply_to(m);"
        "print(pyo.value(m.penalized.objective))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "20000.0\n", done.stderr
