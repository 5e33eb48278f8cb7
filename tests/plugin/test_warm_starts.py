"""Warm starts that give only some of the variables."""

import pyomo.environ as pyo
import pytest

from support.solving import solve
from swarmgap.baselines.warm_starts import completed_start
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock


def plants(on=(), output=(), total=None):
    """Plant k costs 20 when it is on, and k for each unit. The optimum is 40 + 8 + 2 * 2 = 52."""
    m = pyo.ConcreteModel()
    m.on = pyo.Var([1, 2, 3], domain=pyo.Binary, initialize=dict(on))
    m.output = pyo.Var([1, 2, 3], bounds=(0, 8), initialize=dict(output))
    m.total = pyo.Var(initialize=total)
    m.running = pyo.Constraint([1, 2, 3], rule=lambda m, k: m.output[k] <= 8 * m.on[k])
    m.demand = pyo.Constraint(expr=sum(m.output.values()) == 10)
    m.costs = pyo.Constraint(expr=m.total == sum(20 * m.on[k] + k * m.output[k] for k in m.on))
    m.o = pyo.Objective(expr=m.total)
    return m


@pytest.mark.parametrize(
    ("given", "cost"),
    [
        ({"on": {1: 0, 2: 1, 3: 1}}, 40 + 2 * 8 + 3 * 2),
        ({"on": {2: 0}}, 40 + 8 + 3 * 2),
        ({"output": {1: 5, 2: 0, 3: 5}}, 40 + 5 + 3 * 5),
        ({"output": {3: 7}, "total": 0}, 40 + 3 + 3 * 7),
        ({"output": {1: 0, 2: 3.3, 3: 6.6}}, 40 + 2 * 8 + 3 * 2),
        ({"on": {1: 1, 2: 1, 3: 1}, "output": {1: 0, 2: 0, 3: 0}}, 60 + 8 + 2 * 2),
        ({"on": {1: 0, 2: 0}}, None),
        ({}, None),
    ],
)
def test_a_start_is_the_best_point_that_keeps_what_it_can(given, cost):
    compiled = CompiledModel.of(plants(**given))
    start = completed_start(compiled.problem, compiled.present_values(), Clock())
    assert (start and start.cost) == pytest.approx(cost)


@pytest.mark.parametrize("engine", ["auto", "scip"])
def test_a_start_does_not_restrict_the_solve(engine):
    for on, is_used in (({2: 0}, True), ({1: 0, 2: 0}, False)):
        m = plants(on)
        info = solve(m, warmstart=True, engine=engine).extra_info
        assert (info.status, info.warm_started, m.o()) == ("optimal", is_used, pytest.approx(52))


def test_the_relaxation_and_the_swarm_take_a_part_too():
    relaxed = solve(plants({2: 0}), "relax", warmstart=True)
    assert relaxed.extra_info.warm_started
    assert relaxed.problem.lower_bound == pytest.approx(8 * 3.5 + 2 * 4.5)
    assert solve(plants({2: 0}), "swarm", warmstart=True, max_iterations=2).extra_info.warm_started
