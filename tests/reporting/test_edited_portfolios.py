"""Reports know the components of sg.portfolio by what they hold, and not by their names."""

import gc
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_returns
from swarmgap.model.compiled import CompiledModel
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.tuning.training_instances import training_forms

RETURNS = small_returns(assets=4, periods=20)
MEANS = RETURNS.mean()
COPIES = {
    "itself": lambda model: model,
    "clone": lambda model: model.clone(),
    "pickle": lambda model: pickle.loads(pickle.dumps(model)),
}


def checked(model):
    return sg.check(model, dict.fromkeys(RETURNS, 0.25))


def options(model):
    return checked(model).to_dict()["provenance"]["options"]


def why_infeasible(model):
    return pyo.SolverFactory("swarmgap.exact").solve(model).solver.message


def replace(model, name, component):
    model.del_component(name)
    model.add_component(name, component)
    gc.collect()


def add_another(model):
    model.objective.deactivate()
    model.mine = pyo.Objective(expr=model.weight["S1"])


EDITS = {
    "replaced": lambda m: replace(m, "objective", pyo.Objective(expr=m.weight["S1"])),
    "another": add_another,
    "a term more": lambda m: m.objective.set_value(m.objective.expr + m.weight["S1"]),
    "other sense": lambda m: m.objective.set_sense(pyo.maximize),
    "no objective": lambda m: m.del_component("objective"),
    "other mean": lambda m: m.expected_return.set_value(m.weight["S1"]),
    "a period less": lambda m: m.deviation[0].deactivate(),
}


@pytest.mark.parametrize("copy", COPIES.values(), ids=COPIES)
@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_changed_objective_is_not_named(edit, copy):
    model = sg.portfolio(RETURNS, sg.TwoSided(a=0, p=1), max_weight=0.6)
    model.beta.setub(1)
    model.gamma.setub(1)
    edit(model)
    report = checked(copy(model))
    stated = report.to_dict()["provenance"]["options"]
    assert (stated["objective"], stated["a"], stated["p"]) == (None, None, None)
    assert stated["max_weight"] == 0.6
    assert "the model's own objective" in str(report)
    assert "two-sided" not in str(report)


@pytest.mark.parametrize("copy", COPIES.values(), ids=COPIES)
def test_an_unchanged_portfolio_keeps_its_options(copy):
    model = copy(sg.portfolio(RETURNS, sg.ModifiedSharpe(), max_assets=3, min_return=-1))
    model.mine = pyo.Constraint(expr=model.weight["S1"] <= 0.5)
    model.held["S2"].fix(1)
    model.min_return = -0.5
    assert not [note for note in checked(model).to_dict()["notes"] if "no longer" in note]
    stated = options(model)
    assert (stated["objective"], stated["max_assets"]) == ("modified-sharpe", 3)
    assert stated["min_return"] == -0.5


@pytest.mark.parametrize("objective", [sg.TwoSided(), sg.CVaR(), sg.Utility()])
def test_a_pickled_portfolio_keeps_its_objective(objective):
    model = sg.portfolio(RETURNS, objective, holdings={"S1": 1}, max_turnover=1.5)
    assert options(COPIES["pickle"](model)) == options(model)
    assert (options(model)["objective"], options(model)["max_turnover"]) == (objective.name, 1.5)


def test_editing_a_clone_leaves_the_model_its_options():
    model = sg.portfolio(RETURNS, sg.Variance("ledoit-wolf"), max_assets=3)
    clone = model.clone()
    add_another(clone)
    clone.cardinality.deactivate()
    assert (options(clone)["max_assets"], options(model)["max_assets"]) == (None, 3)
    assert "Ledoit-Wolf" in str(checked(model))
    assert "Ledoit-Wolf" not in str(checked(clone))
    assert "objective, cardinality" in str(checked(clone))
    assert "variance" not in str(sg.frontier(clone, points=2))


@pytest.mark.parametrize("copy", COPIES.values(), ids=COPIES)
@pytest.mark.parametrize("min_return", [None, -1])
def test_a_frontier_keeps_the_users_row_of_our_name(min_return, copy):
    model, best = sg.portfolio(RETURNS, sg.Variance(), min_return=min_return), MEANS.idxmax()
    if min_return is None:
        model.min_return = pyo.Param(initialize=0.3)
        model.return_floor = pyo.Constraint(expr=model.weight[best] <= model.min_return)
    else:
        model.return_floor.set_value(model.weight[best] <= 0.3)
    assert options(model)["min_return"] is None
    result = sg.frontier(copy(model), points=2).to_dict()
    highest = 0.3 * MEANS.max() + 0.7 * MEANS.drop(best).max()
    assert result["points"][-1]["target"] == pytest.approx(highest, rel=1e-6)
    assert not [note for note in result["notes"] if "floors replace" in note]
    assert "min_return=0.5 is out of reach" in str(sg.frontier(copy(model), values=[0.5]))


