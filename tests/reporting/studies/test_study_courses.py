"""A study's values by iteration and around refinement, against runs that were cut short."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import swarmgap as sg
from support.portfolios import small_model
from support.searching import watched
from support.studies import ONE_INSTANCE, new_runs, query, run_study, write
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run
from swarmgap.reporting.views.studies import courses, tables
from swarmgap.reporting.workflows.studies.courses import by_iteration

STUDY = """
methods = ["pso-s", "pso-d", { name = "cv-pso", label = "cv", particles = 3 }]
runs = 3
max_iterations = 27
reference = "relax"
objective = "utility"
"""


def method_of(report, name):
    (instance,) = report.to_dict()["instances"]
    return next(method for method in instance["methods"] if method["name"] == name)


def test_the_values_after_an_iteration_are_those_of_runs_that_end_there(folder):
    file = write(folder, STUDY + ONE_INSTANCE)
    report = run_study(file)
    course = {one["iteration"]: one for one in method_of(report, "cv")["by_iteration"]}
    assert list(course) == [0, 10, 25, None]
    for iteration, medians in course.items():
        length = 27 if iteration is None else iteration
        runs = run_study(file, only=["cv"], max_iterations=length).to_frame()
        assert medians["objective"] == approx(runs.objective.median())
        assert medians["fitness"] == approx(runs.fitness.median())
    assert course[0]["objective"] < course[None]["objective"]

    table = courses.by_iteration(report.to_dict(), "objective")
    assert table.header == ["instance", "method", "0", "10", "25", "end"]
    assert table.rows[0][:3] == ["small", "pso-s", "infeasible"]
    assert table.rows[2][2:] == [one["objective"] for one in course.values()]
    assert [row[1:3] for row in tables.t_tests(report.to_dict()).rows] == [["pso-d", "cv"]]


def test_a_run_that_has_ended_keeps_its_values_and_a_failed_one_is_worst():
    short = {"iterations": [0, 7], "objective": [None, 5], "fitness": [9, -5]}
    long = {"iterations": [0, 10, 12], "objective": [1, 2, 8], "fitness": [-1, -2, -8]}
    medians = by_iteration([{"by_iteration": short}, {"by_iteration": long}], failed=1, sign=-1)
    assert [tuple(one.values()) for one in medians] == [
        (0, 1, None, 9),
        (10, 2, 2, -2),
        (None, 2, 5, -5),
    ]


def test_the_means_are_over_the_swarm_of_that_iteration():
    form = sg.penalize(small_model())
    done, batches = watched(form, sg.method("pso-s", penalties=50), max_iterations=12)
    checkpoints, swarms = done.history.checkpoints, [batches[k] for k in (0, 10, 12)]
    assert checkpoints.iterations == [0, 10, 12]
    assert checkpoints.mean_fitness == approx([form(swarm, 50).mean() for swarm in swarms])
    assert checkpoints.mean_cost == approx([form.evaluate(swarm)[0].mean() for swarm in swarms])


def test_each_call_of_a_plain_function_is_an_iteration():
    form = sg.penalize(small_model())
    points = form.repair(np.random.default_rng(0).random((13, len(form.names))))
    points = points[np.argsort(-form(points))]

    def one_by_one(form, rng):
        for point in points:
            form(point)

    checkpoints = run(form, one_by_one, 0, RunLimits()).history.checkpoints
    assert checkpoints.iterations == [0, 10, 12]
    assert checkpoints.fitness == approx(form(points[[0, 10, 12]]))


def test_refinement_is_that_of_the_fittest_run(folder):
    report = run_study(write(folder, STUDY + ONE_INSTANCE))
    fittest = min(report.results("small", "pso-s"), key=lambda result: result["fitness"])
    returns = sg.read_returns(folder / "prices.csv")
    form = sg.penalize(sg.portfolio(returns, sg.Utility(), max_assets=3))
    plain = run(form, sg.method("pso-s", refine="never"), fittest["seed"], RunLimits(None, 27))
    before = dict(zip(form.names, plain.found.point, strict=True))

    def mean_return(values):
        return sum(values.get(f"weight[{name}]", 0) * returns[name].mean() for name in returns)

    refinement = method_of(report, "pso-s")["refinement"]
    assert refinement["before"] == approx(
        {
            "fitness": plain.found.fitness,
            "objective": -form.evaluate(plain.found.point)[0][0],
            "expected_return": mean_return(before),
        }
    )
    assert refinement["after"]["expected_return"] == approx(mean_return(fittest["values"]))
    assert [row[1] for row in courses.refinement(report.to_dict()).rows] == ["pso-s", "pso-d"]


def test_a_users_search_that_refines_gets_its_figures_recorded():
    @dataclass(frozen=True)
    class Repairing(sg.Search):
        def run(self, problem, rng, limits, start):
            problem(rough)
            return sg.SearchResult(problem.repair(rough), unrefined=rough)

    form = sg.penalize(small_model())
    rough = np.full(len(form.names), 0.3)
    report = sg.gap(small_model(), [Repairing()], runs=1, reference="relax").to_dict()
    before = report["methods"][0]["results"][0]["before_refinement"]
    assert before["objective"] == approx(form.evaluate(rough)[0][0])


def test_runs_of_the_first_release_have_no_values_by_iteration(stored):
    record = run_study(stored).to_dict()
    assert courses.by_iteration(record, "objective") is None
    assert "return before" not in courses.refinement(record).header


@pytest.mark.parametrize("damage", [7, {"iterations": [0, 2], "objective": [], "fitness": []}])
def test_damaged_values_by_iteration_are_made_again(folder, damage):
    file = write(folder, "methods = ['pso-s']\nruns = 1\nmax_iterations = 2\n" + ONE_INSTANCE)
    run_study(file)
    changed = f"json_set(result, '$.by_iteration', json('{json.dumps(damage)}'))"
    query(folder / "out", f"UPDATE results SET result = {changed} WHERE history IS NOT NULL")
    assert new_runs(run_study(file)) == 1
