"""Offsets, generous bounds and large integers, against optima in closed form."""

import pyomo.environ as pyo
import pytest

import swarmgap as sg

POSITIVE, FREE = (0, None), (None, None)


def new(**variables):
    """Bounds give a real variable, "b" a binary, and ("i", lower, upper) an integer."""
    m = pyo.ConcreteModel()
    for name, spec in variables.items():
        if spec == "b":
            m.add_component(name, pyo.Var(domain=pyo.Binary))
        elif spec[0] == "i":
            m.add_component(name, pyo.Var(domain=pyo.Integers, bounds=spec[1:]))
        else:
            m.add_component(name, pyo.Var(bounds=spec))
    return m, *(m.component(name) for name in variables)


def state(m, cost, *rows):
    m.cost, m.rows = pyo.Objective(expr=cost), pyo.ConstraintList()
    for row in rows:
        m.rows.add(row)
    return m


def assert_no_false_claim(m, optimum, engine="auto", proven=False):
    solver = pyo.SolverFactory("swarmgap.exact")
    r = solver.solve(m, time_limit=60 if proven else 2, engine=engine, load_solutions=False)
    status, bound, value = r.extra_info.status, r.problem.lower_bound, r.problem.upper_bound
    seen = f"{status}, objective {value}, bound {bound}; the optimum is {optimum}"
    slack = 1e-5 * abs(optimum)
    assert status not in ("infeasible", "unbounded"), seen
    assert bound <= optimum + slack, seen
    assert status != "optimal" or value <= optimum + slack, seen
    assert value >= optimum - 100 * slack, seen
    assert status == "optimal" or not proven, seen


def test_product_of_large_integers():
    m, x, y = new(x=("i", 0, 200_000), y=("i", 0, 200_000))
    assert_no_false_claim(state(m, -x * y, x + y <= 200_000), -1e10)


def test_revenue_of_a_large_integer_on_scip():
    m, x = new(x=("i", 0, 2_000_000))
    assert_no_false_claim(state(m, -x * (2e6 - x)), -1e12, "scip")


def test_quartic_in_a_box_of_1e15():
    m, x, y = new(x=(0, 1e15), y=(0, 1e15))
    assert_no_false_claim(state(m, (x - y) ** 2 + (x * y - 4) ** 2 + 1), 1)


def test_root_of_a_product_in_a_box_of_1e15():
    m, x, y = new(x=(0, 1e15), y=(0, 1e15))
    assert_no_false_claim(state(m, x + y - 4 * pyo.sqrt(pyo.sqrt(x * y)) + 3), 1)


@pytest.mark.parametrize("penalty", [1e12, 1e15])
def test_penalty_on_abs_does_not_loosen_optimal(penalty):
    m, x, y, z = new(x=FREE, y=FREE, z="b")
    assert_no_false_claim(state(m, penalty * abs(x + y - 1) + x * x + y * y + 0.2 * z, x <= z), 0.7)


def test_penalty_on_a_norm_does_not_loosen_optimal():
    m, x, y, z = new(x=(0, 5), y=(0, 5), z="b")
    cost = 1e12 * pyo.sqrt((x - 1) ** 2 + (y - 2) ** 2) + x + 0.2 * z
    assert_no_false_claim(state(m, cost, x <= z), 1.2)


def test_small_optimum_of_a_milp_is_not_zero():
    m, x, y, u, z, w = new(x=(0, 1e12), y=(0, 1e12), u=(0, 1e12), z="b", w="b")
    state(
        m,
        -3.75 * x + 7.25 * y + 2.25 * u + 6.25 * z + 2.25 * w,
        -8 * u - 4 * z - 5 * w <= 8.5,
        7 * x + 5 * y - 6 * u + 5e12 * z + 7 * w <= 6.5,
        9e9 * x + 3 * y - 7 * u - 4 * z - 9 * w <= 9.5,
    )
    assert_no_false_claim(m, -3.75 * 9.5 / 9e9, "branch-and-bound")


