"""The active-set engine on general models with rounding, far bounds and wide integers."""

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap  # noqa: F401

ENGINES = pytest.mark.parametrize("engine", ["auto", "active-set"])


def solve(model, **options):
    return pyo.SolverFactory("swarmgap.exact").solve(model, load_solutions=False, **options)


@ENGINES
@pytest.mark.parametrize("by_rows", [False, True])
def test_fixed_binaries_that_fill_a_row_leave_it_feasible(engine, by_rows):
    m = pyo.ConcreteModel()
    m.z, m.c = pyo.Var(range(4), domain=pyo.Binary), pyo.ConstraintList()
    for i in (0, 1):
        m.c.add(m.z[i] >= 1) if by_rows else m.z[i].fix(1)
    m.c.add(0.1 * m.z[0] + 0.2 * m.z[1] + 0.15 * m.z[2] + 0.25 * m.z[3] <= 0.3)
    m.o = pyo.Objective(expr=(m.z[2] + m.z[3] - 2) ** 2)
    assert solve(m, engine=engine).problem.upper_bound == pytest.approx(4)


@ENGINES
def test_a_row_that_presolve_empties_keeps_its_tolerance(engine):
    m, least = pyo.ConcreteModel(), [10000000.1, 20000000.1, 30000000.1]
    m.x = pyo.Var(range(3), bounds=lambda m, i: (least[i], 1e9))
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.c = pyo.Constraint(expr=sum(m.x.values()) <= 60000000.3)
    m.o = pyo.Objective(expr=(m.n - 1.4) ** 2)
    assert solve(m, engine=engine).problem.upper_bound == pytest.approx(0.16)


@ENGINES
def test_a_small_slope_counts_up_to_a_finite_far_bound(engine):
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(range(2), bounds=(0, 1e12)), pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.c = pyo.Constraint(expr=m.x[0] >= m.x[1] + m.n)
    m.o = pyo.Objective(expr=(m.n - 1.4) ** 2 + m.x[0] - (1 + 5e-10) * m.x[1])
    assert solve(m, engine=engine).problem.lower_bound <= -498  # at x = (1e12, 1e12 - 1), n = 1


def test_a_time_limit_that_passes_during_preparation_ends_the_solve():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 5))
    m.o = pyo.Objective(expr=(m.n[0] + m.n[1] - 1.4) ** 2 + m.n[0] ** 2)
    assert solve(m, time_limit=1e-6).problem.lower_bound <= 0.16


def test_an_integer_that_its_link_makes_binary_is_no_scenario_indicator():
    m = pyo.ConcreteModel()
    m.k, m.z = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(domain=pyo.Binary)
    m.x, m.y = pyo.Var(range(8), bounds=(0, 1)), pyo.Var(range(3), domain=pyo.Binary)
    m.c = pyo.ConstraintList()
    m.c.add(m.k <= m.z)
    m.c.add(sum((i + 1) * m.x[i] for i in range(8)) <= 1 + 10 * m.k)
    m.c.add(m.z + sum(m.y.values()) == 2)
    m.o = pyo.Objective(expr=sum((x - 0.9) ** 2 for x in m.x.values()) - sum(m.y.values()))
    ours, other = (solve(m, engine=name) for name in ("active-set", "outer-approximation"))
    assert ours.problem.upper_bound == pytest.approx(other.problem.upper_bound, rel=1e-5)


def test_an_integer_between_two_bounds_that_round_past_each_other_is_infeasible():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    m.c, m.o = pyo.Constraint(expr=2 * m.n == 3), pyo.Objective(expr=m.n**2 + m.n)
    assert solve(m, engine="active-set").extra_info.status == "infeasible"


def test_auto_hands_over_a_dive_that_never_ends():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(2), domain=pyo.Integers)
    m.c = pyo.Constraint(expr=2 * m.n[0] - 2 * m.n[1] == 1)
    m.o = pyo.Objective(expr=m.n[0] ** 2 + m.n[1] ** 2)
    assert solve(m).extra_info.status == "infeasible"


