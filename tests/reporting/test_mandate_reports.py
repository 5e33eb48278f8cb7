"""Checks, reports, frontiers, backtests, commands and studies of portfolios under a mandate."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import swarmgap as sg
from support.measures import MEASURES, PRICES, RETURNS
from support.solving import optimum
from swarmgap._cli.main import main
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.sources import load_model
from swarmgap.reporting.views.gaps.rerun import rerun
from swarmgap.reporting.workflows.studies.instances import locate
from swarmgap.reporting.workflows.studies.plan import make_plan, read_settings

SHORTS = {"max_gross": 1.6, "min_short_weight": 0.05, "max_short_weight": 0.2}
HISTORY = (1 + RETURNS).cumprod().mul(PRICES).set_axis(pd.bdate_range("2024-01-02", periods=40))


def checked(model, *answers):
    return sg.check(model, list(answers)).to_dict()["methods"][0]


def spread(**weights):
    return dict.fromkeys(RETURNS, 0.0) | weights


def test_weights_alone_are_checked_under_short_sales_and_a_limit():
    measure, formula = MEASURES["cdar"]
    good = spread(S1=0.6, S2=0.6, S3=-0.2)
    value = formula(RETURNS.to_numpy() @ list(good.values()))
    model = sg.portfolio(RETURNS, sg.MAD(), risk_limits=[(measure, 2 * value)], **SHORTS)
    small, levered = spread(S1=0.51, S2=0.5, S3=-0.01), spread(S1=0.7, S2=0.7, S3=-0.2, S4=-0.2)
    method = checked(model, good, small, levered)
    assert [one["feasible"] for one in method["results"]] == [True, False, False]
    mad = MEASURES["mad"][1](RETURNS.to_numpy() @ list(good.values()))
    assert method["best_objective"] == pytest.approx(mad, rel=1e-5)
    assert method["best"]["risk_limits"][0]["value"] == pytest.approx(value, rel=1e-5)
    model.max_cdar = 0.99 * value
    assert not checked(model, good)["feasible_runs"]


def test_weights_alone_are_checked_under_costs_and_lots():
    given = {"capital": 10_000, "lot_size": 10, "prices": PRICES, "fixed_cost": 10}
    holdings = {"S4": 1.0}
    model = sg.portfolio(RETURNS, sg.ExpectedReturn(), holdings=holdings, **given)
    moved = spread(S1=0.496, S4=0.5)
    method = checked(model, moved, spread(S1=0.49, S4=0.5), spread(S2=0.5, S4=0.5), spread(S4=1.0))
    assert [one["feasible"] for one in method["results"]] == [True, False, False, True]
    best = checked(model, moved)["best"]
    assert best["lots"] == {"S1": 16, "S4": 25}
    assert (best["trading_cost"], best["cash"]) == pytest.approx((0.002, 0.002))
    net = RETURNS.mean() @ pd.Series(moved) - 0.002
    assert method["results"][0]["objective"] == pytest.approx(net)


def test_a_frontier_with_short_sales_and_costs_is_of_the_net_return():
    given = SHORTS | {"proportional_cost": 1e-3, "horizon": 20, "max_assets": 4}
    result = sg.frontier(sg.portfolio(RETURNS, sg.CVaR(0.9), **given), points=3)
    middle, last = result.to_dict()["points"][1:]
    alone = sg.portfolio(RETURNS, sg.CVaR(0.9), min_return=middle["target"], **given)
    assert middle["objective"] == pytest.approx(optimum(alone), rel=1e-5)
    weights = pd.Series(last["weights"])
    assert weights.min() < 0
    assert last["return"] == pytest.approx(RETURNS.mean() @ weights - weights.abs().sum() / 20e3)
    assert middle["baseline"] <= middle["objective"] * (1 + 1e-6)


def test_a_frontier_over_a_risk_limit_gives_each_point_its_own_limit():
    measure, formula = MEASURES["cvar"]
    model = sg.portfolio(RETURNS, sg.ExpectedReturn(), risk_limits=[(measure, 0.5)])
    least = optimum(sg.portfolio(RETURNS, measure))
    result = sg.frontier(model, parameter="max_cvar", values=[least / 2, 1.1 * least])
    impossible, point = result.to_dict()["points"]
    assert float(impossible["why_infeasible"].split()[-1][:-1]) == pytest.approx(least, rel=1e-4)
    value = formula(RETURNS.to_numpy() @ list(point["weights"].values()))
    (limit,) = point["risk_limits"]
    assert (limit["limit"], limit["value"]) == pytest.approx((1.1 * least, value), rel=1e-5)


def test_a_backtest_with_lots_keeps_the_accounts_of_its_shares():
    given = SHORTS | {"lot_size": 10, "fixed_cost": 5, "proportional_cost": "0.1%", "horizon": 50}
    result = sg.backtest(HISTORY, sg.Utility(5), window=20, step=7, wealth=20_000, **given)
    record, cash, shares = result.to_dict(), 20_000.0, pd.Series(0.0, HISTORY.columns)
    for one in record["rebalances"]:
        prices = HISTORY.iloc[one["period"]]
        assert one["wealth"] == pytest.approx(cash + shares @ prices)
        wanted = 10 * pd.Series(one["lots"]).reindex(shares.index, fill_value=0)
        values, shares = (wanted - shares) * prices, wanted
        cost = 5 * np.count_nonzero(values) + 1e-3 * values.abs().sum()
        cash -= values.sum() + cost
        assert one["cost"] == pytest.approx(cost)
        assert -1e-3 <= cash <= 0.01 * one["wealth"] + 1e-3
    assert record["wealth"][-1] == pytest.approx(cash + shares @ HISTORY.iloc[-1])
    assert min(min(one["lots"].values()) for one in record["rebalances"]) < 0
    assert not any("look" in note for note in record["notes"])


def test_a_backtest_tracks_a_column_on_each_window():
    given = {"max_assets": 2, "banned_assets": "S1", "return_type": "simple"}
    tracking = sg.TrackingError("S7", p=2)
    record = sg.backtest(HISTORY, tracking, window=20, step=10, benchmark="S7", **given).to_dict()
    window = HISTORY.pct_change().iloc[11:31]
    alone = sg.portfolio(window, tracking, max_assets=2, banned_assets="S1")
    assert record["rebalances"][1]["objective"] == pytest.approx(optimum(alone), rel=1e-5)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    HISTORY.to_csv("prices.csv", index_label="date")
    return tmp_path


@pytest.mark.parametrize("kind", ["log", "simple"])
def test_the_prices_of_an_index_give_the_same_type_of_returns(folder, kind):
    HISTORY["S7"].to_csv("index.csv", index_label="date")
    returns = sg.read_returns("prices.csv", return_type=kind)
    model = sg.portfolio(returns, sg.TrackingError("index.csv"))
    optimum(model)
    assert model.weight["S7"].value == pytest.approx(1)


def test_a_command_states_a_mandate_and_its_report_gives_the_command(folder, capsys):
    line = (
        "gap prices.csv --objective expected-return --risk-limits cvar=5% --confidence 0.9 "
        "--risk-limits mad=2% --max-gross 1.6 --banned-assets S1 --banned-assets S2 "
        "--capital 20000 --lot-size 10 --fixed-cost 1 --horizon 20 "
        "--method hybrid --runs 1 --max-evaluations 50"
    )
    main([*line.split(), "--json"])
    record = json.loads(capsys.readouterr().out)
    reference = record["reference"]
    for asset, lots in reference["lots"].items():
        assert reference["weights"][asset] == pytest.approx(lots * HISTORY[asset].iloc[-1] / 2000)
    main([*shlex.split(rerun(record, ["hybrid"]).replace("\\\n", ""))[1:], "--json"])
    again = json.loads(capsys.readouterr().out)
    assert again["provenance"]["model_hash"] == record["provenance"]["model_hash"]

    main(["solve", *line.split()[1:-6]])
    text = capsys.readouterr().out
    assert re.search(r"Short positions \(\d assets?, -\d", text)
    assert all(words in text for words in ("lots)", "Trading cost:", "cvar(confidence=0.9) is"))


def test_a_study_takes_a_list_of_limits_and_a_grid_of_lists(folder, monkeypatch):
    (folder / "fees.csv").write_text("asset,rate\nS1,0.1%\n")
    (folder / "study.toml").write_text(
        'methods = ["hybrid"]\nruns = 1\nmax_evaluations = 50\n[[instance]]\n'
        'data = "prices.csv"\nobjective = "mad"\nproportional_cost = "fees.csv"\n'
        'risk_limits = ["cvar=5%", "cdar=50%"]\nbanned_assets = [["S1", "S2"], ["S3"]]\n'
    )
    plan = make_plan(read_settings(folder / "study.toml"), folder, {})
    first, second = locate(plan.instances, folder, None)
    monkeypatch.chdir(folder.parent)
    options = PortfolioMetadata.of(load_model([folder / "prices.csv"], first.options)).options
    assert options["risk_limits"] == "cvar(confidence=0.95)<=0.05, cdar(confidence=0.95)<=0.5"
    assert (options["banned_assets"], second.options["banned_assets"]) == ("S1,S2", ["S3"])
