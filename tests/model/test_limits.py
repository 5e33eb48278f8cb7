import json
from inspect import signature
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import swarmgap as sg
from support.objectives import best_equal_weights, stated
from support.portfolios import small_returns
from support.solving import optimum
from swarmgap._cli.market import Market
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.data.returns import READING_OPTIONS
from swarmgap.model.portfolios.objectives.table import OBJECTIVES
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.sources import PROBLEM_OPTIONS, state_portfolio
from swarmgap.reporting.workflows.core.infeasibility import explain_infeasibility

RETURNS = small_returns()
HOLDINGS = {"S1": 0.5, "S2": 0.3, "S4": 0.2}
OWNED = np.array([0.5, 0.3, 0, 0.2, 0, 0, 0])
GROUPS = dict(zip(RETURNS, "aaabbcc", strict=True))
BOUNDS = {"S1": (0.2, 0.35), "S3": (None, 0), "S6": (0.15, None)}
GROUP_LIMITS = {"a": {"max_weight": 0.55, "min_assets": 2}, "c": {"min_weight": 0.1}}
EVERYTHING = {
    **{"holdings": HOLDINGS, "max_turnover": 0.7, "bounds": BOUNDS, "min_weight": 0.05},
    **{"groups": GROUPS, "group_limits": GROUP_LIMITS, "max_group_assets": 2, "max_assets": 4},
}


def fingerprint(**limits):
    model = sg.portfolio(RETURNS, sg.Variance(), **limits)
    json.dumps(PortfolioMetadata.of(model).options, allow_nan=False)
    return sg.penalize(model)._problem.original.fingerprint()


@pytest.mark.parametrize("seed", range(3))
def test_all_limits_together_agree_with_enumeration(seed):
    returns, values = small_returns(seed), []
    least, most = np.array([4, 1, 1, 1, 1, 3, 1]) / 20, np.array([0.35, 1, 0, 1, 1, 1, 1])
    a, c, eye = np.arange(7) < 3, np.arange(7) > 4, np.eye(7)
    rows = np.block([[eye, -eye], [-eye, -eye], [a, 0 * a], [-1 * c, 0 * c], [0 * a, np.ones(7)]])
    for held in map(np.array, product([0, 1], repeat=7)):
        if held.sum() <= 4 and held[a].sum() == 2 and not held[2]:
            found = linprog(
                np.r_[-returns.mean(), np.zeros(7)],
                rows,
                np.r_[OWNED, -OWNED, 0.55, -0.1, 0.7],
                [[1] * 7 + [0] * 7],
                [1],
                [*zip(held * least, held * most, strict=True), *[(0, None)] * 7],
            )
            values += [-found.fun] if found.success else []
    model = sg.portfolio(returns, sg.Utility(0), **EVERYTHING)
    assert optimum(model) == pytest.approx(max(values), rel=1e-6)
    assert len(sg.penalize(model).names) == 14


@pytest.mark.parametrize("name", ["variance", "cvar"])
def test_equal_weights_combine_with_the_other_limits(name):
    def allows(w):
        in_bounds = w[0] == 0 or 0.2 <= w[0] <= 0.35
        return in_bounds and not w[2] and np.abs(w - OWNED).sum() <= 0.9 and w[:3].sum() <= 0.55

    limits = {"holdings": HOLDINGS, "max_turnover": 0.9, "bounds": BOUNDS, "groups": GROUPS}
    model = stated(name, RETURNS, equal_weights=True, group_limits={"a": (0, 0.55)}, **limits)
    expected = best_equal_weights(name, RETURNS, range(1, 8), allows)
    assert optimum(model) == pytest.approx(expected, rel=1e-5)