def test_the_unconstrained_frontier_keeps_the_users_row_of_our_name():
    model = sg.portfolio(sg.Moments([0.01, 0.02], np.eye(2)))
    model.cardinality = pyo.Constraint(expr=model.weight[model.assets.first()] <= 0.2)
    (point,) = sg.frontier(model, values=[0]).to_dict()["points"]
    assert point["baseline"] == pytest.approx(0.2**2 + 0.8**2, rel=1e-6)


@pytest.mark.parametrize("name", ["return_floor", "turnover"])
def test_the_users_row_is_explained_as_the_users(name):
    model = sg.portfolio(RETURNS, sg.Variance(), max_weight=0.5)
    model.add_component(name, pyo.Constraint(expr=model.weight["S1"] >= 0.7))
    message = why_infeasible(model)
    assert f"any one of: {name}, cap" in message
    assert "min_return" not in message
    assert "max_turnover" not in message


def test_our_row_is_known_under_another_name():
    model = sg.portfolio(RETURNS, sg.Variance(), min_return=0.5)
    floor = model.return_floor
    model.del_component(floor)
    model.goal = floor
    message = why_infeasible(model)
    assert "min_return=0.5 is out of reach" in message
    stated = float(message.split("at most ")[1].split()[0])
    assert MEANS.max() <= stated <= MEANS.max() + 1e-3 * abs(MEANS.max())
    assert sg.frontier(model, values=[0]).to_dict()["points"][0]["status"] == "optimal"


def test_a_pickle_that_holds_only_the_options_is_still_a_portfolio():
    model = sg.portfolio(RETURNS, sg.Variance(), min_return=0.5, equal_weights=True, min_assets=3)
    loss = sg.frontier(model, points=2).to_dict()["mean_loss"]
    del model._swarmgap_stated
    for name in ("max_weights", "left_out", "rows", "changed"):
        del vars(model._swarmgap_origin)[name]
    assert options(model)["objective"] == "variance"
    assert sg.frontier(model, points=2).to_dict()["mean_loss"] == pytest.approx(loss)
    assert "min_return=0.5 is out of reach" in why_infeasible(model)


def test_the_workers_of_a_study_know_which_rows_are_ours(tmp_path):
    (tmp_path / "models.py").write_text(
        "import numpy as np, pyomo.environ as pyo, swarmgap as sg\n"
        "market = sg.Moments([0.01, 0.02], np.eye(2))\n"
        "ours = sg.portfolio(market, min_return=0.5)\n"
        "theirs = sg.portfolio(market)\n"
        "theirs.return_floor = pyo.Constraint(expr=sum(theirs.weight.values()) >= 1.5)\n"
    )
    instances = [{"name": n, "model": f"{tmp_path / 'models.py'}:{n}"} for n in ("ours", "theirs")]
    plan = {"methods": ["pso-d"], "runs": 1, "max_evaluations": 50, "instance": instances}
    document = sg.study(plan, tmp_path / "out", jobs=2).to_dict()
    ours, theirs = (one["reference"]["why_infeasible"] for one in document["instances"])
    assert "min_return=0.5 is out of reach" in ours
    assert "any one of: return_floor" in theirs


def test_tuning_does_not_train_on_an_objective_that_was_replaced():
    model = sg.portfolio(RETURNS, sg.Variance(), max_assets=3)
    assert list(training_forms(CompiledModel.of(model), None, 1, 0, Ticker(None))[0]) == [
        "synthetic market 1"
    ]
    add_another(model)
    assert list(training_forms(CompiledModel.of(model), None, 1, 0, Ticker(None))[0]) == [
        "the model itself"
    ]


def test_a_backtest_leaves_the_users_own_held_alone():
    def build(returns, holdings):
        model = sg.portfolio(returns, sg.Variance())
        switches = model.held
        model.del_component(switches)
        model.switch, model.held = switches, list(returns)
        return model

    prices = np.exp(RETURNS.cumsum())
    ours = sg.backtest(prices, "variance", window=10, step=5).to_dict()
    theirs = sg.backtest(prices, build=build, window=10, step=5).to_dict()
    assert theirs["wealth"] == pytest.approx(ours["wealth"], rel=1e-4)
