"""Duals and reduced costs, against Pyomo's own interface to HiGHS and against differences."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError

import swarmgap as sg
from support.solving import solve

SENSES = pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])

SPELLINGS = [
    lambda m, body, side, unit: body <= side,
    lambda m, body, side, unit: -body >= -side,
    lambda m, body, side, unit: side >= body,
    lambda m, body, side, unit: body + 2 * unit <= side + 2 * unit,
    lambda m, body, side, unit: pyo.inequality(side - 0.4 * unit, body, side),
    lambda m, body, side, unit: (-side, -body, None),
    lambda m, body, side, unit: body + unit * m.total <= side + unit * m.total,
    lambda m, body, side, unit: side * m.one + unit * m.total >= body + unit * m.total,
    lambda m, body, side, unit: body == side,
    lambda m, body, side, unit: side * m.one == body,
    lambda m, body, side, unit: side * m.fixed == body,
    lambda m, body, side, unit: -side * m.fixed <= -body,
    lambda m, body, side, unit: (side * m.fixed - 0.5 * unit, body, side * m.fixed),
]


def with_suffixes(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def random_lp(seed, sense, row_units=0, variable_units=0):
    """Its numbers are generic, so its dual is unique. The units are powers of ten up to these."""
    rng, m, n = np.random.default_rng(seed), pyo.ConcreteModel(), 12
    powers = np.random.default_rng(seed)
    units = 10.0 ** powers.integers(-variable_units, variable_units + 1, n)
    factors = 10.0 ** powers.integers(-row_units, row_units + 1, len(SPELLINGS))
    inside, m.one = rng.uniform(1, 2, n), pyo.Param(initialize=1, mutable=True)
    m.x = pyo.Var(range(n), bounds=lambda _, j: (None if j < 2 else 0, 4 * units[j]))
    m.fixed, m.total, m.rows = pyo.Var(), pyo.Var(), pyo.ConstraintList()
    m.fixed.fix(1)
    x = [m.x[j] / float(units[j]) for j in range(n)]
    for spell, factor in zip(SPELLINGS, factors, strict=True):
        a = rng.normal(size=n) * (rng.random(n) < 0.7) * factor
        body = sum(float(a[j]) * x[j] for j in range(n))
        side = float(a @ inside + 0.01 * rng.random() * factor)
        m.rows.add(spell(m, body, side, float(factor)))
    m.floors = pyo.Constraint([0, 1], rule=lambda _, j: 3 * x[j] >= 1.5)
    m.cap = pyo.Constraint(expr=-2 * x[2] >= -5)
    m.definition = pyo.Constraint(expr=m.total == sum(x) + 3 * m.fixed)
    m.constant = pyo.Constraint(expr=m.fixed <= 2)
    cost = sum(float(c) * term for c, term in zip(rng.normal(size=n), x, strict=True))
    m.o = pyo.Objective(expr=cost + 0.3 * m.total + 5, sense=sense)
    m.units = np.r_[1 / factors, np.ones(5), 1 / units, 1]
    return with_suffixes(m)


def multipliers(m):
    free = [*m.x.values(), m.total]
    return [m.dual[row] for row in m.component_data_objects(pyo.Constraint)] + [
        m.rc[v] for v in free
    ]


@SENSES
@pytest.mark.parametrize("seed", range(8))
def test_an_lp_has_the_duals_of_pyomos_highs(seed, sense):
    ours, theirs = random_lp(seed, sense), random_lp(seed, sense)
    solve(ours)
    pyo.SolverFactory("highs").solve(theirs)
    assert multipliers(ours) == pytest.approx(multipliers(theirs), abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_the_units_of_rows_and_variables_only_rescale_the_duals(seed):
    plain, scaled = random_lp(seed, pyo.maximize), random_lp(seed, pyo.maximize, 4, 4)
    solve(plain)
    solve(scaled)
    assert multipliers(scaled) / scaled.units == pytest.approx(multipliers(plain), abs=1e-6)


@pytest.mark.parametrize("engine", ["scip", "outer-approximation"])
def test_the_duals_do_not_depend_on_the_engine(engine):
    ours, theirs = random_lp(1, pyo.maximize), random_lp(1, pyo.maximize)
    solve(ours, engine=engine)
    pyo.SolverFactory("highs").solve(theirs)
    assert multipliers(ours) == pytest.approx(multipliers(theirs), abs=1e-9)


def production(unit=1.0, money=1.0):
    """The optimum is 20 at (4, 2). Wood is worth 2, work 1, and a stool would lose 1."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["chair", "table", "stool"], domain=pyo.NonNegativeReals)
    chair, table, stool = (x / unit for x in m.x.values())
    m.wood = pyo.Constraint(expr=chair + 2 * table + stool <= 8)
    m.work = pyo.Constraint(expr=m.x["chair"] <= 4 * unit)
    m.o = pyo.Objective(expr=money * (3 * chair + 4 * table + stool), sense=pyo.maximize)
    return m


