"""An objective that a user defines with public names alone works wherever a built-in one does."""

import json
import pickle
from dataclasses import dataclass
from inspect import signature

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import swarmgap as sg
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.notes import NoteKind, kind_of
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.reporting.workflows.tuning.training_instances import training_forms

DAYS = pd.bdate_range("2020-01-01", periods=24)
RETURNS = pd.DataFrame(np.random.default_rng(3).normal(0.002, 0.02, (24, 4)), DAYS, list("ABCD"))


@dataclass(frozen=True)
class Minimax(sg.Objective):
    """The worst loss of any period, less a reward for the mean return."""

    name = "minimax"
    label = "worst loss of a period"

    reward: float = 0.0

    def expression(self, model, returns):
        model.worst = pyo.Var(bounds=(-1, 1))
        model.losses = pyo.ConstraintList()
        for row in returns.tolist():
            gain = sum(r * w for r, w in zip(row, model.weight.values(), strict=True))
            model.losses.add(model.worst >= -gain)
        return model.worst - self.reward * model.expected_return


def minimax(returns, reward=0.0):
    """The optimum by SciPy, with the worst loss as the last variable."""
    rows = np.c_[-returns.to_numpy(), -np.ones(len(returns))]
    cost, bounds = [*(-reward * returns.mean()), 1], [(0, 1)] * 4 + [(-1, 1)]
    return linprog(cost, rows, np.zeros(len(rows)), [[1, 1, 1, 1, 0]], [1], bounds)


def options(model):
    return PortfolioMetadata.of(model).options


def test_gap_proves_its_optimum_and_lists_its_fields():
    report = sg.gap(sg.portfolio(RETURNS, Minimax(2.0)), "hybrid", runs=1, max_evaluations=300)
    document = report.to_dict()
    assert document["reference"]["objective"] == pytest.approx(minimax(RETURNS, 2).fun, rel=1e-6)
    stated = document["provenance"]["options"]
    assert (stated["objective"], stated["reward"]) == ("minimax", 2.0)


def test_a_frontier_starts_at_its_optimum_and_bears_its_label():
    frontier = sg.frontier(sg.portfolio(RETURNS, Minimax()), points=2)
    assert frontier.to_frame()["objective"].min() == pytest.approx(minimax(RETURNS).fun, rel=1e-5)
    assert Minimax.label in str(frontier)


def test_a_backtest_buys_its_optimum():
    prices = pd.concat([RETURNS[:1].shift(-1, "B") * 0, RETURNS]).cumsum().map(np.exp)
    document = sg.backtest(prices, Minimax(2.0), window=20, step=10, method="exact").to_dict()
    expected = minimax(RETURNS[:20], 2).fun
    assert document["rebalances"][0]["objective"] == pytest.approx(expected, rel=1e-6)
    with pytest.raises(sg.InputError, match="confidence cannot be used with the objective minimax"):
        sg.backtest(prices, Minimax(), window=20, step=10, confidence=0.9)


def test_tuning_states_it_on_synthetic_markets():
    compiled = CompiledModel.of(sg.portfolio(RETURNS, Minimax(2.0)))
    forms, notes = training_forms(compiled, None, 1, 0, lambda text: None)
    assert (list(forms), notes) == (["synthetic market 1"], [])


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_editing_one_of_its_rows_takes_its_name_from_reports(copy):
    model = copy(sg.portfolio(RETURNS, Minimax(2.0)))
    assert options(model)["objective"] == "minimax"
    model.losses[3].deactivate()
    assert [options(model)[key] for key in ("objective", "objective_label", "reward")] == [None] * 3


def test_a_plain_class_states_its_sense_and_does_not_inherit_a_name():
    class Greedy(sg.Variance):
        sense = "maximize"

        def expression(self, model, returns):
            return model.expected_return

    model = sg.portfolio(RETURNS, Greedy())
    pyo.SolverFactory("swarmgap.exact").solve(model)
    assert pyo.value(model.objective) == pytest.approx(RETURNS.mean().max())
    assert options(model)["objective"] == "Greedy"


def test_a_field_of_any_type_can_be_stored():
    @dataclass
    class Scored(sg.Objective):
        scores: np.ndarray
        count: int

        def expression(self, model, returns):
            return float(self.scores[0]) * model.weight["A"]

    stated = options(sg.portfolio(RETURNS, Scored(np.ones(2), np.int64(3))))
    assert json.loads(json.dumps(stated, allow_nan=False))["count"] == 3


def adds_a_budget(self, model, returns):
    model.budget = pyo.Constraint(expr=model.weight["A"] <= 0.5)
    return model.weight["A"]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"expression": lambda *_: None}, "returned the type NoneType"),
        ({"expression": lambda _, m, r: m.weight["A"] <= 1}, "returned the type Inequality"),
        ({"expression": lambda _, m, r: m.weight}, "returned the type IndexedVar"),
        ({"expression": adds_a_budget}, "adds the component budget"),
        ({"sense": "max"}, "Unknown sense 'max'"),
        ({"__annotations__": {"max_assets": int}, "max_assets": 2}, "has the field max_assets"),
    ],
)
def test_a_faulty_objective_is_refused(members, message):
    members = {"expression": lambda _, model, returns: model.weight["A"]} | members
    with pytest.raises(sg.InputError, match=message):
        sg.portfolio(RETURNS, dataclass(type("Mine", (sg.Objective,), members))())


def test_moments_reach_only_an_objective_that_accepts_them():
    with pytest.raises(sg.InputError, match="minimax objective needs the return of each period"):
        sg.portfolio(sg.Moments(RETURNS.mean(), RETURNS.cov()), Minimax())


def test_the_limits_are_keywords_of_portfolio():
    assert signature(sg.portfolio).parameters["equal_weights"].default is False
    with pytest.raises(TypeError, match="max_asset"):
        sg.portfolio(RETURNS, max_asset=3)


def test_the_shrinkage_intensity_is_noted_as_an_estimate():
    notes = PortfolioMetadata.of(sg.portfolio(RETURNS, sg.Variance("ledoit-wolf"))).notes
    assert [kind_of(note) for note in notes] == [NoteKind.ESTIMATE]
