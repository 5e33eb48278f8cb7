"""Scripts that do more than state a model."""

import json
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import swarmgap as sg
from swarmgap._cli.main import main
from swarmgap.model.scripts.model_files import read_model

HEAD = """\
import argparse, sys
import pyomo.environ as pyo
def plan(best):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 20), initialize=1)
    m.room = pyo.Constraint(expr=2 * m.x <= 2 * best + 1)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    return m
"""
ABSENT = "pyo.SolverFactory('glpk', executable='./absent')"
PRESENT = "pyo.SolverFactory('appsi_highs')"
KERNEL = "import pyomo.kernel as K; k = K.block(); k.x = K.variable(lb=7); k.o = K.objective(k.x)"
MAIN = "if __name__ == '__main__':\n    sys.exit(main())\n"
PARSE = "p = argparse.ArgumentParser(); p.add_argument('--best', type=int, {})"
TWO = "a = plan(3)\n{0}.solve(a)\nb = plan(a.x.value + 4)\n{0}.solve(b)\n"


@pytest.fixture
def solve(tmp_path, monkeypatch, capfd):
    """The optimum and the note on the model, or else the complaint."""
    monkeypatch.chdir(tmp_path)

    def run(code, source="plan.py"):
        Path("plan.py").write_text(HEAD + code)
        status, (out, err) = main(["solve", source, "--json"]), capfd.readouterr()
        if status:
            return None, err.splitlines()[-1]
        return json.loads(out)["objective"], json.loads(out)["notes"][0]

    return run


@pytest.mark.parametrize(
    ("code", "note"),
    [
        (
            f"m = plan(7)\nprint('hi')\n{ABSENT}.solve(m)\nm.dual[m.room]",
            "'m' from plan.py, as line 11",
        ),
        (f"m = plan(7)\n{PRESENT}.solve(m)\nm.x.fix(2)\nm.dual[m.room]", "as line 10 passes"),
        (f"s = {ABSENT}\nif not s.available(False): sys.exit('none')\ns.solve(plan(7))", "line 11"),
        ("m = plan(7)\ns = pyo.SolverFactory('cplex_persistent')\ns.set_instance(m)\n1 / 0", "'m'"),
        ("m = plan(7)\npyo.SolverFactory('no such solver').solve(m, tee=True)", "'m'"),
        ("m = plan(7)\nm.pprint()\nsys.exit()", "Took the model 'm' from plan.py."),
        (f"def main():\n    own = plan(7)\n    {PRESENT}.solve(own)\n    1 / 0\n{MAIN}", "'own'"),
        (f"def main():\n    plan(7).pprint()\n{MAIN}", "the only model that plan.py builds"),
        (f"def main():\n    {ABSENT}.solve(plan(7))\nmain()", "line 10"),
        (f"{KERNEL}\n{ABSENT}.solve(k)\nprint(k.x.value + 1)", "'k'"),
        (f"{ABSENT}.solve(plan(3))\nmodel = pyo.ConcreteModel(); model.b = plan(7)", "earlier"),
    ],
    ids=range(11),
)
def test_the_model_of_a_script_is_taken_and_named(solve, code, note):
    best, said = solve(code)
    assert best == 7, said
    assert note in said


def test_a_file_that_runs_to_its_end_gives_the_model_as_it_leaves_it(solve):
    code = f"m = plan(9)\ntry: {ABSENT}.solve(m)\nexcept Exception: m.x.setub(7)\n"
    best, note = solve(code)
    assert (best, "as the file left it. plan.py:1" in note) == (7, True)
    assert solve(code, "plan.py:1")[0] == 9
    best, note = solve(f"def build_model(): return plan(7)\ndef main(): 1 / 0\n{MAIN}")
    assert (best, "build_model() returns" in note, "did not run" in note) == (7, True, True)


@pytest.mark.parametrize("solver", [ABSENT, PRESENT])
def test_a_later_solve_is_picked_by_number_or_name(solve, solver):
    code = TWO.format(solver)
    best, note = solve(code)
    assert (best, "plan.py:2 takes" in note) == (3, True)
    assert solve(code, "plan.py:2")[0] == solve(code, "plan.py:b")[0] == 7
    assert "calls a solver 2 times, so it has no solve 3" in solve(code, "plan.py:3")[1]


def test_a_script_gets_its_own_arguments(solve):
    code = f"def main():\n    {PARSE}\n    {ABSENT}.solve(plan(p.parse_args().best))\n{MAIN}"
    assert solve(code.format("default=7"))[0] == 7
    assert '"plan.py ARGUMENTS"' in solve(code.format("required=True"))[1]
    assert solve(code.format("required=True"), "plan.py --best 5")[0] == 5

    instances = [{"name": "four", "model": "plan.py --best 4"}]
    study = sg.study({"methods": ["hybrid"], "runs": 1, "instance": instances}, "out")
    assert study.to_frame()["objective"].tolist() == [4]
    assert "Took the model from plan.py, as line 11" in " ".join(study.to_dict()["notes"])


def test_an_error_before_the_solve_is_reported(solve):
    code = f"def main():\n    {ABSENT}.solve(plan({{}}['k']))\n{MAIN}"
    assert "plan.py, line 10: KeyError" in solve(code)[1]


def test_the_scripts_optimum_is_no_start_and_pyomo_is_left_as_it_was(tmp_path):
    (file := tmp_path / "plan.py").write_text(HEAD + f"m = plan(7)\n{PRESENT}.solve(m)\n")
    solver = pyo.SolverFactory("appsi_highs")
    before = type(solver).solve, type(solver).available, sys.modules["__main__"]
    assert read_model(file).x.value == read_model(file, "1").x.value == 1
    assert (type(solver).solve, type(solver).available, sys.modules["__main__"]) == before
