"""A row is checked on the scale of its own terms."""

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.solving import optimum, solve

ROWS = {
    "budget": lambda x, y: x + y <= 1,
    "balance": lambda x, y: 0.7 * x <= 0.3 * y,
    "cone": lambda x, y: x**2 + 0.4 <= y**2,
    "product": lambda x, y: x * y <= 0.21,
    "logarithm": lambda x, y: pyo.log(x / 0.3) <= 0,
}
"""Each binds at x = 0.3 and y = 0.7, and a larger x misses it."""


def verdicts(model, points):
    """Whether ``sg.check`` finds each point feasible."""
    return sg.check(model, points, reference="relax").to_frame().feasible.tolist()


@pytest.mark.parametrize("name", ROWS)
def test_units_change_no_verdict(name):
    for row_unit, *units in 10.0 ** np.random.default_rng(0).integers(-9, 10, (12, 3)):
        model = pyo.ConcreteModel()
        model.v = pyo.Var(range(2), bounds=lambda _, j, units=units: (0.1 * units[j], units[j]))
        left, right = ROWS[name](*(model.v[j] / units[j] for j in range(2))).args
        model.row = pyo.Constraint(expr=row_unit * left <= row_unit * right)
        model.cost = pyo.Objective(expr=(model.v[0] / units[0] - model.v[1] / units[1]) ** 2)
        points = np.array([[0.3 * (1 + excess), 0.7] for excess in (0, 1e-8, 1e-4)]) * units
        assert sg.penalize(model).feasible(points).tolist() == [True, True, False]


def test_a_big_m_widens_no_tolerance():
    model = pyo.ConcreteModel()
    model.x, model.on = pyo.Var(bounds=(0, 1e8)), pyo.Var(domain=pyo.Binary)
    model.row = pyo.Constraint(expr=model.x <= 5 + 1e8 * (1 - model.on))
    model.cost = pyo.Objective(expr=model.x)
    assert verdicts(model, [{"x": x, "on": 1} for x in (5 + 1e-6, 5.001)]) == [True, False]


def test_a_row_of_large_whole_numbers_is_exact():
    model = pyo.ConcreteModel()
    model.z = pyo.Var(range(3), domain=pyo.Binary)
    model.room = pyo.Constraint(
        expr=4e10 * model.z[0] + 6e10 * model.z[1] + (6e10 + 1) * model.z[2] <= 1e11
    )
    model.cost = pyo.Objective(expr=-sum(model.z.values()))
    assert verdicts(model, [[1, 1, 0], [1, 0, 1]]) == [True, False]


def test_terms_that_cancel_may_not_swallow_the_side():
    model = pyo.ConcreteModel()
    model.time = pyo.Var(range(2), bounds=(0, None))
    model.apart = pyo.Constraint(expr=model.time[1] >= model.time[0] + 60)
    model.cost = pyo.Objective(expr=model.time[1])
    assert verdicts(model, [[1.7e9, 1.7e9 + gap] for gap in (60, 50)]) == [True, False]


def test_a_bound_of_a_tiny_variable_is_checked_on_its_scale():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1e-9, 2e-9))
    model.cost = pyo.Objective(expr=1e9 * model.x)
    assert verdicts(model, [[1e-9], [0.5e-9], [3e-9]]) == [True, False, False]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_row_of_fixed_variables_is_checked_on_its_scale(unit):
    model = pyo.ConcreteModel()
    model.a, model.b, model.x = pyo.Var(), pyo.Var(), pyo.Var(bounds=(1, 2))
    model.row = pyo.Constraint(expr=model.a + model.b == 0.3 * unit)
    model.cost = pyo.Objective(expr=model.x)
    model.a.fix(0.1 * unit)
    for b, status in ((0.2, "optimal"), (0.21, "infeasible")):
        model.b.fix(b * unit)
        assert solve(model).extra_info.status == status


@pytest.mark.parametrize(
    ("domain", "allowed", "between"),
    [(pyo.Integers, 2 + 1e-9, 2.5), (pyo.Binary, 1, 0.5), (pyo.Set(initialize=[1, 4]), 4, 3)],
)
def test_a_variable_that_is_fixed_outside_its_domain_is_infeasible(domain, allowed, between):
    model = pyo.ConcreteModel()
    model.n, model.x = pyo.Var(domain=domain), pyo.Var(bounds=(0, 1))
    model.cost = pyo.Objective(expr=model.n + model.x)
    model.n.fix(allowed, skip_validation=True)
    assert optimum(model) == allowed
    model.n.fix(between, skip_validation=True)
    assert solve(model).extra_info.status == "infeasible"


@pytest.mark.parametrize("solver", ["exact", "relax", "swarm"])
def test_a_deactivated_model_is_refused(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, 2))
    model.cost = pyo.Objective(expr=model.x)
    model.deactivate()
    with pytest.raises(sg.InputError, match="deactivated"):
        solve(model, solver)


def test_the_worst_constraint_is_not_one_whose_terms_merely_vanish():
    model = pyo.ConcreteModel()
    model.x, model.on = pyo.Var(range(2), bounds=(0, 1)), pyo.Var(domain=pyo.Binary)
    model.buy_in = pyo.Constraint(expr=model.x[0] >= 0.05 * model.on)
    model.budget = pyo.Constraint(expr=model.x[0] + model.x[1] == 1)
    model.cost = pyo.Objective(expr=model.x[1])
    frame = sg.check(model, [{"x[0]": 0, "x[1]": 0.4, "on": 1}]).to_frame()
    assert frame.worst_constraint[0] == "budget"


@pytest.mark.parametrize("solver", ["exact", "swarm"])
def test_a_lifted_variable_that_rounding_puts_outside_its_bounds_is_put_back(solver):
    """With both taken, the budget gives trade = (0.3 − 0.1 − 0.2) / 0.003, which rounds below 0."""
    m = pyo.ConcreteModel()
    m.taken, m.trades = pyo.Var([0, 1], domain=pyo.Binary), pyo.Var(domain=pyo.Binary)
    m.trade = pyo.Var(bounds=(0, 1))
    m.budget = pyo.Constraint(expr=0.1 * m.taken[0] + 0.2 * m.taken[1] + 0.003 * m.trade == 0.3)
    m.floor = pyo.Constraint(expr=1e-6 * m.trades <= m.trade)
    m.cost = pyo.Objective(expr=m.trades + m.trade)
    assert "trade" not in sg.penalize(m).names
    pyo.SolverFactory(f"swarmgap.{solver}").solve(m)
    assert (m.taken[0].value, m.taken[1].value, m.cost()) == pytest.approx((1, 1, 0))
