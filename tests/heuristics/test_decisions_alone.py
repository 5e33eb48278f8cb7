"""A user's heuristic returns its decisions, and swarmgap completes the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import swarmgap as sg

RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.02, (20, 4)), columns=list("ABCD"))
WEIGHTS = np.array([0.7, 0.0, 0.3, 0.0])
VARIANCE = np.var(RETURNS @ WEIGHTS, ddof=1)


def portfolio(objective=None):
    return sg.portfolio(RETURNS, objective or sg.Variance(), max_assets=2, min_weight=0.1)


def outcome(model, returned):
    record = sg.gap(model, lambda form, rng: returned, runs=1, reference="relax").to_dict()
    return record["methods"][0]["results"][0] | {"notes": " ".join(record["notes"])}


@dataclass(frozen=True)
class Mix(sg.Search):
    share: float = 0.7

    def run(self, problem, rng, limits, start):
        return sg.SearchResult({"A": self.share, "C": 1 - self.share})

    def tunable(self, problem):
        return [sg.Parameter("share", 0.1, 0.9)]


@pytest.mark.parametrize(
    "returned",
    [
        WEIGHTS,
        {"C": 0.3, "A": 0.7},
        {"weight[A]": 0.7, "weight[C]": 0.3},
        {"weight": WEIGHTS.tolist()},
        pd.Series(WEIGHTS, RETURNS.columns)[::-1],
    ],
    ids=range(5),
)
def test_weights_alone_are_completed_and_not_improved(returned):
    result = outcome(portfolio(), returned)
    assert result["feasible"]
    assert result["objective"] == pytest.approx(VARIANCE)
    assert "Completed held from weight" in result["notes"]


def test_the_threshold_of_cvar_is_a_helper():
    worst = np.sort(-RETURNS @ WEIGHTS)[-2:]
    assert outcome(portfolio(sg.CVaR(0.9)), WEIGHTS)["objective"] == pytest.approx(worst.mean())


def test_the_point_is_checked_on_the_full_model():
    assert not outcome(portfolio(), np.full(4, 0.25))["feasible"]
    assert outcome(portfolio(), {"A": 0.5, "B": 0.4})["worst_constraint"] == "budget"


def test_continuous_decisions_are_left_to_a_solver_with_a_note():
    result = outcome(portfolio(), {"held": [1, 0, 1, 0]})
    least = 1 / np.linalg.inv(RETURNS[["A", "C"]].cov()).sum()
    assert result["objective"] == pytest.approx(least, rel=1e-5)
    assert "leaves weight to a solver" in result["notes"]
    assert "to a solver" not in outcome(portfolio(sg.CVaR(0.9)), WEIGHTS)["notes"]


def test_the_binaries_of_value_at_risk_follow_from_the_weights():
    m = pyo.ConcreteModel()
    m.w, m.level = pyo.Var(range(4), bounds=(0, 1)), pyo.Var(bounds=(-1, 1))
    m.over = pyo.Var(range(20), domain=pyo.Binary)
    m.budget = pyo.Constraint(expr=sum(m.w.values()) == 1)
    losses = -RETURNS.to_numpy() @ list(m.w.values())
    m.tail = pyo.Constraint(range(20), rule=lambda m, t: losses[t] <= m.level + m.over[t])
    m.few, m.risk = pyo.Constraint(expr=sum(m.over.values()) <= 2), pyo.Objective(expr=m.level)
    assert outcome(m, WEIGHTS)["objective"] == pytest.approx(np.sort(-RETURNS @ WEIGHTS)[-3])


def test_a_vector_of_another_length_is_refused():
    with pytest.raises(sg.InputError, match=r"found 3 values, but an answer has 4 \(weight\)"):
        outcome(portfolio(), [0.5, 0.5, 0])


def test_bins_follow_from_a_packing_but_no_packing_from_bins():
    m = pyo.ConcreteModel()
    m.put, m.used = pyo.Var([0, 1], [0, 1], domain=pyo.Binary), pyo.Var([0, 1], domain=pyo.Binary)
    m.once = pyo.Constraint([0, 1], rule=lambda m, i: m.put[i, 0] + m.put[i, 1] == 1)
    m.fits = pyo.Constraint([0, 1], rule=lambda m, b: m.put[0, b] + m.put[1, b] <= 2 * m.used[b])
    m.bins = pyo.Objective(expr=sum(m.used.values()))
    assert outcome(m, {"put": {(0, 0): 1, (1, 1): 1}})["objective"] == 2
    assert outcome(m, np.array([[0, 1], [0, 1]]))["objective"] == 1
    assert outcome(m, {"put": [[1, 0], [0, 1]]})["objective"] == 2
    with pytest.raises(sg.InputError, match="no value for put"):
        outcome(m, {"used": [1, 0]})


def test_a_value_for_an_eliminated_variable_stands():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(domain=pyo.NonNegativeReals)
    m.wood = pyo.Constraint(expr=m.x + 2 * m.y <= 8)
    m.gain = pyo.Objective(expr=3 * m.x + 4 * m.y, sense=pyo.maximize)
    assert sg.penalize(m).names == ["x"]
    assert outcome(m, {"x": 4, "y": 1})["objective"] == 16
    for unset in (None, np.nan):
        assert outcome(m, {"x": 4, "y": unset})["objective"] == 20


def test_helpers_are_completed_beside_a_black_box():
    model = portfolio(sg.CVaR(0.9))
    model.f = pyo.ExternalFunction(lambda a: a**2)
    model.objective.expr += model.f(model.weight["A"])
    expected = np.sort(-RETURNS @ WEIGHTS)[-2:].mean() + 0.49
    assert outcome(model, WEIGHTS)["objective"] == pytest.approx(expected)


def test_a_search_returns_decisions_to_the_solver_and_the_tuner():
    pyo.SolverFactory("swarmgap.swarm").solve(model := portfolio(), method=Mix())
    assert [held.value for held in model.held.values()] == [1, 0, 1, 0]
    assert pyo.value(model.objective) == pytest.approx(VARIANCE)
    assert 0.1 <= sg.tune(model, Mix(), tuning_runs=12).method._search.share <= 0.9


def test_a_study_completes_in_its_workers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RETURNS.set_axis(pd.bdate_range("2020-01-01", periods=20)).to_csv("r.csv")
    (tmp_path / "mine.py").write_text("def mix(form, rng): return {'A': 0.7, 'C': 0.3}")
    instance = {"data": "r.csv", "input": "returns", "objective": "variance", "max_assets": 2}
    study = sg.study({"methods": ["mine.py:mix"], "runs": 1, "instance": [instance]}, "out")
    assert study.to_frame()["objective"].tolist() == pytest.approx([VARIANCE])
    assert "Completed held from weight." in " ".join(study.to_dict()["notes"])


def assignment():
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(3), domain=pyo.Binary)
    m.serve = pyo.Var(range(3), range(2), domain=pyo.Binary)
    m.link = pyo.Constraint(m.serve.index_set(), rule=lambda m, i, j: m.serve[i, j] <= m.open[i])
    m.gain = pyo.Objective(expr=5 * sum(m.serve.values()) - sum(m.open.values()), sense="maximize")
    return m


def test_the_decisions_may_be_keyed_by_pyomos_variables():
    m = assignment()
    assert outcome(m, pyo.ComponentMap([(m.serve[0, 0], 1), (m.serve[2, 1], 1)]))["objective"] == 8
    assert outcome(m, {m.serve: np.eye(3, 2)})["objective"] == 8


@pytest.mark.parametrize("returned", [(np.eye(3, 2), 8.0), (np.ones(9), 8.0), [[1, 0], [0], [1]]])
def test_what_is_no_array_of_numbers_is_refused(returned):
    with pytest.raises(sg.InputError, match="returned"):
        outcome(assignment(), returned)


def test_a_note_says_that_returned_values_were_clipped():
    assert "weight that miss their bounds" in outcome(portfolio(), [0.7, -0.2, 0.3, 0])["notes"]
    assert "clipped" not in outcome(portfolio(), [0.7, -1e-9, 0.3, 0])["notes"]
    m = assignment()
    m.serve[0, 0].fix(0)
    result = outcome(m, np.eye(3, 2))
    assert result["objective"] == 4
    assert "serve that miss their bounds or fixed values" in result["notes"]
    assert "clipped" not in outcome(m, np.eye(3, 2, -1))["notes"]
