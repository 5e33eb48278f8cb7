import csv
import json
import signal
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_limits, small_model, small_returns, two_sided_risk
from support.solving import optimum
from swarmgap.reporting.records.gaps import ReferenceValue, spread
from swarmgap.reporting.records.indicators import indicators


@pytest.fixture(scope="module")
def report():
    return sg.gap(small_model(), ["pso-d", "pso-s"], runs=6, seed=3)


def line_model(sense=pyo.minimize, offset=2):
    """Its optimum is ``sense * offset``, at x = 0."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-5, 5))
    model.floor = pyo.Constraint(expr=model.x >= 0)
    model.goal = pyo.Objective(expr=sense * (model.x + offset), sense=sense)
    return model


def at(*values):
    """A search that returns these values, one a run."""
    left = iter(values)
    return lambda form, rng: [next(left)]


def test_gaps_are_measured_against_the_optimum(report):
    document, best = report.to_dict(), optimum(small_model())
    reference, method = document["reference"], document["methods"][0]
    assert reference["objective"] == pytest.approx(best, rel=2e-6)
    assert reference["relaxation"] <= reference["bound"] <= reference["objective"]
    assert (reference["status"], reference["warm_started"]) == ("optimal", True)
    assert (document["gap_is_upper_bound"], document["contradictions"]) == (False, [])
    assert [result["seed"] for result in method["results"]] == [3, 4, 5, 6, 7, 8]
    weights = np.array(list(method["best"]["weights"].values()))
    risk = two_sided_risk(small_returns(), weights, 0.5, 2)
    assert method["best_objective"] == pytest.approx(risk, rel=1e-12)
    assert method["best_gap"] == pytest.approx(risk / reference["objective"] - 1)


def test_the_model_is_left_alone():
    model = small_model()
    sg.gap(model, runs=1)
    assert all(variable.value is None for variable in model.component_data_objects(pyo.Var))


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_infeasible_runs_count_as_worst(sense):
    report = sg.gap(line_model(sense), {"mine": at(1, -1, 0.5, 3, -2)}, runs=5)
    method = report.to_dict()["methods"][0]
    assert [result["gap"] for result in method["results"]] == [0.5, None, 0.25, 1.5, None]
    assert [method[f"{which}_gap"] for which in ("best", "median", "worst")] == [0.25, 1.5, None]
    assert (method["feasible_runs"], method["best_objective"]) == (3, sense * 2.5)
    assert method["results"][1]["worst_constraint"] == "floor"
    assert "mine violated floor in 2 runs" in str(report)


def test_a_zero_optimum_has_only_an_absolute_gap():
    report = sg.gap(line_model(offset=0), {"mine": at(0.25)}, runs=1)
    result = report.to_dict()["methods"][0]["results"][0]
    assert (result["gap"], result["abs_gap"]) == (None, 0.25)
    assert "Absolute gap" in str(report)


def test_a_bound_of_the_other_sign_has_only_an_absolute_gap():
    assert ReferenceValue(-1.0, False, 1e-9).gaps(3.0) == (None, 4.0)
    assert ReferenceValue(-2.0, False, 1e-9).gaps(-1.0) == (0.5, 1.0)
    assert spread([0.1, None]) == (0.1, None, None)


def test_a_point_within_tolerance_may_beat_the_optimum():
    document = sg.gap(line_model(), {"mine": at(-9e-7)}, runs=1).to_dict()
    assert document["reference"]["objective"] == 2
    assert document["methods"][0]["best_gap"] == pytest.approx(-4.5e-7)
    assert document["contradictions"] == []
    assert "tolerance" in document["notes"][0]


def test_a_false_bound_is_a_contradiction():
    saved = sg.gap(line_model(), runs=1).to_dict()
    saved["reference"] |= {"bound": 3.0, "objective": 3.0}
    report = sg.gap(line_model(), {"mine": at(0.5)}, runs=1, reference=saved)
    assert str(report).startswith("CONTRADICTION: The point of mine with seed 0")


def test_without_a_proof_the_gap_is_an_upper_bound(report):
    exact = report.to_dict()
    relaxed = sg.gap(small_model(), "pso-d", runs=6, seed=3, reference="relax")
    document = relaxed.to_dict()
    assert (document["reference"]["status"], document["reference"]["objective"]) == (
        "relaxed",
        None,
    )
    assert document["gap_is_upper_bound"]
    assert document["methods"][0]["best_gap"] >= exact["methods"][0]["best_gap"]
    assert "at most" in str(relaxed)


def test_with_no_time_for_a_proof_the_bound_is_still_valid():
    reference = sg.gap(small_model(), runs=2, reference_time_limit=0).to_dict()["reference"]
    assert (reference["status"], reference["stopped"]) == ("feasible", "time_limit")
    assert reference["relaxation"] is None
    assert reference["bound"] <= optimum(small_model()) <= reference["objective"] * (1 + 1e-6)


def test_indicators():
    ours, best = np.array([0.5, 0.25, 0.25, 0, 0]), np.array([0.5, 0, 0, 0.5, 0])
    assert indicators(ours, 3.0, best, 2.0, np.array([1.0, 2, 4, 1, 9])) == pytest.approx(
        {
            "risk_difference": 0.5,
            "return_difference": 1.0,
            "count_difference": 0.5,
            "assets_in": 0.5,
            "assets_out": 2 / 3,
        }
    )


def test_a_users_search_has_the_same_budget():
    def endless(form, rng):
        while True:
            assert form.remaining in (25, 15, 5)
            form(rng.uniform(form.lower, form.upper, (10, 1)))

    result = sg.gap(line_model(), endless, runs=1, max_evaluations=25).to_dict()["methods"][0]
    seen = np.random.default_rng(0).uniform(0, 5, 25)
    assert (result["name"], result["results"][0]["evaluations"]) == ("endless", 25)
    assert result["best_objective"] == pytest.approx(2 + seen.min())


def test_a_users_search_may_return_names():
    report = sg.gap(line_model(), {"mine": lambda form, rng: {"x": 1}}, runs=1)
    assert report.to_frame().gap.tolist() == [0.5]
    with pytest.raises(sg.InputError, match="has no variable 'y'"):
        sg.gap(line_model(), {"mine": lambda form, rng: {"y": 1}})


def test_ctrl_c_keeps_the_work_so_far():
    def impatient(form, rng):
        signal.raise_signal(signal.SIGINT)
        return form.lower

    document = sg.gap(small_model(), ["pso-d", impatient], runs=3).to_dict()
    assert document["interrupted"]
    assert [method["runs"] for method in document["methods"]] == [3, 1]
    assert document["reference"]["relaxation"] <= document["reference"]["bound"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_save_and_reuse(report, tmp_path):
    assert set(report.save(tmp_path / "out")) == set((tmp_path / "out").rglob("*.*"))
    assert json.loads((tmp_path / "out" / "report.json").read_text()) == report.to_dict()
    again = sg.gap(small_model(), runs=1, reference=tmp_path / "out")
    assert again.to_dict()["reference"] == report.to_dict()["reference"]
    with pytest.raises(sg.InputError, match="another model"):
        sg.gap(small_model(max_assets=3), reference=report)
    with pytest.raises(sg.InputError, match="no saved result"):
        sg.gap(small_model(), reference=tmp_path / "out" / "runs.csv")


def test_a_failed_save_leaves_the_old_files(report, tmp_path, monkeypatch):
    (tmp_path / "report.json").write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(sg.InputError, match="No space left"):
        report.save(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("report.json", "old")
    ]


def test_names_stay_text(tmp_path):
    returns = small_returns().add_prefix("\x1b[31m[bold]")
    report = sg.gap(sg.portfolio(returns, **small_limits(returns)), {"=1+1": "pso-d"}, runs=1)
    assert "\x1b" not in str(report)
    assert "[bold]S" in str(report)
    report.save(tmp_path)
    assert list(csv.reader((tmp_path / "runs.csv").read_text().splitlines()))[1][0] == "'=1+1"


@pytest.mark.parametrize(
    "options",
    [{"runs": 0}, {"seed": -1}, {"methods": []}, {"methods": ["pso-d"] * 2}, {"time_limit": -1}],
)
def test_bad_options(options):
    with pytest.raises(sg.InputError):
        sg.gap(line_model(), **options)


@pytest.mark.parametrize(
    ("budget", "iterations", "stopped"),
    [
        ({"max_iterations": 0}, 0, "max_iterations"),
        ({"max_iterations": 5}, 5, "max_iterations"),
        ({"max_iterations": 5, "max_evaluations": 30}, 2, "max_evaluations"),
        ({"stall": 3}, 7 + 3, "stalled"),
    ],
)
def test_each_call_of_the_form_after_the_first_is_an_iteration(budget, iterations, stopped):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 7))
    model.cost = pyo.Objective(expr=model.x)

    def descend(form, rng):
        for step in range(100):
            form([[max(7 - step, 0)]] * 10)

    (result,) = sg.gap(model, descend, runs=1, **budget).to_dict()["methods"][0]["results"]
    assert (result["iterations"], result["stopped"]) == (iterations, stopped)
    assert result["evaluations"] == 10 * (iterations + 1)
    assert result["objective"] == max(7 - iterations, 0)


def test_a_method_cannot_replace_checked_figures_with_its_details():
    @dataclass(frozen=True)
    class Boasting(sg.Search):
        def run(self, problem, rng, limits, start):
            details = {"feasible": True, "gap": 0.0, "restarts": 4}
            return sg.SearchResult(np.array([-1.0]), details=details)

    (run,) = sg.gap(line_model(), Boasting(), runs=1).to_dict()["methods"][0]["results"]
    assert (run["feasible"], run["gap"], run["restarts"]) == (False, None, 4)
