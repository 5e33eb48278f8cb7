"""Results say which algorithm ran, and the user may choose it."""

import json

import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import swarmgap as sg
from support.portfolios import small_returns
from support.reports import line_model, visiting
from swarmgap._cli.main import main

TITLES = {
    "admm": "(branch-and-bound by ADMM, ",
    "outer-approximation": "(branch-and-bound by outer approximation, ",
    "scip": "(SCIP, ",
}


def portfolio():
    return sg.portfolio(small_returns(), sg.Variance(), max_assets=2, min_weight=0.1)


@pytest.fixture
def command(tmp_path, capsys):
    """Runs a command on the same portfolio, and gives its status, output and errors."""
    small_returns().to_csv(tmp_path / "returns.csv", index=False)
    (tmp_path / "answer.json").write_text(json.dumps({"S1": 1}))
    source = [str(tmp_path / "returns.csv"), "--input", "returns", "--objective", "variance"]
    source += ["--max-assets", "2", "--min-weight", "0.1"]

    def run(name, *options):
        return main([name, *source, *map(str, options)]), *capsys.readouterr()

    return run


@pytest.mark.parametrize("engine", TITLES)
def test_solve_runs_and_names_the_chosen_engine(command, tmp_path, engine):
    status, out, _ = command("solve", "--engine", engine, "--out", tmp_path)
    saved = json.loads((tmp_path / "solution.json").read_text())
    assert (status, saved["status"], saved["algorithm"]) == (0, "optimal", engine)
    assert saved["provenance"]["options"]["engine"] == engine
    assert TITLES[engine] in out

    results = SolverFactory("swarmgap.exact").solve(portfolio(), engine=engine)
    assert results.extra_info.algorithm == engine
    assert results.incumbent_objective == pytest.approx(saved["objective"], rel=1e-5)


def test_every_command_passes_the_engine_on(command, tmp_path):
    for name, *options in (
        ("solve", "--method", "relax"),
        ("gap", "--method", "pso-d", "--runs", 1, "--max-iterations", 1),
        ("gap", "--method", "pso-d", "--runs", 1, "--max-iterations", 1, "--reference", "relax"),
        ("check", "--solution", tmp_path / "answer.json"),
    ):
        record = json.loads(command(name, *options, "--engine", "scip", "--json")[1])
        assert record.get("reference", record)["algorithm"] == "scip"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "--engine", "gurobi"], "Unknown engine"),
        (["gap", "--engine", "gurobi"], "Unknown engine"),
        (["solve", "--engine", "scip", "--method", "pso-d"], "uses no engine"),
        (["gap", "--engine", "scip", "--reference", "saved"], "nothing to solve"),
    ],
)
def test_an_engine_that_cannot_apply_is_refused(command, arguments, message):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_the_page_runs_the_same_engine_again():
    chosen = sg.check(line_model(), {"x": 1}, engine="scip")
    scope = {"model": line_model(), "solutions": {"x": 1}}
    exec(chosen._page().rerun, scope)
    assert scope["report"].to_dict()["reference"]["algorithm"] == "scip"


def test_a_reference_without_the_key_still_serves():
    saved = sg.check(line_model(), {"x": 1}).to_dict()
    assert saved["reference"].pop("algorithm") == "highs"
    assert "engine" not in saved["provenance"]["options"]
    report = sg.gap(line_model(), visiting([1]), runs=1, reference=saved)
    assert "Proven optimum: 2 (HiGHS, " in str(report)

    saved["reference"]["algorithm"] = 7
    with pytest.raises(sg.InputError, match="its algorithm cannot be 7"):
        sg.gap(line_model(), visiting([1]), runs=1, reference=saved)
