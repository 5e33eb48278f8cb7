"""Models of ``pyomo.kernel``, wherever a model is taken. Each optimum is worked out by hand."""

import math

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import swarmgap as sg
from support.solving import solve


def plants():
    """Two plants meet a demand of 10. The optimum is 2 * 20 + 8 + 2 * 2 = 52."""
    m = pmo.block()
    m.demand, m.plant = pmo.parameter(10), pmo.block_dict()
    for name, price in (("north", 1), ("south", 2), ("west", 9)):
        plant = m.plant[name] = pmo.block()
        plant.output, plant.on = pmo.variable(lb=0), pmo.variable(domain=pmo.Binary)
        plant.capacity = pmo.constraint(plant.output <= 8 * plant.on)
        plant.cost = pmo.expression(20 * plant.on + price * plant.output)
    m.supply = pmo.linear_constraint(terms=[(p.output, 1) for p in m.plant.values()], lb=m.demand)
    m.o = pmo.objective(sum(plant.cost for plant in m.plant.values()))
    return m


def test_the_three_solvers_load_their_points():
    for which, options in (("exact", {}), ("swarm", {"max_iterations": 20})):
        m = plants()
        solve(m, which, **options)
        assert (m.o(), m.plant["north"].output.value) == pytest.approx((52, 8))
    assert solve(m, "relax").problem.lower_bound == pytest.approx(8 * 3.5 + 2 * 4.5)


def test_parameters_fixed_variables_and_inactive_parts_count():
    m = plants()
    m.demand.value = 3
    m.plant["north"].on.fix(0)
    m.plant["west"].output.fix(0)
    m.ban = pmo.constraint_list([pmo.constraint(m.plant["south"].output <= 0)])
    m.ban.deactivate()
    assert SolverFactory("swarmgap.exact").solve(m).incumbent_objective == pytest.approx(26)
    m.plant["north"].on.fix(0.5)
    assert solve(m).extra_info.status == "infeasible"


@pytest.mark.parametrize("sparse", [True, False])
def test_a_matrix_constraint_has_duals(sparse):
    m = pmo.block()
    m.x = pmo.variable_list(pmo.variable(lb=0) for _ in range(3))
    matrix = np.array([[1, 2, 1], [-1, 0, 0]])
    sides = {"lb": np.array([-np.inf, -4]), "ub": np.array([8, 7])}
    m.rows = pmo.matrix_constraint(matrix, x=m.x, sparse=sparse, **sides)
    m.o = pmo.objective(3 * m.x[0] + 4 * m.x[1] + m.x[2], sense=pmo.maximize)
    m.dual, m.rc = (pmo.suffix(direction=pmo.suffix.IMPORT) for _ in range(2))
    results = solve(m, load_solutions=False)
    assert m.x[0].value is None
    for load in (lambda: m.load_solution(results.solution(0)), lambda: solve(m)):
        m.dual.clear()
        load()
        assert [m.o(), *map(m.dual.get, m.rows), m.rc[m.x[2]]] == pytest.approx([20, 2, -1, -1])


@pytest.mark.parametrize(
    ("cone", "least"),
    [
        (lambda t: pmo.conic.quadratic.as_domain(t, [3, 4]), 5),
        (lambda t: pmo.conic.rotated_quadratic.as_domain(t, 2, [3, 4]), 6.25),
        (lambda t: pmo.conic.primal_exponential.as_domain(t, 2, 1), 2 * math.exp(0.5)),
        (lambda t: pmo.conic.primal_power.as_domain(t, 4, [6], 0.5), 9),
        (lambda t: pmo.conic.primal_geomean.as_domain([t, 2, 4], -3), 27 / 8),
        (lambda t: pmo.conic.dual_geomean.as_domain([t, 4], 6), 9 / 4),
    ],
)
def test_cones(cone, least):
    m = pmo.block()
    m.t = pmo.variable(lb=0, ub=50)
    m.cone, m.o = cone(m.t), pmo.objective(m.t)
    assert solve(m).extra_info.status == "optimal"
    assert m.t.value == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("form", ["sos2", "inc", "log"])
def test_piecewise_functions(form):
    m = pmo.block()
    m.x, m.y = pmo.variable(lb=0, ub=3.5), pmo.variable()
    m.f = pmo.piecewise([0, 1, 2, 3, 4], [2, 5, 1, 4, -4], input=m.x, output=m.y, repn=form)
    m.o = pmo.objective(m.y)
    solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((3.5, 0), abs=1e-6)


def test_an_ordered_set_follows_its_weights():
    m = pmo.block()
    m.x = pmo.variable_tuple(pmo.variable(lb=0, ub=1) for _ in range(3))
    m.s = pmo.sos2(m.x, weights=[1, pmo.parameter(3), 2])
    m.o = pmo.objective(5 * m.x[0] + 4 * m.x[1] + m.x[2], sense=pmo.maximize)
    solve(m)
    assert [x.value for x in m.x] == pytest.approx([1, 0, 1])


def test_the_penalised_form_and_the_gap():
    m = plants()
    form = sg.penalize(m)
    assert {"plant[*].capacity", "supply"} <= set(form.families)
    assert "plant[north].on" in form.names
    report = sg.gap(m, ["hybrid"], runs=1, max_iterations=5).to_dict()
    assert report["reference"]["objective"] == pytest.approx(52)


def test_a_frontier_sweeps_a_parameter():
    m = plants()
    points = sg.frontier(m, [], parameter=m.demand, values=[3, 12]).to_dict()["points"]
    assert [point["objective"] for point in points] == pytest.approx([23, 56])
    assert m.demand.value == 10


def test_answers_are_checked_by_name_index_and_position():
    m = pmo.block()
    m.x = pmo.variable_dict({(k, "a"): pmo.variable(lb=0, ub=4) for k in (1, 2)})
    m.need = pmo.constraint(sum(m.x.values()) >= 5)
    m.o = pmo.objective(m.x[1, "a"] + 2 * m.x[2, "a"])
    named = {x.name: value for x, value in zip(m.x.values(), (3, 2), strict=True)}
    for answer in (named, {"x": {(1, "a"): 3, (2, "a"): 2}}, [3, 2]):
        assert sg.check(m, answer).to_dict()["methods"][0]["best_objective"] == 7


def test_what_cannot_be_read_is_refused_by_name():
    m = plants()
    with pytest.raises(sg.InputError, match=r"sg\.penalize"):
        pyo.TransformationFactory("swarmgap.penalize").apply_to(m)
    for part, cause in (
        (pmo.constraint(), "is empty"),
        (pmo.conic.svec_psdcone([m.plant["west"].output]), "is a semidefinite cone"),
        (pmo.matrix_constraint(np.ones((1, 1)), ub=1), r"\[0\] has no variables"),
    ):
        m.odd = part
        with pytest.raises(sg.UnsupportedModelError, match=f"constraint odd ?{cause}"):
            solve(m)
        del m.odd
