import math
import os
import re
import signal
import subprocess
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression

import swarmgap as sg
from support.expressions import box_model, random_expression
from support.portfolios import small_model
from support.solving import objective_of, optimum, solve
from swarmgap.baselines.scip import process


def one_variable(objective, lower=-3, upper=3, domain=pyo.Reals):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(lower, upper), domain=domain)
    model.goal = pyo.Objective(expr=objective(model.x))
    return model


def two_wells():
    return one_variable(lambda x: x**4 - 4 * x**2 + x)


WELL = min(x**4 - 4 * x**2 + x for x in np.roots([4, 0, -8, 1]).real)


def test_the_relaxation_of_a_nonconvex_model_is_a_true_bound():
    model = two_wells()
    model.x.domain, model.x.value = pyo.Integers, 1
    results = solve(model, "relax")
    assert results.solver.engine == "scip"
    assert WELL - 1e-5 <= results.problem.lower_bound <= WELL + 1e-9
    assert optimum(model) == -4


@pytest.mark.parametrize("p", [1, 2])
def test_scip_confirms_the_portfolio_without_any_reduction(p):
    assert optimum(small_model(p=p), engine="scip") == pytest.approx(
        optimum(small_model(p=p)), rel=2e-6
    )


@pytest.mark.parametrize("seed", range(30))
def test_no_false_bound_on_random_expressions(seed):
    rng = np.random.default_rng(seed)
    model = box_model(rng)
    model.goal = pyo.Objective(expr=random_expression(model, rng, 2))
    form = sg.penalize(model)
    sampled = form(rng.uniform(form.lower, form.upper, (5000, len(form.names)))).min()
    try:
        results = solve(model, time_limit=2)
    except sg.UnsupportedModelError as error:
        assert "No bound can be proven" in str(error)
    else:
        assert results.problem.lower_bound <= sampled + 1e-6 * abs(sampled) or sampled == np.inf


@pytest.mark.parametrize(
    ("objective", "lower", "upper", "best"),
    [
        (
            lambda x: pyo.asin(x) + pyo.acos(x / 2) - pyo.atan(x),
            -1,
            1,
            -math.pi / 2 + 2 * math.pi / 3 + math.pi / 4,
        ),
        (
            lambda x: pyo.tanh(x) - pyo.asinh(x) * pyo.log10(x + 9),
            -1,
            1,
            math.tanh(1) - math.asinh(1),
        ),
        (lambda x: -pyo.sinh(x) * pyo.cosh(x) - pyo.tan(x), -1, 1, -math.sinh(2) / 2 - math.tan(1)),
        (lambda x: pyo.acosh(x + 2) - pyo.atanh(x), -0.5, 0.5, math.acosh(2.5) - math.atanh(0.5)),
        (lambda x: -MaxExpression((x, 1 - 2 * x, 0)) - abs(x - 1), -1, 3, -5),
        (lambda x: x**x, 0.1, 2, math.exp(-1 / math.e)),
        (lambda x: pyo.floor(x) + pyo.ceil(x) + (x - 2.4) ** 2 * 9, 0, 4, 3 + 9 * 0.16),
        (lambda x: pyo.Expr_if(x <= 1, (x - 2) ** 2, x + 1), -3, 3, 1),
        (lambda x: pyo.Expr_if(x >= 0, pyo.sqrt(x), x / 2), -3, 3, -1.5),
    ],
)
def test_every_operation_reaches_scip(objective, lower, upper, best):
    problem = solve(one_variable(objective, lower, upper), engine="scip").problem
    assert best - 1e-5 <= problem.lower_bound <= best + 1e-7
    assert problem.upper_bound == pytest.approx(best, abs=1e-5)


def test_jumps_of_whole_numbers_are_exact():
    model = one_variable(
        lambda n: 5 * pyo.floor(n / 3) - n + pyo.Expr_if(n < 5, 9, 0), 3, 9, pyo.Integers
    )
    assert optimum(model) == 0


@pytest.mark.parametrize("objective", [pyo.log, lambda x: -1 / x])
def test_no_bound_at_a_pole(objective):
    results = solve(one_variable(objective, 0, 1), time_limit=3)
    assert results.problem.lower_bound == -math.inf
    assert not pyo.check_optimal_termination(results)


def test_a_branch_with_a_pole_is_refused_for_proofs_only():
    model = one_variable(lambda x: pyo.Expr_if(x >= 1, pyo.log(x), -x))
    with pytest.raises(sg.UnsupportedModelError, match="branch that may be undefined"):
        solve(model)
    assert solve(model, "swarm").extra_info.status == "feasible"


