"""Disjunctions, logic, ordered sets and piecewise functions, checked by enumeration."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from pyomo.gdp import Disjunct, Disjunction
from scipy.optimize import minimize

import swarmgap as sg
from support.solving import objective_of, optimum, solve


def regions(seed, curved):
    """Two disjunctions of three random half-planes or discs, and their enumerated optimum."""
    rng = np.random.default_rng(seed)
    shapes, target = rng.uniform(-2, 2, (2, 3, 3)).tolist(), rng.uniform(-3, 3, 2).tolist()

    def excess(x, a, b, c):
        return (
            (x[0] - a) ** 2 + (x[1] - b) ** 2 - abs(c) - 0.5
            if curved
            else a * x[0] + b * x[1] + c + 2
        )

    def cost(x):
        return (x[0] - target[0]) ** 2 + x[1] * target[1]

    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(-3, 3))
    model.goal = pyo.Objective(expr=cost(model.x))
    model.pick = Disjunction(
        range(2), rule=lambda m, k: [[excess(m.x, *s) <= 0] for s in shapes[k]]
    )
    best = np.inf
    for chosen in itertools.product(*shapes):
        rows = [{"type": "ineq", "fun": lambda x, s=s: -excess(x, *s)} for s in chosen]
        found = minimize(cost, [0, 0], bounds=[(-3, 3)] * 2, constraints=rows, tol=1e-12)
        if all(excess(found.x, *s) < 1e-7 for s in chosen):
            best = min(best, found.fun)

    def holds():
        point = [x.value for x in model.x.values()]
        return all(
            sum(d.indicator_var.value for d in model.pick[k].disjuncts) == 1
            and all(
                excess(point, *s) <= 1e-6
                for s, d in zip(shapes[k], model.pick[k].disjuncts, strict=True)
                if d.indicator_var.value
            )
            for k in range(2)
        )

    return model, best, holds


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_against_enumeration_of_the_disjuncts(seed, curved):
    model, best, holds = regions(seed, curved)
    assert solve(model, "relax").problem.lower_bound <= best + 1e-6
    status = solve(model, "swarm").extra_info.status
    assert status == ("feasible" if best < np.inf else "unknown")
    if status == "feasible":
        assert holds()
        assert objective_of(model) >= best - 1e-4
    if best == np.inf:
        assert solve(model).extra_info.status == "infeasible"
    else:
        assert optimum(model) == pytest.approx(best, rel=1e-4, abs=1e-6)
        assert holds()


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-10, 10))
    model.goal = pyo.Objective(expr=model.x, sense=pyo.maximize)
    model.low, model.high = Disjunct(), Disjunct()
    model.low.limit = pyo.Constraint(expr=model.x <= -5)
    model.high.limit = pyo.Constraint(expr=(2, model.x, 8))
    model.either = Disjunction(expr=[model.low, model.high])
    return model


def test_a_users_big_m_is_ignored_with_a_note(model):
    model.BigM = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.BigM[None] = 1
    assert "BigM" in solve(model).extra_info.notes[0]
    assert model.x.value == 8
    assert model.either.active


def test_fixed_and_deactivated_disjuncts(model):
    model.low.indicator_var.fix(True)
    assert optimum(model) == -5
    model.low.indicator_var.unfix()
    model.high.deactivate()
    assert optimum(model) == -5


def test_nested_and_inclusive_disjunctions(model):
    model.high.inner = Disjunction(expr=[[model.x <= 3], [model.x >= 9]])
    assert optimum(model) == 3
    model.high.inner.disjuncts[0].constraint.add(model.x <= 1)
    assert optimum(model) == -5
    model.either.xor = False
    model.goal.set_value(model.low.binary_indicator_var + model.high.binary_indicator_var)
    model.low.limit.set_value(model.x <= 4)
    model.high.inner.disjuncts[0].constraint[2].deactivate()
    assert optimum(model) == 2


def test_a_big_m_may_come_from_other_rows_but_is_never_guessed(model):
    model.x.setub(None)
    with pytest.raises(sg.UnsupportedModelError, match=r"limit is in a disjunct.*tighter bounds"):
        solve(model)
    model.most = pyo.Constraint(expr=2 * model.x <= 100)
    assert optimum(model) == 8


def test_a_disjunct_that_may_be_undefined_is_refused(model):
    model.high.root = pyo.Constraint(expr=pyo.sqrt(model.x) >= 1)
    with pytest.raises(sg.UnsupportedModelError, match=r"high\.root.*undefined"):
        solve(model)


def test_a_disjuncts_row_keeps_its_own_tolerance(model):
    model.high.limit.set_value(1e-4 * model.x <= 8e-4)
    assert sg.penalize(model).feasible([[8, 0, 1], [8.001, 0, 1]]).tolist() == [True, False]


@pytest.mark.parametrize("seed", range(4))
def test_logic_against_its_truth_table(seed):
    gains = np.random.default_rng(seed).normal(size=4).tolist()
    model = pyo.ConcreteModel()
    model.z, model.Y = pyo.Var(range(4), domain=pyo.Binary), pyo.BooleanVar(range(5))
    Y = model.Y
    for k in range(4):
        Y[k].associate_binary_var(model.z[k])
    model.rules = pyo.LogicalConstraintList()
    model.rules.add(Y[0].implies(Y[1] | ~Y[2]))
    model.rules.add(pyo.atmost(2, Y[1], Y[2], Y[3]).equivalent_to(Y[4]))
    model.last = pyo.LogicalConstraint(expr=Y[0].xor(Y[3]) | ~Y[4])
    model.goal = pyo.Objective(expr=sum(g * model.z[k] for k, g in enumerate(gains)))
    names = [component.name for component in model.component_objects()]

    def holds(y):
        return (
            (not y[0] or y[1] or not y[2])
            and (sum(y[1:4]) <= 2) == y[4]
            and (y[0] != y[3] or not y[4])
        )

    allowed = filter(holds, itertools.product([False, True], repeat=5))
    assert optimum(model) == pytest.approx(min(np.dot(gains, y[:4]) for y in allowed))
    assert holds([y.value for y in Y.values()])
    assert [component.name for component in model.component_objects()] == names
    form = sg.penalize(model)
    assert {"Y[4]", "z[0]"} <= set(form.names)
    assert form.families[:2] == ["rules", "last"]
    assert form.names == sg.penalize(model).names


def test_logic_on_and_inside_disjuncts(model):
    model.allowed = pyo.BooleanVar()
    model.high.needs = pyo.LogicalConstraint(expr=model.allowed)
    model.rule = pyo.LogicalConstraint(expr=model.low.indicator_var | model.allowed)
    assert (optimum(model), model.allowed.value, model.high.indicator_var.value) == (8, True, True)
    model.allowed.fix(False)
    assert optimum(model) == -5


@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize("level", [1, 2, 3])
def test_ordered_sets_follow_their_weights(level, bounded):
    targets, order = [3.0, -1.0, 2.5, 0.5, -2.0], [0, 3, 1, 4, 2]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(5), bounds=(-4, 4) if bounded else None)
    model.few = pyo.SOSConstraint(
        var=model.x, sos=level, weights={i: order.index(i) for i in order}
    )
    model.goal = pyo.Objective(expr=sum((model.x[i] - t) ** 2 for i, t in enumerate(targets)))
    squares = np.square(targets)[order]
    best = squares.sum() - max(squares[k : k + level].sum() for k in range(6 - level))
    assert optimum(model) == pytest.approx(best, rel=1e-5)
    assert solve(model, "relax").problem.lower_bound == pytest.approx(0, abs=1e-6)
    form = sg.penalize(model)
    assert not form.feasible(targets)
    assert form.feasible(form.repair(targets))


def test_a_fixed_member_pins_the_window():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), bounds=(0, 1))
    model.few = pyo.SOSConstraint(var=model.x, sos=2)
    model.goal = pyo.Objective(
        expr=sum((i + 1) * x for i, x in model.x.items()), sense=pyo.maximize
    )
    model.x[0].fix(0.5)
    assert optimum(model) == 2.5


@pytest.mark.parametrize("form", ["SOS2", "CC", "INC", "DCC", "contrib"])
def test_piecewise(form):
    knots, heights = [0, 1, 2, 3, 4], [3, 0.5, 4, 1, 2]
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 4)), pyo.Var()
    if form == "contrib":
        model.f = PiecewiseLinearFunction(points=knots, function=lambda x: heights[int(x)])
        model.curve = pyo.Constraint(expr=model.y == model.f(model.x))
    else:
        model.curve = pyo.Piecewise(
            model.y, model.x, pw_pts=knots, f_rule=heights, pw_constr_type="EQ", pw_repn=form
        )
    model.near = pyo.Constraint(expr=(1.5, model.x, 2.75))
    model.goal = pyo.Objective(expr=model.y)
    assert optimum(model) == pytest.approx(1.75)
    assert solve(model).solver.engine == "highs"