def test_lp_row_with_a_large_side_is_met():
    m, x, y = new(x=POSITIVE, y=(0, 5))
    assert_no_false_claim(state(m, y, x <= 1e9, x + y >= 1e9 + 1), 1)


def test_distance_with_a_large_offset():
    m, x, y = new(x=FREE, y=FREE)
    assert_no_false_claim(state(m, (x - 1e8) ** 2 + y * y, x + y >= 1e8 + 2), 2)


def test_cone_with_a_large_offset():
    m, x, y, t = new(x=FREE, y=FREE, t=POSITIVE)
    assert_no_false_claim(state(m, t, (x - 1e9) ** 2 + y * y <= t * t, x - 1e9 + y >= 2), 2**0.5)


def test_jobs_at_millisecond_timestamps_do_not_overlap():
    m, a, b, z = new(a=(1e12, None), b=(1e12, None), z="b")
    assert_no_false_claim(
        state(m, a + b - 2e12, a + 3 <= b + 100 * z, b + 4 <= a + 100 * (1 - z)), 3
    )


def test_check_sees_a_missed_duration_at_a_timestamp():
    m, start, end, duration = new(start=POSITIVE, end=POSITIVE, duration=(900, 1000))
    state(m, end - start, end >= start + duration)
    start.value, end.value, duration.value = 1.7e9, 1.7e9, 900
    assert not sg.check(m).to_frame().feasible[0]


def test_offset_model_is_not_infeasible():
    m, a, b, d = new(a=(1e12, None), b=POSITIVE, d=(2, 5))
    assert_no_false_claim(state(m, (b - a) ** 2, b >= a + d), 4)


def test_long_chain_is_not_infeasible():
    m, z = new(z="b")
    m.x = pyo.Var(range(22), bounds=POSITIVE)
    steps = [m.x[i + 1] >= 10 * m.x[i] for i in range(21)]
    assert_no_false_claim(state(m, m.x[21] + z, m.x[0] + z >= 1.5, *steps), 5e20)


def test_piecewise_with_a_far_breakpoint():
    m, x, y = new(x=(0, 1e12), y=FREE)
    m.f = pyo.Piecewise(
        y, x, pw_pts=[0, 1, 2, 3, 1e12], f_rule=[0, 4, 5, 9, 1e12], pw_constr_type="EQ"
    )
    assert_no_false_claim(state(m, y, x >= 1.5), 4.5)


@pytest.mark.parametrize("box", [100, 10_000])
def test_styblinski_tang_is_proven(box):
    m, x = new(x=(-box, box))
    assert_no_false_claim(state(m, x**4 - 16 * x**2 + 5 * x), -78.33233140754, proven=True)


def test_cubic_is_proven():
    m, x, y = new(x=(0, 100), y=(0, 100))
    assert_no_false_claim(state(m, x**3 + y**3 - x * y), -1 / 27, proven=True)


def test_convex_square_with_an_offset_is_proven():
    m, x, z = new(x=FREE, z=("i", -5, 5))
    assert_no_false_claim(
        state(m, (x - 1e4) ** 2 + (z - 0.3) ** 2, x - z >= 1e4 + 1), 1.09, proven=True
    )


def test_lp_with_two_large_costs_is_proven():
    m, x, s, y, u, v = new(x=POSITIVE, s=POSITIVE, y=(0, 1), u=(0, 1), v=(0, 1))
    state(m, -1e9 * x + 2e9 * s + y + u + v, x <= s, y + u + v >= 0.5, x + y >= 0.2)
    assert_no_false_claim(m, 0.5, proven=True)


def test_large_square_penalty_is_proven():
    m, x, y, z = new(x=FREE, y=FREE, z="b")
    cost = 1e9 * (x + y - 1) ** 2 + x * x + y * y + 0.2 * z
    assert_no_false_claim(state(m, cost, x <= z), 0.7, proven=True)
