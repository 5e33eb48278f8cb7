"""Numbers that no change of units brings together: penalties, wild data and infinite bounds."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.solving import objective_of, optimum, solve

ENGINES = ["highs", "branch-and-bound", "scip"]


def cover(penalty, share=0.5):
    """The cheapest items that cover a share of all sizes, and the optimum by enumeration."""
    rng = np.random.default_rng(8)
    sizes = rng.integers(10, 60, 10)
    costs, demand = (sizes + rng.uniform(-5, 5, 10)) / 50, int(share * sizes.sum())
    model = pyo.ConcreteModel()
    model.take, model.short = pyo.Var(range(10), domain=pyo.Binary), pyo.Var(bounds=(0, None))
    model.demand = pyo.Constraint(expr=sizes @ list(model.take.values()) + model.short >= demand)
    model.cost = pyo.Objective(expr=costs @ list(model.take.values()) + penalty * model.short)
    choices = np.array(list(itertools.product([0, 1], repeat=10)))
    return model, (choices @ costs + penalty * np.maximum(demand - choices @ sizes, 0)).min()


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("penalty", "share"), [(1e12, 0.5), (1e15, 0.5), (1e14, 1.1)])
def test_a_large_penalty_is_proven_whether_or_not_it_is_paid(penalty, share, engine):
    model, best = cover(penalty, share)
    results = solve(model, engine=engine)
    assert results.extra_info.status == "optimal"
    assert results.problem.lower_bound <= best * (1 + 1e-9)
    assert objective_of(model) == pytest.approx(best, rel=1e-6)


def test_a_penalty_inside_a_row_is_proven():
    model, best = cover(1e13)
    model.total = pyo.Var()
    model.at_least = pyo.Constraint(expr=model.total >= model.cost.expr)
    model.cost.set_value(model.total)
    assert optimum(model) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("penalties", [1, 4])
def test_a_penalty_inside_a_quadratic_form_loosens_nothing(penalties):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    model.s = pyo.Var(range(penalties), bounds=(0, 1))
    model.budget = pyo.Constraint(expr=model.x + model.y + sum(model.s.values()) == 1)
    penalty = 1e10 * sum(s**2 for s in model.s.values())
    model.cost = pyo.Objective(expr=model.x**2 + model.x * model.y + 3 * model.y**2 + penalty)
    assert optimum(model) == pytest.approx(11 / 12, rel=1e-6)


def test_one_wild_return_loosens_nothing():
    returns = np.random.default_rng(6).normal(0, 0.01, (50, 7))
    returns[3, 0] = 999
    without = optimum(sg.portfolio(returns[:, 1:], sg.Variance(), max_assets=3))
    assert optimum(sg.portfolio(returns, sg.Variance(), max_assets=3)) <= without * (1 + 1e-6)


def test_a_tiny_fee_leaves_the_optimum_alone():
    returns = np.random.default_rng(7).normal(0, 0.01, (60, 12))
    model = sg.portfolio(returns, sg.Variance(), max_assets=4, min_weight=0.05)
    plain = optimum(model)
    model.objective.set_value(model.objective.expr + 1e-14 * sum(model.held.values()))
    assert optimum(model) == pytest.approx(plain, rel=2e-6)


def test_a_small_optimum_is_not_taken_for_zero():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 40))
    model.cost = pyo.Objective(expr=pyo.exp(-model.x))
    results = solve(model)
    is_exact = objective_of(model) == pytest.approx(np.exp(-40), rel=1e-5, abs=0)
    assert results.extra_info.status == ("optimal" if is_exact else "feasible")
    assert results.problem.lower_bound <= np.exp(-40) * (1 + 1e-12)


def test_a_far_square_of_whole_numbers_is_exact():
    model = pyo.ConcreteModel()
    model.n = pyo.Var(domain=pyo.Integers, bounds=(0, 1e7))
    model.cost = pyo.Objective(expr=(model.n - 1_000_000.4) ** 2)
    assert optimum(model) == pytest.approx(0.16)


def test_times_since_1970_keep_their_order():
    start, lengths = 1.7e9, [60, 30, 45]
    model = pyo.ConcreteModel()
    model.begin = pyo.Var(range(3), bounds=(start, start + 1000))
    model.before = pyo.Var(list(itertools.combinations(range(3), 2)), domain=pyo.Binary)
    model.apart = pyo.ConstraintList()
    for (i, j), before in model.before.items():
        model.apart.add(model.begin[i] + lengths[i] <= model.begin[j] + 2000 * (1 - before))
        model.apart.add(model.begin[j] + lengths[j] <= model.begin[i] + 2000 * before)
    model.waiting = pyo.Objective(expr=sum(begin - start for begin in model.begin.values()))
    assert optimum(model) == pytest.approx(0 + 30 + 75)


@pytest.mark.parametrize("engine", ["highs", "scip"])
def test_a_bound_of_1e20_is_no_bound(engine):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-1e20, 1e20))
    model.cost = pyo.Objective(expr=-model.x)
    assert solve(model, engine=engine).extra_info.status == "unbounded"
    model.cap = pyo.Constraint(expr=model.x <= 3)
    assert optimum(model, engine=engine) == -3


@pytest.mark.parametrize("engine", ENGINES)
def test_a_bound_just_below_1e20_is_reached(engine):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9e19))
    model.cost = pyo.Objective(expr=-model.x)
    assert optimum(model, engine=engine) == -9e19


def test_a_model_that_no_units_suit_gets_its_point_and_a_note():
    """The optimum is -1.5, where y is above 1e25."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 6)), pyo.Var(bounds=(1, None))
    model.near = pyo.Constraint(expr=model.y >= model.x)
    model.far = pyo.Constraint(expr=model.x <= 2 + 1e-25 * model.y)
    model.cost = pyo.Objective(expr=pyo.sin(model.x) + pyo.sin(model.x) ** 3 / 2)
    results = solve(model)
    assert results.extra_info.status == "feasible"
    assert results.problem.lower_bound <= -1.5 < objective_of(model)
    *_, on_units, on_the_engine = results.extra_info.notes
    assert "the constraint far" in on_units
    assert "against y" in on_units
    assert "no rule proves the objective convex" in on_the_engine
