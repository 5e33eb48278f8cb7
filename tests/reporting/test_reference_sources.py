"""Stated values, the user's own solvers and no reference at all. None may pass for a proof."""

import json
import math
import os
import re
import signal
import sys
import time
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.gdp import Disjunction
from pyomo.solvers.plugins.solvers.gurobi_persistent import GurobiPersistent

import swarmgap as sg
from support.portfolios import small_model
from support.programs import program
from support.reports import Claiming, changed, line_model, line_report, visiting
from swarmgap._cli.main import main
from swarmgap.model.core import forking

WEIGHTS = np.random.default_rng(1).integers(200, 999, (3, 12))
VALUES, ROOM = WEIGHTS.sum(axis=0) + np.arange(12), WEIGHTS.sum(axis=1) // 2
POINTS = np.array(list(product([0, 1], repeat=12)))
BEST = 500 + (POINTS @ VALUES)[np.all(POINTS @ WEIGHTS.T <= ROOM, axis=1)].max()
PROGRAMS = {"glpk": "glpsol", "cbc": "cbc"}

needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="solvers are forked only on Linux")


def knapsack(sense=pyo.maximize):
    """Its optimum is ``-sense * BEST``, and taking nothing gives ``-sense * 500``."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(12), domain=pyo.Binary, initialize=0)
    model.unused = pyo.Var(bounds=(1, 2))

    def total(numbers):
        return sum(int(numbers[k]) * model.x[k] for k in model.x)

    model.room = pyo.Constraint(range(3), rule=lambda _, i: total(WEIGHTS[i]) <= int(ROOM[i]))
    model.value = pyo.Objective(expr=-sense * (500 + total(VALUES)), sense=sense)
    return model


def measure(model, **options):
    return sg.gap(model, {"nothing": lambda form, _: form.lower}, runs=1, **options)


def claims_a_proof(report):
    return re.search("proven", f"{report} {report._page().verdict} {report._page().notes}", re.I)


def test_gaps_to_a_stated_value_may_be_negative():
    report = line_report([1], [4], [-1], reference=4)
    record = report.to_dict()
    assert [run["gap"] for run in record["methods"][0]["results"]] == [-0.25, 0.5, None]
    reference = record["reference"]
    assert (reference["status"], reference["objective"], reference["bound"]) == ("stated", 4, None)
    assert not record["gap_is_upper_bound"] and not record["contradictions"]
    assert "Stated reference: 4." in str(report) and "beats the stated value" in str(report)
    assert not claims_a_proof(report)


@pytest.mark.parametrize(
    ("stated", "model", "message"),
    [
        (1.5, {}, "wrong side of a proven bound.*no solution is below 2.*sign and units"),
        (2, {"sense": pyo.maximize}, "no solution is above -2"),
        (0, {"offset": 0.003}, "wrong side"),
        (2, {"floor": 600}, "proven infeasible"),
        (math.nan, {}, "no objective value"),
        ("-inf", {}, "no objective value"),
        (True, {}, "a number such as 20.5"),
        ("20,5", {}, "a number such as 20.5"),
    ],
)
def test_an_impossible_stated_value_is_refused_before_any_run(stated, model, message):
    with pytest.raises(sg.InputError, match=message):
        sg.gap(line_model(**model), [lambda *_: pytest.fail("it ran")], reference=stated)


def test_a_stated_value_may_pass_the_bound_by_its_rounding():
    assert "can only be a rounded value" in str(line_report([1], reference=2.12, offset=2.124))


def test_a_portfolio_has_no_indicators_against_a_stated_value():
    report = sg.gap(small_model(), "pso-d", runs=1, max_evaluations=200, reference="0.005")
    assert report.to_dict()["methods"][0]["indicators"] is None
    assert sg.check(small_model(), {"S1": 1}, reference=report).to_dict()["reference"]["source"]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_without_a_reference_the_objectives_are_compared(sense):
    report = line_report([1], [4], [-1], reference="none", sense=sense)
    assert re.search(rf"mine +2 of 3 +{3 * sense} +{6 * sense} +infeasible", str(report))
    assert report.to_frame()["gap"].isna().all() and not claims_a_proof(report)


@pytest.mark.parametrize(
    ("make", "sense"),
    [
        (lambda: pyo.SolverFactory("appsi_highs"), pyo.maximize),
        (lambda: pyo.SolverFactory("highs"), pyo.minimize),
        (lambda: SolverFactory("highs"), pyo.maximize),
        (appsi.solvers.Highs, pyo.minimize),
        (lambda: pyo.SolverFactory("scip_direct"), pyo.maximize),
        (lambda: program("glpsol") and pyo.SolverFactory("glpk"), pyo.maximize),
        (lambda: program("cbc") and pyo.SolverFactory("cbc"), pyo.minimize),
    ],
)
def test_a_solver_of_each_interface_is_a_reference(make, sense):
    model, solver = knapsack(sense), make()
    solver.cannot_be_pickled = math
    report = measure(model, reference=solver)
    record = report.to_dict()
    reference = record["reference"]
    assert (reference["status"], reference["bound"]) == ("feasible", None)
    assert reference["objective"] == -sense * BEST
    assert reference["claim"]["bound"] == pytest.approx(-sense * BEST, rel=1e-4)
    assert record["methods"][0]["best_gap"] == pytest.approx(1 - 500 / BEST, rel=1e-4)
    assert f"According to {reference['engine']}" in " ".join(str(report).split())
    assert not claims_a_proof(report)
    assert [variable.value for variable in model.x.values()] == [0] * 12


@pytest.mark.parametrize(
    ("name", "options"),
    [("highs", "mip_rel_gap=0.3"), ("cbc", "maxNodes=0,cuts=off"), ("glpk", {"mipgap": 0.3})],
)
def test_a_solver_that_stops_early_keeps_its_point_and_a_true_bound(name, options):
    if name in PROGRAMS:
        program(PROGRAMS[name])
    record = measure(knapsack(), reference=name, options=options).to_dict()
    reference = record["reference"]
    bound = reference["claim"]["bound"]
    assert reference["objective"] <= BEST < (bound or math.inf)
    assert record["gap_is_upper_bound"] == (bound is not None)
    target = bound or reference["objective"]
    assert record["methods"][0]["best_abs_gap"] == pytest.approx(target - 500)


@pytest.mark.parametrize("shift", [0, -2 * int(BEST)])
def test_the_bound_of_cbc_keeps_its_sign_when_maximising(shift):
    program("cbc")
    model = knapsack()
    model.value.expr += shift
    record = measure(model, reference="cbc", options="maxNodes=0,cuts=off").to_dict()
    assert BEST <= record["reference"]["claim"]["bound"] - shift <= 1.1 * BEST


class Persistent(GurobiPersistent):
    """The classic persistent interface without Gurobi. Its bound is the time limit that it gets.

    Like the real one, it needs ``set_instance``, and ignores the argument ``timelimit``.
    """

    def available(self, exception_flag=True):
        return True

    def set_instance(self, model):
        self.instance = model

    def solve(self, model, options=None, **_):
        assert self.instance is model
        return Claiming(x=5, objective=7, bound=options["timelimit"]).solve(model)


@pytest.mark.parametrize(("own", "limit"), [({}, 3), ({"TimeLimit": 1}, 1), ({"TimeLimit": 9}, 3)])
def test_a_persistent_solver_gets_the_model_and_the_lesser_time_limit(own, limit):
    solver = Persistent(options=own)
    solver.set_instance(knapsack())
    report = sg.check(line_model(), {"x": 5}, reference=solver, reference_time_limit=3)
    reference = report.to_dict()["reference"]
    assert (reference["objective"], reference["claim"]["bound"]) == (7, limit)


@pytest.mark.parametrize(("name", "option"), [("cbc", "sec"), ("glpk", "tmlim")])
def test_a_program_keeps_a_lower_time_limit_of_its_own(name, option, capsys):
    program(PROGRAMS[name])
    measure(knapsack(), reference=name, options={option: 7}, tee=True)
    assert set(re.findall(rf"-{option} (\d+)", capsys.readouterr().out)) == {"7"}


def wait_for_sigint(_):
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.pause()


@needs_fork
def test_an_error_at_our_interrupt_is_a_time_limit(monkeypatch):
    monkeypatch.setattr(forking, "_GRACE", 0.5)
    solver = Claiming(x=1, objective=3, bound=2, termination="error", does=wait_for_sigint)
    report = sg.check(line_model(), {"x": 1}, reference=solver, reference_time_limit=0.1)
    reference = report.to_dict()["reference"]
    assert (reference["stopped"], reference["objective"]) == ("time_limit", 3)


def test_the_point_of_a_solver_that_ignores_a_disjunction_is_not_used():
    model = line_model()
    model.either = Disjunction(expr=[[model.x >= 3], [model.x >= 4]])
    record = measure(model, reference="highs").to_dict()
    assert (record["reference"]["status"], record["reference"]["objective"]) == ("unknown", None)
    assert any("The point of highs is not used" in note for note in record["notes"])


def test_the_helpers_of_logical_constraints_are_completed():
    model = line_model()
    model.on = pyo.BooleanVar(range(3))
    model.logic = pyo.LogicalConstraint(expr=model.on[0].lor(model.on[1].land(model.on[2])))
    reference = measure(model, reference="swarmgap.exact").to_dict()["reference"]
    assert (reference["status"], reference["objective"]) == ("feasible", pytest.approx(2))


@pytest.mark.parametrize(
    ("solver", "objective", "bound", "said"),
    [
        (Claiming(x=-1, objective=1, bound=1), None, 1, "is not used, since it violates"),
        (Claiming(x=-2e-5, objective=2, bound=2), 2, 2, "The nearest feasible point is used"),
        (Claiming(x=1, objective=3, bound=3.5), 3, None, "its own point has the objective 3"),
        (Claiming(x=1, objective=1, bound=1), 3, None, "gives its point the objective 1"),
        (Claiming(x=4, objective=6), 6, None, "beats the point of Claiming"),
        (Claiming(x=4, objective=6, bound=6), 6, 6, "CONTRADICTION.*bound 6 that Claiming reports"),
        (Claiming(termination="infeasible"), None, None, "CONTRADICTION.*claim of Claiming"),
    ],
)
def test_what_a_solver_reports_is_checked(solver, objective, bound, said):
    report = line_report([1], reference=solver)
    reference = report.to_dict()["reference"]
    assert reference["objective"] == pytest.approx(objective, abs=1e-9)
    assert reference["claim"]["bound"] == bound
    assert re.search(said, " ".join(str(report).split()))


def die(_):
    print("free(): invalid size")
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize(
    ("does", "stopped", "said"),
    [
        (lambda _: 1 / 0, "solver_failed", "Claiming failed: ZeroDivisionError"),
        (lambda _: sys.exit(2), "solver_failed", "Claiming failed: SystemExit"),
        pytest.param(die, "solver_failed", "status -9.*invalid size", marks=needs_fork),
        pytest.param(lambda _: time.sleep(60), "time_limit", "ran out of time", marks=needs_fork),
    ],
)
def test_the_runs_are_reported_if_the_solver_crashes_or_hangs(does, stopped, said, monkeypatch):
    monkeypatch.setattr(forking, "_GRACE", 0.1)
    limit = 0.1 if stopped == "time_limit" else 60
    solver = Claiming(does=does)
    report = sg.gap(
        line_model(), {"mine": visiting([1])}, runs=1, reference=solver, reference_time_limit=limit
    )
    record = report.to_dict()
    assert (record["reference"]["stopped"], record["methods"][0]["best_objective"]) == (stopped, 3)
    assert re.search(said, " ".join(str(report).split()))


def test_where_there_is_no_fork_the_solver_gets_a_copy(monkeypatch):
    model, solver = line_model(), Claiming(x=1, objective=3)
    before = model.x.value
    monkeypatch.setattr(sys, "platform", "darwin")
    assert sg.check(model, {"x": 1}, reference=solver).to_dict()["reference"]["objective"] == 3
    assert model.x.value == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "solver:no_such"}, "no_such is not installed.*Install it"),
        ({"reference": 3, "engine": "scip"}, "engine=scip has nothing to solve.*a stated value"),
        ({"reference": "highs", "rel_gap": 0.1}, "the solver's own option"),
        ({"reference": "none", "options": {"presolve": "off"}}, "has no effect"),
        ({"options": {"presolv": "off"}}, "The nearest is presolve"),
        ({"options": "presolve"}, "not NAME=VALUE"),
        ({"rel_gap": -1}, "out of range"),
    ],
)
def test_a_bad_choice_is_refused_before_any_run(options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.gap(line_model(), [lambda *_: pytest.fail("it ran")], **options)


@pytest.mark.parametrize("source", [2.5, Claiming(x=0, objective=2, bound=2)])
def test_a_saved_reference_keeps_its_source(source):
    first = line_report([1], reference=source)
    again = line_report([1], reference=first)
    assert again.to_dict()["reference"] == first.to_dict()["reference"]
    assert not claims_a_proof(again)
    for edit in ({"status": "optimal"}, {"bound": 2.0}, {"source": "mine"}, {"claim": {}}):
        with pytest.raises(sg.InputError, match="is damaged"):
            line_report([1], reference=changed(first, **edit))
    bare = first.to_dict()
    del bare["reference"]["source"]
    with pytest.raises(sg.InputError, match="is damaged"):
        line_report([1], reference=bare)


def test_a_report_without_a_reference_is_none_for_the_next():
    with pytest.raises(sg.InputError, match="holds no proven bound"):
        line_report([1], reference=line_report([1], reference="none"))


@pytest.mark.parametrize("engine", ["highs", "scip"])
def test_a_wide_rel_gap_gives_a_bound_and_no_optimum(engine):
    record = measure(knapsack(), engine=engine, rel_gap="30%").to_dict()
    reference = record["reference"]
    assert (reference["status"], reference["stopped"]) == ("feasible", "gap_limit")
    assert reference["objective"] <= BEST < reference["bound"] <= 1.3 * reference["objective"]
    assert record["gap_is_upper_bound"] and record["provenance"]["options"]["rel_gap"] == 0.3


@pytest.fixture
def command(tmp_path, capfd):
    file = tmp_path / "model.py"
    file.write_text(f"from {__name__} import knapsack\nmodel = knapsack()\n")

    def run(verb, *arguments):
        budget = ["--method", "pso-d", "--runs", "1", "--max-iterations", "2"] * (verb == "gap")
        status = main([verb, str(file), "--json", *budget, *arguments])
        out, errors = capfd.readouterr()
        return status, json.loads(out or "{}"), errors

    return run


def test_the_command_line_takes_each_source(command):
    for typed, source in [("6000.5", "stated"), ("-3", "stated"), ("None", "none")]:
        status, record, _ = command("gap", "--reference", typed)
        assert (status, record["reference"]["source"]) == (0, source)
    status, record, log = command("gap", "--reference", "highs", "--tee")
    assert (status, record["reference"]["objective"]) == (0, BEST) and "Solving report" in log
    status, _, errors = command("gap", "--reference", "1e9")
    assert status == 2 and "wrong side" in errors


def test_a_failed_solver_gives_the_runs_and_the_exit_status_3(command):
    program("glpsol")
    status, record, errors = command("gap", "--reference", "glpk", "--options", "nonsense=1")
    assert (status, record["methods"][0]["runs"]) == (3, 1) and "glpk failed" in errors


@pytest.mark.parametrize("verb", ["gap", "solve"])
def test_the_command_line_controls_the_exact_solve(command, verb):
    status, record, log = command(verb, "--options", "presolve=off", "--rel-gap", "0.3", "--tee")
    solved = record.get("reference", record)
    assert (status, solved["engine"], solved["stopped"]) == (0, "highs", "gap_limit")
    assert "Solving report" in log and "Presolving model" not in log
    assert record["provenance"]["options"]["options"] == {"presolve": "off"}