@pytest.mark.parametrize(("unit", "money"), [(1e-8, 1), (1e9, 1), (1, 1e-10), (1e5, 1e12)])
def test_duals_are_in_the_modellers_units(unit, money):
    m = with_suffixes(production(unit, money))
    solve(m)
    found = m.dual[m.wood], m.dual[m.work] * unit, m.rc[m.x["stool"]] * unit
    assert np.array(found) / money == pytest.approx([2, 1, -1], rel=1e-9)


def test_what_cannot_bind_has_the_multiplier_zero():
    m = with_suffixes(production())
    m.unused, m.endless = pyo.Var(), pyo.Constraint(expr=m.x["chair"] <= float("inf"))
    m.off = pyo.Constraint(expr=m.x["chair"] <= 1)
    m.off.deactivate()
    solve(m)
    assert (m.rc[m.unused], m.dual[m.endless], m.off in m.dual) == (0, 0, False)


def test_a_row_that_implies_a_bound_keeps_its_dual():
    m = with_suffixes(production())
    m.x["chair"].setub(5)
    solve(m)
    assert (m.dual[m.work], m.rc[m.x["chair"]]) == pytest.approx((1, 0))


def quadratic(m, x, b):
    m.rows.add(sum(x) == b[0])
    m.rows.add(b[1] / 2 <= x[0] - x[1])
    m.rows.add(x[2] <= 0.1 * b[2])
    return sum((k + 1) * x[k] ** 2 for k in range(4)) + x[0] * x[1] + 3 * x[3] - x[2]


def cone(m, x, b):
    m.rows.add(pyo.sqrt(sum((k + 1) * x[k] ** 2 for k in range(3))) <= b[0])
    m.rows.add(x[0] ** 2 + x[1] ** 2 <= 0.3 * b[1])
    m.rows.add(x[3] >= 5 * b[2] - 9)
    return x[3] - 3 * x[0] - 2 * x[1] - x[2]


def entropy(m, x, b):
    m.rows.add(sum(x) == b[0])
    m.rows.add(sum(k * x[k] for k in range(4)) >= 2 * b[1])
    m.rows.add(pyo.exp(x[0]) + pyo.exp(x[3]) <= 2.5 * b[2])
    return sum((v + 0.01) * pyo.log(v + 0.01) for v in x)


def nonconvex(m, x, b):
    m.rows.add(x[0] * x[1] == 0.5 * b[0])
    m.rows.add((x[2] + 1) ** x[0] >= 1.5 * b[1])
    m.rows.add(x[3] + x[1] <= 3 * b[2])
    return x[0] + 2 * x[1] + x[2] + x[3] ** 1.5 + x[3]


def nonlinear_model(state, sense=pyo.minimize, sides=(1, 1, 1), floor=0.0):
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(4), bounds=(0, 3)), pyo.ConstraintList()
    m.x[3].setlb(floor)
    m.o = pyo.Objective(expr=sense * state(m, list(m.x.values()), sides), sense=sense)
    return m


@pytest.mark.parametrize(
    ("state", "sense", "slopes"),
    [
        (quadratic, pyo.minimize, (1, 0.5, 0.1)),
        (cone, pyo.maximize, (1, 0.3, 5)),
        (entropy, pyo.minimize, (1, 2, 2.5)),
        (nonconvex, pyo.maximize, (0.5, 1.5, 3)),
    ],
)
def test_nonlinear_duals_are_the_slopes_of_the_optimum(state, sense, slopes):
    """The sides move together, at rates that no error in one dual can hide behind."""

    def optimum(step):
        m = nonlinear_model(state, sense, (1 + step * rates[:3]).tolist(), 0.05 + step * rates[3])
        return solve(with_suffixes(m)).problem.upper_bound * sense, m

    rates = np.array([1.0, -0.7, 0.4, 0.2])
    m, values = optimum(0)[1], [pyo.value(optimum(step)[1].o) for step in (1e-4, -1e-4)]
    found = [
        *(m.dual[row] * s for row, s in zip(m.rows.values(), slopes, strict=True)),
        m.rc[m.x[3]],
    ]
    assert found @ rates == pytest.approx((values[0] - values[1]) / 2e-4, rel=1e-5)
    assert np.count_nonzero(found) >= 3


