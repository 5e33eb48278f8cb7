import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from support.portfolios import small_returns
from support.shared import SHARED, needs_shared
from swarmgap._cli.main import main

LIMITS = ["--min-assets", "2", "--max-assets", "4", "--min-weight", "1/10", "--max-weight", "60%"]
SOLVE_KEYS = {
    *("status", "stopped", "sense", "objective", "bound", "gap", "abs_gap", "seconds"),
    *("values", "weights"),
}


@pytest.fixture
def prices(tmp_path):
    table = 100 * (1 + small_returns()).cumprod()
    table.index = pd.bdate_range("2020-01-01", periods=len(table), name="Date")
    table["LATE"] = table.S1.mask(table.index < "2020-02-01")
    table.to_csv(tmp_path / "prices.csv")
    return str(tmp_path / "prices.csv")


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return (status, *capsys.readouterr())

    return run


@needs_shared
def test_the_main_job(command):
    status, out, err = command(
        *("gap", SHARED / "data" / "ftse_mib_daily.csv", "--start", "2016-01-15"),
        *("--end", "2018-03-15", "--min-assets", 5, "--max-assets", 34, "--min-weight", "1/34"),
        *("--max-weight", 0.2, "--min-return", 0.0012, "--method", "pso-d", "--method", "pso-s"),
        *("--runs", 25),
    )
    assert status == 0
    for part in (
        "Proven optimum: 0.00423486",
        "Relaxation bound",
        "MONC.MI",
        " of 25",
        "assets in",
    ):
        assert part in out
    assert "NEXI.MI" in err


def test_the_demo_says_that_it_is_synthetic(command):
    status, out, _ = command("demo", "--runs", 2)
    assert status == 0
    assert "synthetic" in out
    assert "Proven optimum" in out


def test_gap_as_json(command, prices, tmp_path):
    methods = ["--method", "pso-s", "--method", "pso-d:particles=20,coefficients=linear"]
    status, out, err = command("gap", prices, *LIMITS, *methods, "--json", "--out", tmp_path / "o")
    document = json.loads(out)
    assert (status, document["format"]) == (0, 1)
    assert document == json.loads((tmp_path / "o" / "report.json").read_text())
    assert document["reference"].keys() >= SOLVE_KEYS | {"relaxation", "engine", "warm_started"}
    assert document["provenance"].keys() == {"versions", "seed", "options", "model_hash"}
    assert document["provenance"]["options"]["max_weight"] == 0.6
    assert [method["runs"] for method in document["methods"]] == [10, 10]
    assert document["methods"][1]["results"][0]["evaluations"] == 20 * 101
    assert "LATE" in err
    assert "LATE" in document["notes"][0]


@pytest.mark.parametrize(
    ("method", "status", "has"),
    [
        ("exact", "optimal", (True, True)),
        ("relax", "relaxed", (False, True)),
        ("pso-d", "feasible", (True, False)),
    ],
)
def test_solve(command, prices, tmp_path, method, status, has):
    code, out, _ = command(
        "solve", prices, *LIMITS, "--method", method, "--json", "--out", tmp_path
    )
    document = json.loads(out)
    assert (code, document["status"]) == (0, status)
    assert document.keys() >= SOLVE_KEYS
    assert (document["objective"] is not None, document["bound"] is not None) == has
    assert pd.read_csv(tmp_path / "solution.csv").weight.sum() == pytest.approx(1)


def test_a_saved_solve_serves_as_a_reference(command, prices, tmp_path):
    solved = json.loads(command("solve", prices, *LIMITS, "--json", "--out", tmp_path / "s")[1])
    out = command("gap", prices, *LIMITS, "--runs", 1, "--reference", tmp_path / "s", "--json")[1]
    assert json.loads(out)["reference"]["seconds"] == solved["seconds"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve"], "min_return=0.1 is out of reach"),
        (["gap", "--runs", 1], "min_return=0.1 is out of reach"),
        (["solve", "--method", "pso-d"], "violates return_floor"),
    ],
)
def test_nothing_feasible_exits_with_1(command, prices, arguments, message):
    status, out, _ = command(*arguments, prices, *LIMITS, "--min-return", 0.1)
    assert status == 1
    assert message in " ".join(out.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--min-assets", 7, "--min-weight", 0.15], "need 105% of the capital"),
        (["--min-assets", 3], "positive min_weight"),
        (["--max-weight", "a fifth"], "not a number"),
        (["--p", 0.5], "at least 1"),
        (["--method", "psod"], "Unknown method"),
        (["--method", "pso-d:particles"], "particles=VALUE"),
        (["--method", "pso-d", "--seed", "x"], "whole number"),
        (["--objective", "sharp"], "Unknown objective"),
        (["--start", "2031-01-01"], "2031-01-01"),
        (["--max-asets", 3], "--max-assets"),
        (["--time-limit", "soon"], "not a number"),
    ],
)
@pytest.mark.parametrize("name", ["gap", "solve"])
def test_bad_input_gets_one_line_and_exits_with_2(command, prices, name, arguments, message):
    status, out, err = command(name, prices, *arguments, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_missing_file_and_a_bad_folder(command, prices, tmp_path):
    assert command("gap", tmp_path / "absent.csv")[0] == 2
    status, out, err = command("gap", prices, "--out", f"{prices}/below")
    assert (status, out) == (2, "")
    assert "is no folder" in err


def test_progress_goes_to_standard_error(command, prices, monkeypatch):
    monkeypatch.setattr("swarmgap.reporting.workflows.core.progress._EVERY", 0)
    _, out, err = command("gap", prices, *LIMITS, "--method", "pso-d", "--runs", 2, "--json")
    assert json.loads(out)["methods"]
    assert "pso-d, run 2 of 2" in err
    assert "solving the relaxation" in err


def test_help_and_version(command):
    assert "demo" in command("--help")[1]
    assert "--min-return" in command("solve", "--help")[1]
    assert command("--version")[1].startswith("swarmgap 0.")


COMMANDS = (
    "demo",
    "gap",
    "solve",
    "check",
    "data",
    "methods",
    "tune",
    "study",
    "frontier",
    "backtest",
)


@pytest.mark.parametrize("name", [(), *((name,) for name in COMMANDS)], ids=" ".join)
def test_help_shows_no_python_type(command, name):
    status, out, _ = command(*name, "--help")
    assert (status, re.findall(r"<\S+>|list\[", out)) == (0, [])
    assert "Usage: " in out


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from swarmgap._cli.main import main\n"
        f"for name in {COMMANDS}: main([name, '--help'])\n"
        "heavy = {'numpy', 'scipy', 'pandas', 'pyomo.environ', 'highspy', 'pyscipopt',"
        " 'matplotlib'}\n"
        "sys.exit(' '.join(heavy & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
