"""Stated values, the user's own solver and no reference, in a study."""

import sqlite3
from contextlib import closing

import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.reports import Claiming
from support.studies import run_study

MODEL = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 1))
model.goal = pyo.Objective(expr=model.x + 2)
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "line.py").write_text(MODEL)

    def run(*instances, **settings):
        line = {"model": str(tmp_path / "line.py")}
        tables = [line | {"name": f"line{k}"} | own for k, own in enumerate(instances or [{}])]
        plan = {"methods": ["pso-d"], "runs": 1, "max_iterations": 20, "instance": tables}
        return run_study(plan | settings, tmp_path / "out")

    return run


def reference_of(report):
    return report.to_dict()["instances"][0]["reference"]


def test_each_reference_is_stored_apart_and_costs_no_run(study, tmp_path):
    stated = study(reference=2.5)
    assert stated.to_frame()["gap"].tolist() == [pytest.approx(-0.2, abs=1e-3)]
    assert "median gap to the stated value is -" in " ".join(str(stated).split())
    solved, bare = study(reference="highs"), study(reference="none")
    assert reference_of(solved)["claim"]["bound"] == 2 and "point of highs" in str(solved)
    assert bare.to_frame()["gap"].isna().all() and "best objective" in str(bare)
    for report in (stated, solved, bare):
        assert "proven" not in str(report) and "the optimum" not in str(report)

    exact = study()
    assert (reference_of(exact)["status"], reference_of(exact)["objective"]) == ("optimal", 2)
    assert reference_of(study(reference=3))["objective"] == 3
    assert reference_of(study(engine="outer-approximation"))["engine"] == "branch-and-bound"
    again = study(reference="highs")
    assert reference_of(again) == reference_of(solved)
    assert exact.to_dict()["provenance"]["new_runs"] == 0
    with closing(sqlite3.connect(tmp_path / "out" / "store.sqlite")) as store:
        rows = [line for line in store.iterdump() if line.startswith("INSERT")]
    assert len(rows) == 1 + 6


def test_an_instance_may_have_its_own_reference(study):
    report = study({"reference": 2.5}, {}, reference=pyo.SolverFactory("appsi_highs"))
    sources = [each["reference"]["source"] for each in report.to_dict()["instances"]]
    assert sources == ["stated", "solver"]
    assert "each instance's reference" in " ".join(str(report).split())


def test_a_grid_takes_a_list_of_stated_values(folder):
    grid = {"data": str(folder / "prices.csv"), "max_assets": [2, 3], "reference": [0.02, 0.01]}
    plan = {"methods": ["pso-d"], "runs": 1, "max_iterations": 1, "instance": [grid]}
    instances = run_study(plan, folder / "out").to_dict()["instances"]
    assert [each["reference"]["objective"] for each in instances] == [0.02, 0.01]


def test_a_solver_that_fails_loses_no_run_and_is_tried_again(study):
    failed = study(reference=Claiming(does=lambda _: 1 / 0)).to_dict()
    assert failed["runs"] == 1 and failed["instances"][0]["reference_error"]
    assert any("ZeroDivisionError" in note for note in failed["notes"])
    assert reference_of(study(reference=Claiming(0, 2, 2)))["objective"] == 2


@pytest.mark.parametrize("solver", [Claiming(1, 3, 3), Claiming(termination="infeasible")])
def test_a_run_contradicts_a_false_claim(study, solver):
    assert "Claiming" in study(reference=solver).to_dict()["contradictions"][0]


@pytest.mark.parametrize(
    ("instances", "settings", "message"),
    [
        ([{"reference": 1}], {}, "instance line0: The stated reference 1 is on the wrong side"),
        ([{}, {}], {"reference": 2}, "one value for several instances"),
        ([{"reference": 2, "max_assets": [2, 3]}], {}, "one value for 2 instances"),
        ([{"reference": [2, 3]}], {}, "lists 2 values for 1 instance"),
        ([], {"reference": "exakt"}, "Unknown reference 'exakt'"),
        ([], {"reference": "solver:no_such"}, "not installed"),
        ([], {"options": {"presolv": "off"}}, "The nearest is presolve"),
    ],
)
def test_a_bad_reference_is_refused(study, instances, settings, message):
    with pytest.raises(sg.InputError, match=message):
        study(*instances, **settings)