def fake_scip(monkeypatch, then):
    """A child that reports the point x = 1 and a bound, and then misbehaves."""
    script = (
        "import json, os, pickle, sys, time\n"
        "job = pickle.load(sys.stdin.buffer)\n"
        "print(json.dumps({'point': [1.0], 'bound': -7 * job['objective'][1][0]}), flush=True)\n"
    )
    monkeypatch.setattr(process, "COMMAND", [sys.executable, "-c", script + then])


@pytest.mark.parametrize(
    ("then", "time_limit", "message", "stopped"),
    [
        (
            "sys.stderr.write('free(): invalid size'); sys.stderr.flush(); os._exit(134)",
            None,
            "died.*invalid size",
            "solver_failed",
        ),
        ("time.sleep(600)", 1, "overran", "time_limit"),
        ("time.sleep(600)", None, "hung", "solver_failed"),
    ],
)
def test_the_best_so_far_survives_scip(monkeypatch, then, time_limit, message, stopped):
    fake_scip(monkeypatch, then)
    monkeypatch.setattr(process, "PATIENCE", 1.5 if message == "hung" else 60)
    model = two_wells()
    results = solve(model, time_limit=time_limit)
    assert (results.extra_info.status, results.extra_info.stopped) == ("feasible", stopped)
    assert (results.problem.lower_bound, objective_of(model)) == (-7, -2)
    assert re.search(message, results.extra_info.notes[0])


def test_ctrl_c_returns_the_best_so_far(monkeypatch):
    fake_scip(monkeypatch, f"os.kill({os.getpid()}, {int(signal.SIGINT)}); time.sleep(600)")
    results = solve(two_wells())
    assert results.extra_info.stopped == "interrupted"
    assert (results.problem.lower_bound, results.problem.upper_bound) == (-7, -2)


def test_from_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "pyscipopt.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "script.py").write_text(
        "import pyomo.environ as pyo, swarmgap\n"
        "m = pyo.ConcreteModel(); m.x = pyo.Var(bounds=(-1, 2))\n"
        "m.goal = pyo.Objective(expr=-m.x**2)\n"
        "print(pyo.SolverFactory('swarmgap.exact').solve(m).solver.engine, m.x.value)\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, cwd=tmp_path / "work", capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("scip 2.0\n", "")


def test_from_another_thread():
    found = []
    thread = threading.Thread(target=lambda: found.append(optimum(two_wells())))
    thread.start()
    thread.join()
    assert found == [pytest.approx(WELL, rel=1e-6)]


def two_variables(objective, row, bounds):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=bounds), pyo.Var(bounds=bounds)
    model.goal = pyo.Objective(expr=objective(model.x, model.y))
    if row:
        model.row = pyo.Constraint(expr=row(model.x, model.y))
    return model


@pytest.mark.parametrize(
    ("objective", "row", "bounds", "best"),
    [
        (lambda x, y: x, lambda x, y: 5.67e-8 * x**4 == 1e4, (300, 3000), (1e4 / 5.67e-8) ** 0.25),
        (lambda x, y: x, lambda x, y: x**2 == 2e9, (0, 1e6), 2e9**0.5),
        (lambda x, y: -y * pyo.tanh(x) - x, None, (0, 1000), -2000),
        (lambda x, y: x + pyo.tanh(x), None, (400, 1000), 401),
    ],
)
def test_large_numbers_are_proven(objective, row, bounds, best):
    model = two_variables(objective, row, bounds)
    assert pyo.check_optimal_termination(solve(model))
    assert objective_of(model) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("objective", "row", "bounds", "best"),
    [
        (lambda x, y: -x - 1 / (1 + pyo.exp(x)), None, (0, 1000), -1000),
        (lambda x, y: pyo.log(1 + pyo.exp(x)), None, (50, 100), 50),
        (lambda x, y: x + y, lambda x, y: x**2 * y**2 >= 1e21, (1, 1e6), 2 * 1e21**0.25),
        (lambda x, y: -pyo.exp(x), None, (0, 100), -math.exp(100)),
        (
            lambda x, y: x,
            lambda x, y: 1e13 * pyo.exp(-12000 / x) * y >= 1e3,
            (1, 900),
            12000 / math.log(9e12),
        ),
        (lambda x, y: -pyo.log(x), None, (1, None), -math.inf),
        (lambda x, y: -x, lambda x, y: y >= x**2, (None, None), -math.inf),
        (lambda x, y: -(x**0.3) * y**0.5, None, (0, None), -math.inf),
    ],
)
def test_no_false_claim_where_scips_numbers_run_out(objective, row, bounds, best):
    results = solve(two_variables(objective, row, bounds), time_limit=2)
    assert results.problem.lower_bound <= best
    reached = results.problem.upper_bound == pytest.approx(best)
    assert results.extra_info.status in ("feasible", "unknown", *["optimal"] * reached)
