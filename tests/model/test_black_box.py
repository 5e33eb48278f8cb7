"""Models that call Python through an ExternalFunction."""

import json
import math
import pickle
import threading
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import swarmgap as sg
from swarmgap._cli.main import main
from swarmgap.model.program.analysis import first_nonconvex, least_cost
from swarmgap.model.translation.walk import translate


def bowl(a, b):
    return (a - 1) ** 2 + (b - 2) ** 2 + 3


def slopes(arguments, fixed):
    return [2 * (arguments[0] - 1), 2 * (arguments[1] - 2)]


def model_of(**callbacks):
    """With the bowl, the optimum is 3.5, at (0.5, 1.5)."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-3, 3))
    m.f = pyo.ExternalFunction(**callbacks)
    m.room = pyo.Constraint(expr=m.x[0] + m.x[1] <= 2)
    m.cost = pyo.Objective(expr=m.f(m.x[0], m.x[1]))
    return m


def hash_of(function):
    return translate(model_of(function=function)).program.fingerprint()


@pytest.mark.parametrize(
    "callbacks",
    [
        {"function": bowl},
        {"function": bowl, "gradient": slopes},
        {"fgh": lambda x, fgh, fixed: (bowl(*x), slopes(x, fixed) if fgh else None, None)},
    ],
    ids=["function", "gradient", "fgh"],
)
def test_the_swarm_minimises_a_callback(callbacks):
    m = model_of(**callbacks)
    problem = sg.SearchProblem(sg.penalize(m))
    assert problem.gradient([[3, 0], [1, 1]]) == pytest.approx(
        np.array([[4, -4], [0, -2]]), abs=1e-6
    )
    assert problem.counter.used == (4 if list(callbacks) == ["function"] else 2)
    results = pyo.SolverFactory("swarmgap.swarm").solve(m, max_evaluations=500)
    assert results.extra_info.status == "feasible"
    assert pyo.value(m.cost) == pytest.approx(3.5, abs=1e-4)


def test_the_form_agrees_with_pyomo_on_nested_calls_and_fixed_arguments():
    m = model_of(function=bowl)
    m.y, m.p = pyo.Var(), pyo.Param(initialize=1, mutable=True)
    m.y.fix(0.25)
    m.g = pyo.ExternalFunction(lambda k, a, word, b: [2, 5][k] * a + len(word) * b)
    m.cost.expr += m.g(m.p, m.f(2 * m.x[1], m.y), "abc", pyo.exp(m.x[0])) * m.g(0, m.y, "", 1)
    form = sg.penalize(m)
    for point in np.random.default_rng(0).uniform(-3, 3, (5, 2)):
        form.load(point)
        assert form.evaluate(point)[0][0] == pytest.approx(pyo.value(m.cost))


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: math.nan, lambda: -math.inf, dict])
def test_a_point_at_which_the_callback_fails_is_infeasible(failure):
    form = sg.penalize(model_of(function=lambda a, b: failure() if a < 0 else a))
    assert form([[-1, 0], [1, 0]]).tolist() == [math.inf, 1]
    assert form.feasible([[-1, 0], [1, 0]]).tolist() == [False, True]


def test_a_report_says_why_it_has_no_bound_and_what_failed():
    m = model_of(function=lambda a, b: bowl(a, b) + 0 * math.sqrt(a))
    m.g = pyo.ExternalFunction(lambda b: b**3)
    m.cube = pyo.Constraint(expr=m.g(m.x[1]) <= 1)
    report = sg.gap(m, ["hybrid", "pso-d"], runs=1, max_evaluations=600)
    record = report.to_dict()
    assert record["reference"]["bound"] is record["methods"][0]["best_gap"] is None
    assert record["methods"][0]["best_objective"] == pytest.approx(4, abs=1e-4)
    assert "is a black box" in " ".join(record["notes"])
    assert "failed with ValueError: math domain error" in " ".join(record["notes"])
    assert "There is no bound" in str(report)


@pytest.mark.parametrize("method", ["hybrid", "pso-d"])
def test_the_callback_is_called_little_more_than_the_budget_allows(method):
    calls = []
    m = model_of(function=lambda a, b: calls.append(a) or bowl(a, b) + math.sin(9 * a))
    pyo.SolverFactory("swarmgap.swarm").solve(m, method=method, max_evaluations=400)
    assert 100 < len(calls) < 450


@pytest.mark.parametrize("solver", ["swarmgap.exact", "swarmgap.relax"])
def test_a_proof_is_refused(solver):
    with pytest.raises(sg.UnsupportedModelError, match=r"function f is a black box.*heuristic"):
        pyo.SolverFactory(solver).solve(model_of(function=bowl))


def test_no_bound_is_claimed_even_where_the_algebra_alone_gives_one():
    m = model_of(function=bowl)
    m.cost.expr, m.low = m.x[0], pyo.Constraint(expr=m.f(m.x[0], m.x[1]) <= 4)
    m.never = pyo.Constraint(expr=m.x[0] >= 5)
    for reference in ("exact", "relax"):
        found = sg.gap(m, "pso-d", runs=1, max_evaluations=99, reference=reference).to_dict()
        assert (found["reference"]["status"], found["reference"]["bound"]) == ("unknown", None)


def test_a_call_with_fixed_arguments_is_a_constant():
    m = model_of(function=bowl)
    m.x.fix(1)
    m.y = pyo.Var(bounds=(2, 3))
    m.cost.expr += m.y
    assert pyo.SolverFactory("swarmgap.exact").solve(m).problem.lower_bound == pytest.approx(6)


def test_nothing_is_proven_of_a_call():
    m = model_of(function=lambda a, b: -a)
    m.s = pyo.Var(bounds=(0, 5))
    m.above = pyo.Constraint(expr=m.s >= m.x[0])
    m.cost.expr = m.f(m.s, m.x[1])
    program = translate(m).program
    box = program.variables.lower, program.variables.upper
    assert (least_cost(program, *box), first_nonconvex(program, *box)) == (
        -math.inf,
        "the objective",
    )
    assert "s" in sg.penalize(m).names


def test_the_hash_follows_the_code_and_its_data(monkeypatch):
    def shifted(by):
        return lambda a, b: bowl(a, b) + by[0]

    hashes = [hash_of(shifted(np.array([by]))) for by in (1.0, 1.0, 2.0)]
    assert hashes[0] == hashes[1] != hashes[2]
    monkeypatch.setitem(globals(), "bowl", lambda a, b: a)
    assert hash_of(shifted(np.array([1.0]))) != hashes[0]

    locked = shifted([1.0, threading.Lock()])
    assert hash_of(locked) != hash_of(locked)
    with pytest.raises(sg.InputError, match="f cannot be sent to another process"):
        pickle.dumps(translate(model_of(function=locked)).program)


def test_the_hash_follows_the_fixed_arguments():
    def hash_at(fixed):
        m = model_of(function=bowl)
        m.cost.expr = m.f(m.x[0], fixed)
        return translate(m).program.fingerprint()

    assert hash_at(1) == hash_at(1) != hash_at(2)


SCRIPT = """\
import functools, pyomo.environ as pyo, simulator
model = pyo.ConcreteModel()
model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 3))
model.f = pyo.ExternalFunction(functools.cache(lambda a: print("called") or simulator.cost(a)))
model.cost = pyo.Objective(expr=model.f(model.x))
"""


def test_a_study_reuses_runs_only_for_the_same_callback(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("box.py").write_text(SCRIPT)
    Path("s.toml").write_text(
        'methods = ["hybrid"]\nruns = 1\nmax_evaluations = 50\n[[instance]]\nmodel = "box.py"\n'
    )

    def best(simulator):
        Path("simulator.py").write_text(f"def cost(a): return {simulator}")
        (run,) = sg.study("s.toml", "out").to_frame().to_dict("records")
        return run["objective"], run["seconds"]

    first = best("5 + a")
    assert first[0] == 5
    assert best("5 + a") == first
    assert best("5 - a")[0] == 2  # The stored point, 0, has the same value as before.

    capfd.readouterr()
    assert main(["gap", "box.py", "--method", "hybrid", "--runs", "1", "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["methods"][0]["best_objective"] == 2


def test_a_call_in_a_disjunct_is_refused_with_a_remedy_that_works():
    m = model_of(function=bowl)
    m.either = Disjunction(expr=[[2 * pyo.exp(m.f(m.x[0], m.x[1])) <= 99], [m.x[0] >= 2]])
    with pytest.raises(sg.UnsupportedModelError, match=r"external function.*bounded variable"):
        sg.penalize(m)
    m = model_of(function=bowl)
    m.level = pyo.Var(bounds=(0, 50))
    m.call = pyo.Constraint(expr=m.level == m.f(m.x[0], m.x[1]))
    m.either = Disjunction(expr=[[m.level <= 4], [m.x[0] >= 2]])
    pyo.SolverFactory("swarmgap.swarm").solve(m, max_evaluations=2000)
    assert pyo.value(m.cost) == pytest.approx(3.5, rel=1e-3)
