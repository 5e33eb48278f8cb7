import json
import sys
from pathlib import Path
from textwrap import indent

import pytest

from swarmgap._cli.main import main

IMPORT = "import pyomo.environ as pyo\n"
PARTS = """\
{m}.x = pyo.Var(domain=pyo.Integers, bounds=(0, 20))
{m}.room = pyo.Constraint(expr=2 * {m}.x <= 2 * {best} + 1)
{m}.gain = pyo.Objective(expr={m}.x, sense=pyo.maximize)
"""
ABSTRACT = """\
model = pyo.AbstractModel()
model.goods = pyo.Set()
model.worth = pyo.Param(model.goods, within=pyo.NonNegativeReals)
model.most = pyo.Param(default=1)
model.take = pyo.Var(model.goods, domain=pyo.Binary)
model.few = pyo.Constraint(rule=lambda m: sum(m.take.values()) <= m.most)
model.gain = pyo.Objective(rule=lambda m: pyo.sum_product(m.worth, m.take), sense=pyo.maximize)
"""
DATA = "set goods := a b c;\n# param worth is in euros\nparam worth := a 6 b 5 c 7;\n"


def concrete(name="model", best=7):
    """A model whose optimum is ``best``."""
    return f"{name} = pyo.ConcreteModel()\n" + PARTS.format(m=name, best=best)


def builder(signature, best=7):
    return f"def {signature}:\n" + indent(concrete("m", best) + "return m\n", "    ")


SUBCLASS = (
    "class Plan(pyo.ConcreteModel):\n    def __init__(self):\n        super().__init__()\n"
    + indent(PARTS.format(m="self", best=7), " " * 8)
)


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(code, *arguments, **data):
        Path("model.py").write_text(IMPORT + code)
        for name, text in data.items():
            Path(f"{name}.dat").write_text(text)
        status = main(arguments or ["solve", "model.py", *(f"{n}.dat" for n in data), "--json"])
        return (status, *capfd.readouterr())

    return run


def objective(outcome):
    status, out, err = outcome
    assert status == 0, err
    return json.loads(out)["objective"]


def complaint(outcome):
    status, out, err = outcome
    assert (status, out, err.count("\n")) == (2, "", 1), err
    return err


@pytest.mark.parametrize(
    "code",
    [
        concrete(),
        concrete("plan") + "alias = plan\n",
        concrete("draft", 1) + concrete() + builder("build_model()", 2),
        concrete() + "if __name__ == '__main__':\n    raise RuntimeError\n",
        builder("pyomo_create_model(options, model_options)", "(model_options.best or 7)"),
        builder("create_model(best=7)", "best") + "def main(): pass\n",
        builder("knapsack()") + "def _check(): pass\ndef show(m): pass\n",
        SUBCLASS + "def main(): pass\n",
        "from pyomo.environ import *\n" + builder("knapsack()"),
        ABSTRACT.replace("Set()", "Set(initialize=[1])").replace("Reals", "Reals, default=7"),
        ABSTRACT + "plan = model.create_instance({None: {'goods': [1], 'worth': {1: 7}}})\n",
        concrete(best=9) + "def pyomo_modify_instance(instance, **_): instance.x.setub(7)\n",
        "import argparse; argparse.ArgumentParser().parse_args()\n" + concrete(),
    ],
    ids=range(13),
)
def test_the_model_is_found(command, code):
    assert objective(command(code)) == 7


def test_an_abstract_model_takes_its_data_files(command):
    assert objective(command(ABSTRACT, goods=DATA)) == 7
    assert objective(command(ABSTRACT, goods=DATA, limit="param most := 2;")) == 13
    function = "def get_model():\n" + indent(ABSTRACT + "return model\n", "    ")
    assert objective(command(function, goods=DATA)) == 7


def test_gap_takes_a_model_file(command):
    options = ["--method", "pso-d", "--runs", "2", "--max-iterations", "20", "--json"]
    status, out, _ = command(ABSTRACT, "gap", "model.py", "goods.dat", *options, goods=DATA)
    assert status == 0
    assert json.loads(out)["reference"]["objective"] == 7


@pytest.mark.parametrize(
    "code", [concrete("a", 1) + concrete("b", 2), builder("a()", 1) + builder("b()", 2)]
)
def test_a_name_settles_an_ambiguity(command, code):
    assert "a, b. Pick one, as in model.py:a." in complaint(command(code))
    assert objective(command(code, "solve", "model.py:b", "--json")) == 2
    assert "named c. Choose from a, b." in complaint(command(code, "solve", "model.py:c"))


def test_the_file_runs_as_an_import_would_and_leaves_no_trace(command, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    Path("plans").mkdir()
    Path("best.txt").write_text("4")
    Path("plans/extra.py").write_text("MORE = 3")
    Path("plans/plan.py").write_text(
        f"{IMPORT}import logging, os, extra\n"
        "from pathlib import Path\n"
        "best = int(Path('best.txt').read_text()) + extra.MORE\n"
        "print('printed'); os.write(1, b'written'); os.chdir('plans')\n"
        "logging.getLogger('pyomo.core').warning('logged')\n" + concrete(best="best")
    )
    search_path = list(sys.path)
    outcome = command("", "solve", "plans/plan.py", "--json")
    assert objective(outcome) == 7
    assert all(word in outcome[2] for word in ("printed", "written", "logged"))
    assert not list(tmp_path.rglob("__pycache__"))
    assert (Path.cwd(), sys.path, "extra" in sys.modules) == (tmp_path, search_path, False)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("\nx = 1 / 0", "model.py, line 3: ZeroDivisionError: division by zero."),
        ("x = (1,\n", "model.py, line 2: SyntaxError: '(' was never closed."),
        ("import sys\nsys.exit(0)", "model.py, line 3: the file exits (0)"),
        ("import absent", "model.py, line 2: ModuleNotFoundError"),
        ("def build_model():\n    return {}['k']", "model.py, line 3: KeyError: 'k'."),
        (concrete() + "model.c = pyo.Constraint(rule=lambda m: m.y <= 1)", "model.py, line 6"),
        ("x = 1", "states no Pyomo model"),
        ("def build_model(n): pass", "needs the argument n"),
        ("def main(): pass", "main() in model.py returned nothing"),
        (ABSTRACT, "If data is missing, name a .dat file"),
        (ABSTRACT.replace("model.few =", "# "), "goods has no data"),
    ],
    ids=range(11),
)
def test_a_fault_in_the_file_is_one_line(command, code, expected):
    assert expected in complaint(command(code))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (DATA + "param most := ];", "bad.dat, line 4: "),
        (DATA + "param most := 2", "bad.dat, line 4: "),
        (DATA + "param mots := 2;", "bad.dat, line 4: the model declares no mots."),
        (DATA.replace("a 6", "a -6"), "bad.dat, line 3: "),
        (DATA.replace("c 7", ""), "(while constructing gain)"),
    ],
    ids=range(5),
)
def test_a_fault_in_the_data_is_one_line(command, text, expected):
    assert expected in complaint(command(ABSTRACT, good="\n\nparam most := 1;\n", bad=text))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("absent.py", "absent.py cannot be read"),
        ("model.py absent.dat", "absent.dat cannot be read"),
        ("model.py prices.csv", "prices.csv is no .dat file"),
        ("model.py goods.dat", "is concrete, so goods.dat would not be read"),
        ("model.py --max-assets 3 --p 2", "--p, --max-assets can be used only with market data"),
    ],
)
def test_what_would_be_ignored_is_refused(command, arguments, expected):
    assert expected in complaint(command(concrete(), "solve", *arguments.split(), goods=DATA))
