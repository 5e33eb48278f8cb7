"""Time limits and threads. The clock is simulated, so no test depends on the machine's speed."""

import itertools
import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import highspy
import pyomo.environ as pyo
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import swarmgap as sg
from support.portfolios import small_returns
from support.solving import optimum, solve
from swarmgap.baselines.highs import engine as linear
from swarmgap.baselines.highs import solver as highs
from swarmgap.model.core import clock
from swarmgap.model.translation import expressions


def ticking(monkeypatch, step):
    """Let each look at the clock take so many seconds. Returns the count of looks."""
    looks = itertools.count()
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: step * next(looks)))
    return looks


@pytest.mark.parametrize("objective", [sg.TwoSided(), sg.CVaR(0.8), sg.ModifiedSharpe()])
@pytest.mark.parametrize("solver", ["exact", "relax", "swarm"])
def test_every_stage_stops_at_the_limit_with_a_valid_result(monkeypatch, objective, solver):
    model = sg.portfolio(small_returns(), objective, max_assets=3, min_weight=0.1)
    best = optimum(model)
    for allowed in (5, 60, 150, 220, 300, 400, 550, 900):
        looks = ticking(monkeypatch, 5 / allowed)
        results = solve(model, solver, time_limit=5, load_solutions=False)
        assert results.problem.lower_bound <= best + 2e-6 * abs(best)
        assert results.problem.upper_bound >= best - 2e-6 * abs(best)
        assert results.extra_info.status in ("unknown", "relaxed", "feasible", "optimal")
        assert next(looks) < 1.1 * allowed + 150


def test_a_limit_that_passes_while_the_model_is_read_is_named(monkeypatch):
    model = sg.portfolio(small_returns(), sg.ModifiedSharpe())
    ticking(monkeypatch, 1.0)
    results = solve(model, time_limit=3)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    assert "while the model was being read" in results.extra_info.notes[-1]
    assert (results.problem.lower_bound, results.problem.upper_bound) == (-1e999, 1e999)


def test_a_long_routine_is_left_behind_at_the_deadline(monkeypatch):
    monkeypatch.setattr(clock, "_MIN_PREPARATION", 0.0)
    release = threading.Event()
    with clock.Clock(0).enforced(), pytest.raises(clock.OutOfTime):
        clock.before_deadline(release.wait, is_long=True)
    release.set()


def test_an_abandoned_run_of_highs_keeps_its_point_and_its_bound(monkeypatch):
    model = sg.portfolio(small_returns(), sg.CVaR(0.8), max_assets=2)
    best, run = optimum(model), highs.Highs.run

    def too_late(self, limit):
        run(self, limit)
        raise clock.OutOfTime

    monkeypatch.setattr(linear.Highs, "run", too_late)
    problem = solve(model, time_limit=100).problem
    assert -1 < problem.lower_bound <= best * (1 + 1e-9)
    assert problem.upper_bound == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("is_named", [True, False])
def test_nested_sharing_is_read_once(monkeypatch, is_named):
    monkeypatch.setattr(expressions.Sharing.__module__ + "._MAX_EXCESS", 100)
    model = pyo.ConcreteModel()
    model.x, model.wealth = pyo.Var(bounds=(1, 2)), pyo.Expression(range(200))
    wealth = model.x**2
    for t in range(200):
        wealth = 1.005 * wealth + 0.005 * wealth
        if is_named:
            model.wealth[t] = wealth
            wealth = model.wealth[t]
    model.cost = pyo.Objective(expr=wealth)
    assert solve(model).problem.upper_bound == pytest.approx(1.01**200)


def users_run(threads):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", threads)
    solver.addConstr(solver.addVariable(0, 1) >= 0.5)
    return solver.run()


@pytest.mark.parametrize(("threads", "used"), [(None, 1), (4, 4)])
def test_highs_takes_its_threads_and_leaves_the_users_own_alone(monkeypatch, threads, used):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    asked, run = set(), highs.Highs.run

    def noting(self, limit):
        asked.add(self.solver.getOptionValue("threads")[1])
        return run(self, limit)

    monkeypatch.setattr(highs.Highs, "run", noting)
    highspy.Highs.resetGlobalScheduler(True)
    assert users_run(3) == highspy.HighsStatus.kOk
    model = sg.portfolio(small_returns(), sg.CVaR(0.8), max_assets=2)
    best = optimum(model, engine="highs", threads=threads)
    assert users_run(2) == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
    assert max(asked) == used
    assert best == pytest.approx(optimum(model, engine="outer-approximation"), rel=2e-6)


@pytest.mark.parametrize(("threads", "before"), [(1, 2), (2, 1)])
def test_blas_takes_the_threads_of_the_solve_and_gets_its_own_back(monkeypatch, threads, before):
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen, run = [], linear.HighsEngine.solve
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(linear.HighsEngine, "solve", lambda *a: seen.append(counts()) or run(*a))
    with threadpool_limits(before):
        solve(sg.portfolio(small_returns(), sg.CVaR(0.8)), engine="highs", threads=threads)
        assert threads in seen[0] and counts() == {before}


def test_scip_is_imported_from_the_scripts_own_folder(tmp_path):
    (tmp_path / "pyscipopt.py").write_text("raise SystemExit('found beside the script')")
    (tmp_path / "script.py").write_text(
        "import pyomo.environ as pyo, swarmgap\n"
        "m = pyo.ConcreteModel(); m.x = pyo.Var(bounds=(-1, 2))\n"
        "m.goal = pyo.Objective(expr=-m.x**2)\n"
        "print(pyo.SolverFactory('swarmgap.exact').solve(m).extra_info.notes)\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, cwd=os.sep, capture_output=True, text=True)
    assert "found beside the script" in done.stdout