def test_files_tables_and_dicts_state_the_same_model(tmp_path):
    tables = {
        "holdings": pd.Series(HOLDINGS, name="weight").rename_axis("asset"),
        "bounds": pd.DataFrame(BOUNDS, ["min_weight", "max_weight"]).T.rename_axis("asset"),
        "groups": pd.Series(GROUPS, name="group").rename_axis("asset"),
        "group_limits": pd.DataFrame(GROUP_LIMITS).T.rename_axis("group"),
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv")
    expected = fingerprint(**EVERYTHING)
    assert fingerprint(**EVERYTHING | tables) == expected
    assert fingerprint(**EVERYTHING | {n: tmp_path / f"{n}.csv" for n in tables}) == expected
    members = {"a": ["S1", "S2", "S3"], "b": ["S4", "S5"], "c": ["S6", "S7"]}
    caps = {"bounds": {"S1": (0.2, None), "S6": (0.15, 1)}, "max_weight": {"S1": "35%", "S3": 0}}
    assert fingerprint(**EVERYTHING | caps | {"groups": members}) == expected


TRADING = {"holdings": HOLDINGS, "max_turnover": 0.2}
GROUPED = {"groups": GROUPS, "min_weight": 0.1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (TRADING | {"holdings": {"s1": 1}}, r"asset s1, which is not in the data \(.* is S1\)"),
        (TRADING | {"holdings": {"S1": 0.5, "S2": 0.4}}, "sum to 0.9, not to 1"),
        (TRADING | {"holdings": {"S1": 1.5, "S2": -0.5}}, r"holdings\[S2\]=-0.5 is out of range"),
        (TRADING | {"holdings": [0.5, 0.5]}, "holdings is a list"),
        (TRADING | {"max_turnover": -1}, "max_turnover=-1 is out of range"),
        (TRADING | {"max_weight": 0.35}, "the least that would do is 0.3\\."),
        (TRADING | {"max_assets": 2}, "the least that would do is 0.4\\."),
        (TRADING | {"equal_weights": True}, "the least that would do is 0.333334"),
        (TRADING | GROUPED | {"min_group_weight": 0.25}, "the least that would do is 0.6\\."),
        ({"max_turnover": 0.2}, "Give holdings too"),
        ({"bounds": {"S1": (0.5, 0.2)}}, "S1 has min_weight=0.5 above max_weight=0.2"),
        ({"bounds": {"S1": 0.5}}, "Give a pair"),
        ({"bounds": {"S1": (0, 0.5)}, "max_weight": {"S1": 0.4}}, "Both bounds and max_weight"),
        ({"max_weight": {"S1": 20}}, r"max_weight\[S1\]=20 is no share"),
        ({"max_weight": 0.1, "bounds": {"S1": (0, 0.2)}}, "invest only 80%"),
        ({"min_weight": 0.4, "max_weight": 0.45, "bounds": {"S1": (0.3, 0.4)}}, "No portfolio"),
        (
            {"equal_weights": True, "min_assets": 6, "bounds": {"S1": (0.5, 1), "S2": (0, 0)}},
            "equal",
        ),
        ({"max_group_weight": 0.5}, "Give groups too"),
        (GROUPED | {"max_group_weight": 0.3}, "let only 90% of the capital"),
        (GROUPED | {"min_group_weight": 0.4}, "need 120% of the capital"),
        (GROUPED | {"min_group_assets": 3}, "group b has min_assets=3, but only 2"),
        (GROUPED | {"min_group_assets": 2, "max_assets": 5}, "need 6 assets, but at most 5"),
        (GROUPED | {"min_group_assets": 2, "max_group_weight": 0.15}, "weigh at least 0.2"),
        (GROUPED | {"group_limits": {"a": (0.5, 0.4)}}, "group a has min_weight=0.5 above"),
        (GROUPED | {"group_limits": {"A": (0, 0.4)}}, "group A, .*the nearest is a"),
        (GROUPED | {"group_limits": {"a": {"max_wieght": 1}}}, "the nearest is max_weight"),
        ({"groups": GROUPS, "min_group_assets": 1}, "needs a positive min_weight"),
        ({"max_asets": 3}, "the nearest is max_assets"),
        ({"objective": "cvar", "risk_free": 0}, "--risk-free cannot.*--objective modified-sharpe"),
    ],
)
def test_bad_limits_name_the_cause(options, message):
    with pytest.raises(sg.InputError, match=message):
        state_portfolio(RETURNS, options)


def test_the_least_turnover_that_is_named_does_do():
    model = stated("variance", RETURNS, holdings=HOLDINGS, max_turnover=0.3, max_weight=0.35)
    optimum(model)
    assert model.weight["S1"].value == pytest.approx(0.35)
    model.mine = pyo.Constraint(expr=model.weight["S7"] >= 0.25)
    sentence = explain_infeasibility(CompiledModel.of(model), Clock())
    assert "max_turnover=0.3 cannot reach" in sentence
    assert "the least that would do is 0.5." in sentence


def test_every_option_has_one_name_everywhere():
    of_objectives = {name for kind in OBJECTIVES.values() for name in signature(kind).parameters}
    assert set(PROBLEM_OPTIONS) == {
        "objective",
        *of_objectives,
        *list(signature(sg.FactorModel).parameters)[:3],
        *signature(sg.portfolio).parameters,
    } - {"returns"}
    assert set(vars(Market())) == {*PROBLEM_OPTIONS, *READING_OPTIONS}