def _quadratic_penalty(weight, most, offset=0.0):
    """The optimum is ``offset + 0.16 - 2 * most``, at x = (most, most) and n = 1."""
    m = pyo.ConcreteModel()
    m.x, m.n = pyo.Var(range(2), bounds=(0, most)), pyo.Var(domain=pyo.Integers, bounds=(0, 5))
    cost = (m.n - 1.4) ** 2 + weight * (m.x[0] - m.x[1]) ** 2 - m.x[0] - m.x[1]
    m.o = pyo.Objective(expr=offset + cost)
    return m


@pytest.mark.parametrize(
    ("engine", "weight", "most", "options"),
    [
        ("active-set", 1e5, 1e5, {}),
        ("auto", 1e5, 1e5, {"rel_gap": 1e-3}),
        ("auto", 1e9, 1e6, {}),
    ],
)
def test_a_slope_beside_a_quadratic_penalty_is_not_noise(engine, weight, most, options):
    results = solve(_quadratic_penalty(weight, most), engine=engine, **options)
    assert results.problem.lower_bound <= 0.16 - 2 * most + 1e-6 * most


def test_auto_keeps_the_proof_that_highs_gives_at_its_root():
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    m.x, m.t = pyo.Var(range(12), bounds=(0, 1)), pyo.Var()
    m.c, m.z = pyo.ConstraintList(), pyo.Var(range(41), domain=pyo.Binary)
    for _ in range(30):
        m.c.add(sum(rng.normal() * x for x in m.x.values()) <= m.t)
    m.c.add(sum(m.x.values()) == 1)
    m.c.add(2 * sum(m.z.values()) + m.x[0] >= 41.5)
    m.c.add(m.x[0] + m.x[1] <= 0.4)
    m.o = pyo.Objective(expr=m.t + sum((1 + 0.001 * rng.random()) * z for z in m.z.values()))
    assert solve(m).extra_info.status == "optimal"


def test_a_chain_of_free_variables_gets_a_finite_point():
    m = pyo.ConcreteModel()
    m.n, m.d = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 5)), pyo.Var(range(4))
    m.c = pyo.ConstraintList()
    for a, b in ((0, 1), (1, 2), (0, 2), (2, 3), (1, 3), (0, 3)):
        m.c.add(m.d[b] >= m.d[a] + m.n[b % 2] + 0.5)
    m.c.add(m.d[3] + m.n[0] <= 4)
    m.c.add(m.d[3] + m.n[1] <= 5)
    m.o = pyo.Objective(expr=(m.n[0] - 2.2) ** 2 + (m.n[1] - 3.2) ** 2)
    assert solve(m, engine="active-set").problem.upper_bound == pytest.approx(0.08)


def test_auto_loads_no_value_near_the_largest_float():
    m = pyo.ConcreteModel()
    m.n, m.d = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, 5)), pyo.Var(range(3))
    m.c = pyo.ConstraintList()
    for j in range(2):
        m.c.add(2 * m.d[j + 1] >= m.d[j] + m.n[0])
        m.c.add(3 * m.d[j + 1] >= m.d[j] + m.n[1])
    m.c.add(m.d[2] + m.n[0] <= 4)
    m.c.add(m.d[2] + m.n[1] <= 5)
    m.o = pyo.Objective(expr=(m.n[0] - 2.2) ** 2 + (m.n[1] - 3.2) ** 2)
    pyo.SolverFactory("swarmgap.exact").solve(m)
    assert max(abs(d.value) for d in m.d.values()) < 1e12


def test_a_small_coefficient_does_not_magnify_a_rounding_error_into_infeasibility():
    model = pyo.ConcreteModel()
    model.on = pyo.Var(range(2), domain=pyo.Binary)
    model.room = pyo.Var(bounds=(0, 0.3))
    model.x = pyo.Var(bounds=(0, 1))
    model.full = pyo.Constraint(expr=1e-5 * model.on[0] + 0.3 + 1e-13 <= model.room)
    model.cap = pyo.Constraint(expr=model.x <= model.on[0] + model.on[1])
    model.cost = pyo.Objective(expr=(model.x - 0.5) ** 2 + 0.1 * model.on[1])
    info = pyo.SolverFactory("swarmgap.exact").solve(model, engine="active-set").extra_info
    assert (info.status, pyo.value(model.cost)) == ("optimal", pytest.approx(0.1))
