"""An infeasible model is explained once, within the time limit of its solve."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_returns
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.reporting.views.solutions import SolutionView
from swarmgap.reporting.workflows.core import infeasibility
from swarmgap.reporting.workflows.core import solve as solving

RETURNS = small_returns(assets=4, periods=12)
PRICES = pd.DataFrame(np.exp(RETURNS.cumsum()))
LIMIT = 5.0


def model():
    return sg.portfolio(RETURNS, sg.Variance(), min_return=0.5)


def solver(name):
    return pyo.SolverFactory(f"swarmgap.{name}").solve(model(), time_limit=LIMIT).solver.message


def backtest(**options):
    return sg.backtest(PRICES, "variance", window=10, step=5, min_return=0.5, **options)


PATHS = {
    "exact": lambda: solver("exact"),
    "relax": lambda: solver("relax"),
    "gap": lambda: sg.gap(model(), "pso-d", runs=1, max_iterations=1, reference_time_limit=LIMIT),
    "check": lambda: sg.check(model(), [0.25] * 4, reference="relax", reference_time_limit=LIMIT),
    "frontier": lambda: sg.frontier(model(), values=[0.5], reference_time_limit=LIMIT),
    "backtest": lambda: backtest(time_limit=LIMIT),
    "searched": lambda: backtest(method="pso-d", max_iterations=1, reference_time_limit=LIMIT),
}


@pytest.fixture
def limits(monkeypatch):
    """The time limit of each solve that an explanation makes."""
    seen, solve = [], infeasibility.solve_exact

    def spy(problem, clock):
        seen.append(clock.limit)
        return solve(problem, clock)

    monkeypatch.setattr(infeasibility, "solve_exact", spy)
    return seen


@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
def test_the_explanation_gets_what_is_left_of_the_limit(path, limits):
    assert "min_return=0.5 is out of reach" in " ".join(str(path()).split())
    assert len(limits) == 1
    assert limits[0] < LIMIT


def test_writing_a_solution_runs_no_solver(limits, tmp_path):
    compiled = CompiledModel.of(model())
    solution = solving.prove(compiled, Clock())
    limits.clear()
    SolutionView(solving.solution_record(compiled, solution, None, {})).save(tmp_path)
    assert "out of reach" in (tmp_path / "solution.json").read_text()
    assert not limits


def test_without_time_left_nothing_is_solved_and_no_cause_is_claimed(limits):
    sentence = infeasibility.explain_infeasibility(CompiledModel.of(model()), Clock(0))
    assert "ended before it found one" in sentence
    assert not limits
