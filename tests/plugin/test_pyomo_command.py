import json
import subprocess
import sys

import pytest

MODEL = """
import pyomo.environ as pyo

model = pyo.AbstractModel()
model.goods = pyo.Set()
model.worth = pyo.Param(model.goods)
model.size = pyo.Param(model.goods)
model.room = pyo.Param()
model.take = pyo.Var(model.goods, domain=pyo.Binary)
model.unused = pyo.Var(domain=pyo.Integers, bounds=(1.5, 9))
model.total = pyo.Objective(rule=lambda m: pyo.sum_product(m.worth, m.take), sense=pyo.maximize)
model.fits = pyo.Constraint(rule=lambda m: pyo.sum_product(m.size, m.take) <= m.room)
"""
DATA = "set goods := a b c; param room := {}; param: worth size := a 6 3  b 5 2  c 7 4;"


@pytest.fixture
def pyomo_solve(tmp_path):
    def run(solver, *options, room=6):
        (tmp_path / "model.py").write_text(MODEL)
        (tmp_path / "data.dat").write_text(DATA.format(room))
        script = "import sys, pyomo.scripting.pyomo_main as m; sys.exit(m.main_console_script())"
        arguments = [f"--solver=swarmgap.{solver}", *options, "model.py", "data.dat"]
        done = subprocess.run(
            [sys.executable, "-c", script, "solve", *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        saved = tmp_path / "results.json"
        results = json.loads(saved.read_text()) if saved.exists() else None
        return done.returncode, " ".join((done.stdout + done.stderr).split()), results

    return run


def values(results):
    return {name: entry["Value"] for name, entry in results["Solution"][1]["Variable"].items()}


def test_the_swarm_takes_options_and_streams(pyomo_solve, tmp_path):
    options = "--solver-options=method=pso-d seed=3 particles=200 max_iterations=99 timelimit=30"
    status, text, _ = pyomo_solve("swarm", options, "--stream-solver", "--summary")
    assert status == 0, text
    assert "Best found: 12 (pso-d" in text
    assert "Status: feasible" in text
    assert "take : Size=3" in text
    assert "take[b]: Value: 1 take[c]: Value: 1" in " ".join(
        (tmp_path / "results.yml").read_text().split()
    )


def test_the_exact_solver_writes_the_optimum(pyomo_solve):
    status, text, results = pyomo_solve("exact", "--json", "--solver-options=mipgap=1e-4")
    assert status == 0, text
    assert results["Solver"][0]["Termination condition"] == "optimal"
    assert results["Problem"][0]["Lower bound"] == 12
    assert values(results).items() >= {"take[b]": 1, "take[c]": 1, "unused": 2}.items()


def test_the_relaxation_writes_its_bound_and_its_point_only_when_asked(pyomo_solve):
    status, text, results = pyomo_solve("relax", "--json", "--summary")
    assert status == 0, text
    assert results["Problem"][0]["Upper bound"] == pytest.approx(5 + 6 + 7 / 4)
    assert results["Solution"][0]["number of solutions"] == 0
    asked = "--solver-options=load_solutions=true", "--solver-suffix=dual"
    _, _, results = pyomo_solve("relax", "--json", *asked)
    assert results["Solution"][1]["Constraint"]["fits"]["Dual"] == pytest.approx(7 / 4)
    assert values(results)["take[c]"] == pytest.approx(1 / 4)
    assert results["Solver"][0]["Termination condition"] == "other"


def test_an_infeasible_model_has_a_summary(pyomo_solve):
    status, text, results = pyomo_solve("exact", "--json", "--summary", room=-1)
    assert status == 0, text
    assert "No solutions reported" in text
    assert results["Solver"][0]["Termination condition"] == "infeasible"


def test_an_unknown_option_is_named(pyomo_solve):
    status, text, _ = pyomo_solve("exact", "--solver-options=relgap=0.1")
    assert status != 0
    assert "the nearest is rel_gap" in text
