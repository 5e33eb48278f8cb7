"""A user's ``sg.Search`` has the same interface and the same terms as the built-in methods."""

import ast
import json
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_model, small_returns
from support.searching import sphere
from support.shared import ROOT


@dataclass(frozen=True)
class Descent(sg.Search):
    """Projected gradient descent. On the sphere, a step of 0.5 reaches the optimum at once."""

    step: float = field(default=0.01, metadata={"help": "The step length."})

    def run(self, problem, rng, limits, start):
        x = problem.repair(rng.uniform(problem.lower, problem.upper) if start is None else start)
        iterations = limits.iterations(problem, evaluations=1, default=3)
        for _ in iterations:
            x = problem.project(x - self.step * problem.gradient(x))
        return sg.SearchResult(problem.repair(x), iterations.stopped, iterations.done)

    def tunable(self, problem):
        return [sg.Parameter("step", 0.01, 1.0)]


@dataclass(frozen=True)
class Sampling(sg.Search):
    """Random search, which leaves it to the evaluation limit to end the run."""

    size: int = 10
    penalties: object = None

    def run(self, problem, rng, limits, start):
        while True:
            shape = (self.size, len(problem.names))
            problem(problem.repair(rng.uniform(problem.lower, problem.upper, shape)))

    def tunable(self, problem):
        return [sg.Parameter("size", 2, 20, integer=True), *sg.Parameter.penalties(problem)]


def first_run(report):
    return report.to_dict()["methods"][0]["results"][0]


def test_the_heuristics_use_no_private_attribute_of_the_problem():
    problem = sg.SearchProblem(sg.penalize(small_model()))
    parts = (problem, problem.counter, problem.nlp)
    private = {name for part in parts for name in dir(part) if name[0] == "_" and name[1] != "_"}
    files = sorted(Path(ROOT, "heuristics").rglob("*.py"))
    used = [
        f"{file.name}: {ast.unparse(node)}"
        for file in files
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr in private
        and ast.unparse(node.value) != "self"
    ]
    assert files
    assert {"_problem", "_counter", "_families", "_points", "_weights"} <= private
    assert used == []


def test_a_search_pays_for_its_gradients_and_obeys_the_limits():
    report = sg.gap(sphere(), Descent(0.5), runs=1, max_iterations=7)
    result = first_run(report)
    assert report.to_dict()["methods"][0]["name"] == "Descent"
    assert (result["evaluations"], result["iterations"]) == (7, 7)
    assert result["objective"] == pytest.approx(0, abs=1e-20)
    result = first_run(sg.gap(sphere(), Descent(), runs=1, max_evaluations=5))
    assert (result["evaluations"], result["stopped"]) == (5, "max_evaluations")


def test_a_search_that_is_cut_off_returns_the_best_point_seen():
    result = first_run(sg.gap(sphere(), Sampling(), runs=1, max_evaluations=25))
    points = np.random.default_rng(0).uniform(0, 2, (25, 3))
    assert result["objective"] == pytest.approx(((points - 0.3) ** 2).sum(axis=1).min())
    assert (result["evaluations"], result["stopped"]) == (25, "max_evaluations")


def test_the_solver_passes_parameters_and_a_warm_start():
    model = sphere()
    model.x.set_values(dict.fromkeys(model.x, 1.3))
    solver = pyo.SolverFactory("swarmgap.swarm")
    solver.solve(model, method=Descent(), step=0.25, max_iterations=1, warmstart=True)
    assert [x.value for x in model.x.values()] == pytest.approx([0.8] * 3)


@pytest.mark.parametrize("tuner", ["irace", "revac"])
def test_a_search_is_tuned_and_its_settings_are_loaded(tuner, tmp_path):
    tuning = sg.tune(sphere(), Descent(), tuner=tuner, tuning_runs=80)
    step = tuning.to_dict()["parameters"]["step"]
    assert step == pytest.approx(0.5, abs=0.15)
    tuning.save(tmp_path)
    assert repr(tuning.method) == repr(Descent(step))
    assert repr(sg.method(Descent(), settings=tmp_path)) == repr(Descent(step))


def test_integers_and_penalties_are_tuned():
    tuning = sg.tune(
        small_model(), Sampling(), parameters="all", tuning_runs=20, max_evaluations=20
    )
    parameters = json.loads(json.dumps(tuning.to_dict()))["parameters"]
    assert parameters["size"] in range(2, 21)
    assert list(parameters["penalties"]) == sg.penalize(small_model()).families


def test_frontiers_and_backtests_take_a_search():
    frontier = sg.frontier(sg.portfolio(small_returns()), points=2, methods=Descent())
    assert [method["name"] for method in frontier.to_dict()["methods"]] == ["Descent"]
    backtest = sg.backtest(small_returns(periods=40), method=Descent(), window=20, step=10)
    assert "Descent" in str(backtest)


def test_a_function_receives_the_same_problem():
    def newton(form, rng):
        return form.upper - form.gradient(form.upper) / 2

    result = first_run(sg.gap(sphere(), newton, runs=1))
    assert (result["objective"], result["evaluations"]) == (pytest.approx(0, abs=1e-20), 1)


def test_mistakes_in_a_search_are_named():
    class Undecorated(sg.Search):
        def run(self, problem, rng, limits, start):
            return sg.SearchResult(problem.lower)

    class Bare(Descent):
        def run(self, problem, rng, limits, start):
            return problem.lower

    class Misspelt(Descent):
        def tunable(self, problem):
            return [sg.Parameter("stepp", 0, 1)]

    for call, message in [
        (lambda: sg.gap(sphere(), Descent), "Pass an instance"),
        (lambda: sg.gap(sphere(), Undecorated()), "not a dataclass"),
        (lambda: sg.gap(sphere(), Bare()), "Return sg.SearchResult"),
        (lambda: sg.tune(sphere(), Misspelt()), "the nearest is step"),
        (lambda: sg.method(Descent(), steps=1), "the nearest is step"),
        (lambda: sg.Parameter("step", 0, 1, log=True), "low above 0"),
        (lambda: sg.SearchProblem(sg.penalize(sphere())).project([0, 0, 0], [0, 0]), "lower"),
    ]:
        with pytest.raises(sg.InputError, match=message):
            call()


@dataclass(frozen=True)
class Returning(sg.Search):
    """Returns the centre of the box, with the given further fields."""

    rest: tuple = ()

    def run(self, problem, rng, limits, start):
        return sg.SearchResult((problem.lower + problem.upper) / 2, *self.rest)


def test_numpy_numbers_in_a_result_can_be_saved():
    search = Returning(("stalled", np.int64(3), np.float32(1.5)))
    run = first_run(sg.gap(sphere(), {"mine": search}, runs=1))
    assert json.loads(json.dumps([run["iterations"], run["fitness"]])) == [3, 1.5]


@pytest.mark.parametrize("rest", [(-3.5,), ("optimal",), ("finished", 2.5)])
def test_a_malformed_result_is_refused(rest):
    with pytest.raises(sg.InputError, match=r"Returning\.run returned (stopped|iterations)="):
        sg.gap(sphere(), {"mine": Returning(rest)}, runs=1)