@pytest.mark.parametrize("engine", ["auto", "outer-approximation", "scip"])
def test_a_loose_solve_still_gives_the_duals_of_the_optimum(engine):
    m = with_suffixes(pyo.ConcreteModel())
    m.x = pyo.Var([1, 2, 3], bounds=(0, 9))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) <= 3)
    m.o = pyo.Objective(expr=sum(k * pyo.log(m.x[k] + 0.1) for k in m.x), sense=pyo.maximize)
    results = solve(m, engine=engine, rel_gap=1e-3)
    assert m.dual[m.budget] == pytest.approx(6 / 3.3, rel=1e-9)
    assert m.x[3].value == pytest.approx(3 * 3.3 / 6 - 0.1, rel=1e-9)
    assert results.problem.lower_bound == pytest.approx(pyo.value(m.o), rel=1e-12)
    assert results.problem.upper_bound >= results.problem.lower_bound


def test_a_variance_of_zero_with_many_optima_has_duals_of_zero():
    covariance, m = np.cov(np.random.default_rng(0).normal(size=(20, 5))), pyo.ConcreteModel()
    m.x = pyo.Var(range(20), bounds=(0, 1))
    m.budget = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.o = pyo.Objective(expr=sum(covariance[i, j] * m.x[i] * m.x[j] for i in m.x for j in m.x))
    solve(with_suffixes(m))
    assert [m.dual[m.budget], *m.rc.values()] == pytest.approx(np.zeros(21), abs=1e-12)


@SENSES
def test_the_reduced_cost_of_a_fixed_variable_is_the_slope_in_its_value(sense):
    def optimum(value):
        m = random_lp(3, sense)
        m.fixed.fix(value)
        solve(m)
        return m

    slope = (pyo.value(optimum(1 + 1e-6).o) - pyo.value(optimum(1 - 1e-6).o)) / 2e-6
    m = optimum(1)
    assert m.rc[m.fixed] == pytest.approx(slope, rel=1e-6)


def integer(m):
    m.x["chair"].domain = pyo.NonNegativeIntegers


def kink(m):
    m.o.expr -= 10 * abs(m.x["chair"] + m.x["table"] - 3) + 0.1 * m.x["table"] ** 2


def no_gradient(m):
    m.pin = pyo.Constraint(expr=(m.x["table"] - 1) ** 2 <= 0)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (integer, {}, "discrete variables"),
        (kink, {}, "KKT conditions"),
        (no_gradient, {}, "KKT conditions"),
        (None, {"solver": "swarm", "max_iterations": 2}, "not proven"),
    ],
)
def test_without_valid_multipliers_the_suffixes_are_emptied(change, options, cause):
    m = with_suffixes(production())
    solve(m)
    if change:
        change(m)
    notes = solve(m, **options).extra_info.notes
    assert any("no duals" in note and cause in note for note in notes)
    assert (len(m.dual), len(m.rc)) == (0, 0)


def test_fixed_integers_and_the_relaxation_have_duals():
    m = with_suffixes(production())
    integer(m)
    solve(m, "relax", load_solutions=True)
    assert (m.dual[m.wood], m.dual[m.work]) == pytest.approx((2, 1))
    m.x["chair"].fix(3)
    solve(m)
    assert (m.dual[m.wood], m.dual[m.work], m.rc[m.x["chair"]]) == pytest.approx((2, 0, 1))


def test_duals_load_later():
    m = with_suffixes(production())
    results = solve(m, load_solutions=False)
    assert len(m.dual) == 0
    m.solutions.load_from(results)
    assert (m.dual[m.wood], m.rc[m.x["stool"]]) == pytest.approx((2, -1))


def test_the_newer_interface_gives_duals_without_a_suffix():
    m, solver = production(), SolverFactory("swarmgap.exact")
    loader = solver.solve(m).solution_loader
    assert loader.get_duals() == pytest.approx({m.wood: 2, m.work: 1})
    assert loader.get_duals([m.work]) == pytest.approx({m.work: 1})
    assert list(loader.get_reduced_costs([m.x["stool"]]).values()) == pytest.approx([-1])
    solver.solve(with_suffixes(m))
    assert m.dual[m.wood] == pytest.approx(2)

    integer(m)
    loader = solver.solve(m).solution_loader
    with pytest.raises(NoDualsError, match="discrete variables"):
        loader.get_duals()
    with pytest.raises(NoReducedCostsError) as raised:
        loader.get_reduced_costs()
    assert isinstance(raised.value, sg.SwarmgapError)
