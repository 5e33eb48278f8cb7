"""Names stay text in a CSV, survive any encoding, and bounds are printed on their safe side."""

import csv
import io
import os
import re
import subprocess
import sys
from math import inf

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import swarmgap as sg
from support.portfolios import small_returns
from swarmgap._cli.main import main
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.layout import percent
from swarmgap.reporting.workflows.core import progress

NAMES = ["a;=1+1", "a\n=1+1", "a\r+1", "a\r\n@b", "a\t=1", "a; -b", 'a;"=1', "=1;=2", "a,=1"]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", NAMES)
def test_no_cell_is_a_formula_whatever_the_delimiter(name, delimiter):
    text = as_csv([name, "b", name], [[1, name, 2], [name, 3, None]])
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    assert not [cell for row in rows for cell in row if cell.strip().startswith((*"=+-@",))]


def test_a_csv_changes_nothing_else():
    cells = ["x[a,-1]", "A-B; c", "a\rb", "a\nb", 'a"b', -1.5, np.float32(-2), None, True]
    (row,) = csv.reader(io.StringIO(as_csv(cells, []), newline=""))
    assert row == ["" if cell is None else str(cell) for cell in cells]


def test_check_reads_such_names_back(tmp_path):
    names = ["a;=1+1", "b\t-c", "=d"]
    model = sg.portfolio(small_returns(assets=3).set_axis(names, axis=1), sg.Variance())
    weights = dict(zip(names, [0.2, 0.3, 0.5], strict=True))
    (tmp_path / "x.csv").write_text(as_csv(["asset", "weight"], weights.items()))
    assert sg.check(model, tmp_path / "x.csv").to_dict()["methods"][0]["best"]["weights"] == weights


GREEK = """import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.α = pyo.Var(bounds=(1, 2))
model.cost = pyo.Objective(expr=model.α)
"""


def narrow(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)


@pytest.mark.parametrize("name", ["swarm", "exact", "relax"])
def test_tee_spells_out_what_a_stream_cannot_encode(name):
    exec(GREEK, scope := {})
    model, streams = scope["model"], [narrow("cp1252"), io.StringIO()]
    SolverFactory(f"swarmgap.{name}").solve(model, tee=streams, load_solutions=True)
    assert pyo.value(model.cost) == pytest.approx(1)
    assert rb"\u03b1" in streams[0].buffer.getvalue()
    assert "α" in streams[1].getvalue()


def test_progress_survives_a_listener_that_cannot_encode_it(monkeypatch):
    monkeypatch.setattr(progress, "_EVERY", 0.0)
    stream = narrow("cp1252")
    model = sg.portfolio(small_returns(assets=3))
    report = sg.gap(model, {"α": "pso-d"}, runs=1, max_iterations=1, progress=stream.write)
    assert report.to_dict()["methods"][0]["runs"] == 1
    assert rb"\u03b1, run 1" in stream.buffer.getvalue()


def test_the_command_line_prints_to_any_encoding(tmp_path, monkeypatch):
    (tmp_path / "α.py").write_text(GREEK, "utf-8")
    monkeypatch.setattr(sys, "stdout", out := narrow("ascii"))
    monkeypatch.setattr(sys, "stderr", err := narrow("ascii"))
    assert main(["solve", str(tmp_path / "α.py"), "--out", str(tmp_path / "β")]) == 0
    assert main(["solve", str(tmp_path / "γ.py")]) == 2
    assert main(["methods", "pso-d"]) == 0
    assert rb"\u03b1" in out.buffer.getvalue()
    assert rb"\u03b2" in err.buffer.getvalue()
    assert rb"\u03b3" in err.buffer.getvalue()


def test_help_prints_in_ascii():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "swarmgap", "gap", "--help"]
    done = subprocess.run(command, env=environment, capture_output=True, check=True)
    assert b"--max-assets" in done.stdout


@pytest.mark.parametrize("share", [1e-12, 5e-7, 1.234e-5, 0.01234, 0.5])
def test_at_most_never_rounds_down(share):
    assert float(percent(share, up=True).removesuffix("%")) / 100 >= share * (1 - 1e-12)


def column(result, table, header):
    (found,) = [part for part in result._page().parts if part.name == table]
    place = list(found.header).index(header)
    return [float(re.sub("%$", "e-2", row[place])) for row in found.cells()]


@pytest.mark.parametrize("objective", [sg.Variance(), sg.Utility()])
def test_frontiers_and_backtests_print_bounds_on_the_safe_side(objective):
    returns, sign = small_returns(assets=4), 1 if isinstance(objective, sg.Variance) else -1
    frontier = sg.frontier(sg.portfolio(returns, objective, max_assets=2), points=8)
    backtest = sg.backtest(pd.DataFrame(np.exp(returns.cumsum())), objective, window=10, step=3)
    for result, table, key in (
        (frontier, "each-point", "relaxation"),
        (backtest, "each-rebalance", "bound"),
    ):
        printed, exact = np.array(column(result, table, key)), result.to_frame()[key].to_numpy()
        assert np.all(sign * printed <= sign * exact)
        assert printed == pytest.approx(exact, rel=2e-5)


@pytest.mark.parametrize("change", [{"status": "feasible"}, {"baseline_is_solved": False}])
def test_a_loss_that_is_an_upper_bound_rounds_up(change):
    frontier = sg.frontier(sg.portfolio(small_returns(assets=3), sg.Variance()), values=[-1])
    frontier._document["points"][0] |= change | {"loss": 0.01234}
    assert column(frontier, "each-point", "loss") == [0.0124]


def test_progress_prints_a_bound_on_the_safe_side(monkeypatch):
    monkeypatch.setattr(progress, "_EVERY", 0.0)
    lines = []
    progress.Ticker(lines.append).of_solver("proving", 1.0)(inf, 1.2345678, 1)
    assert lines[0].endswith("best none yet, bound 1.23456")
