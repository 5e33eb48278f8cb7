import json
import signal
from itertools import count, pairwise
from statistics import mean, stdev

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_returns
from support.shared import SHARED, needs_shared
from swarmgap._cli.main import main
from swarmgap.reporting.workflows.backtests.costs import Costs

LIMITS = {"max_assets": 3, "min_weight": 0.1, "max_weight": 0.6}
ROLL = {"window": 12, "step": 8}


def dated(table, frequency="B"):
    table = pd.DataFrame(table)
    return table.set_axis(pd.date_range("2020-01-01", periods=len(table), freq=frequency))


def market():
    """40 prices of S0 to S6. With ``ROLL``, the rebalances are at rows 12, 20, 28 and 36."""
    prices = 100 * (1 + small_returns()).cumprod()
    return dated(prices.set_axis([f"S{k}" for k in range(7)], axis=1))


def scripted(*plans):
    """A strategy that orders the given weights in turn."""
    orders = iter(plans)

    def build(returns, holdings):
        plan, model = next(orders), pyo.ConcreteModel()
        model.weight = pyo.Var(returns.columns.tolist(), bounds=(-1, 2))
        model.plan = pyo.Constraint(
            returns.columns.tolist(), rule=lambda m, asset: m.weight[asset] == plan.get(asset, 0)
        )
        return model

    return build


def drifted(prices, rebalance, row):
    weights = pd.Series(rebalance["weights"])
    values = (weights * prices.ffill().iloc[row] / prices.iloc[rebalance["period"]]).fillna(0)
    return values / values.sum()


def test_two_assets_to_the_cent():
    prices = dated(
        {
            "A": [90, 95, 100, 110, 120, 120, 120, 96, 96, 96, 120, 132],
            "B": [55, 45, 50, 50, 40, 40, 40, 40, 40, 50, 50, 45],
        },
        "ME",
    )
    plans = [{"A": a, "B": 1 - a} for a in (0.85, 0.8, 0.78, 0.74, 0.7)]
    result = sg.backtest(
        prices, build=scripted(*plans), window=2, step=2, wealth=1e6, costs="tiered"
    ).to_dict()

    # 850,000 of A costs 400, and 150,000 of B 0.25%. The costs are paid after the next return.
    wealth, costs = [1e6], [400 + 375]
    wealth.append(935_000 + 150_000 - 775)
    wealth.append(wealth[-1] * (1_020_000 + 120_000) / 1_085_000)
    # A has drifted to 102/114, so about 107,900 of each is traded, at 0.25%.
    costs.append(2 * 0.0025 * wealth[-1] * (102 / 114 - 0.8))
    wealth += 2 * [wealth[-1] - costs[-1]]
    # No drift: about 22,800 of each at 0.5%. Then A loses a fifth.
    costs.append(2 * 0.005 * wealth[-1] * 0.02)
    wealth += 2 * [wealth[-1] * (0.624 + 0.22) - costs[-1]]
    # A is at 624/844, so about 640 of each is traded, for the fee of 40.
    costs.append(2 * 40)
    wealth.append(wealth[-1] * (0.74 + 0.325) - 80)
    wealth.append(wealth[-1] * (0.925 + 0.325) / 1.065)
    # A is at 74%: about 48,000 of each at 0.5%. The last step has one period only.
    costs.append(2 * 0.005 * wealth[-1] * 0.04)
    wealth.append(wealth[-1] * (0.77 + 0.27) - costs[-1])

    assert result["wealth"] == pytest.approx(wealth, abs=0.004)
    assert [one["cost"] for one in result["rebalances"]] == pytest.approx(costs, abs=0.004)
    turnovers = [1, 2 * (102 / 114 - 0.8), 0.04, 2 * (0.74 - 624 / 844), 0.08]
    assert [one["turnover"] for one in result["rebalances"]] == pytest.approx(turnovers)
    assert result["mean_turnover"] == pytest.approx(mean(turnovers[1:]))
    returns = [after / before - 1 for before, after in pairwise(wealth)]
    gains, losses = sum(r for r in returns if r > 0), -sum(r for r in returns if r < 0)
    assert result["sharpe"] == pytest.approx(mean(returns) / stdev(returns))
    assert result["omega"] == pytest.approx(gains / losses)
    assert result["cagr"] == pytest.approx((wealth[-1] / 1e6) ** (12 / 9) - 1)
    assert result["max_drawdown"] == pytest.approx(wealth[5] / wealth[2] - 1)
    gross = [0.085, 1.14 / 1.085 - 1, 0, 0, -0.156, 0, 0.065, 1.25 / 1.065 - 1, 0.04]
    assert result["before_costs"]["sharpe"] == pytest.approx(mean(gross) / stdev(gross))
    assert result["benchmark"]["wealth"][:4] == pytest.approx([1e6, 1.05e6, 1e6, 1e6])


def test_the_remaining_band_and_no_trade_to_the_cent():
    prices = dated({"A": [1, 2, 10, 12, 12, 12], "B": [2, 1, 10, 10, 10, 10]})
    plans = [{"A": 0.5, "B": 0.5}, {"A": 6 / 11, "B": 5 / 11}, {"A": 6 / 11}]
    result = sg.backtest(
        prices, build=scripted(*plans), window=2, wealth=120_000, costs="tiered"
    ).to_dict()
    # 60,000 of each at 0.4%; then the drifted weights are ordered; then B goes into cash at 0.4%.
    sale = 0.004 * 131_520 * 5 / 11
    assert result["wealth"] == pytest.approx([120_000, 131_520, 131_520, 131_520 - sale], abs=0.004)
    assert [one["trades"] for one in result["rebalances"]] == [2, 0, 1]


@pytest.mark.parametrize(
    ("trade", "cost"),
    [
        *((0, 0), (0.01, 40), (7_999.99, 40), (8_000, 40), (8_001, 40.005), (49_999, 249.995)),
        *((50_000 - 1e-9, 200), (99_999, 399.996), (1e5, 250), (199_999, 499.9975), (2e5, 400)),
    ],
)
def test_bands_are_half_open(trade, cost):
    assert Costs.of("tiered").charge(np.array([trade], float)) == pytest.approx(cost)


def test_own_costs(tmp_path):
    (file := tmp_path / "fees.csv").write_text("from,fee,rate\n0,5,0\n1000,2,0.1%\n")
    trades = np.array([999.0, 3000.0])
    assert Costs.of(file).charge(trades) == Costs.of([(0, 5, 0), (1000, 2, 0.001)]).charge(trades)
    assert Costs.of(str(file)).charge(trades) == pytest.approx(10)
    assert Costs.of("0.1%").charge(trades) == pytest.approx(3.999)
    file.write_text("from,fee,rate\n0,5,x\n")
    with pytest.raises(sg.InputError, match="line 2"):
        Costs.of(file)


@pytest.mark.parametrize("method", ["exact", "hybrid"])
def test_later_prices_change_no_decision(method):
    prices = market()
    prices.iloc[19:22, 2] = prices.iloc[:5, 3] = np.nan
    changed = prices.copy()
    changed.iloc[21:] *= np.random.default_rng(1).uniform(0.5, 2, changed.iloc[21:].shape)
    changed.iloc[21:, [0, 2]] = np.nan
    changed.insert(0, "NEW", np.r_[np.full(21, np.nan), np.linspace(1, 2, 19)])
    options = ROLL | LIMITS | {"max_turnover": 0.4, "costs": "tiered", "method": method}
    options |= {"max_evaluations": 400, "reference": None} if method == "hybrid" else {}

    def past(table):
        result = sg.backtest(table, "variance", **options).to_dict()
        decisions = [one | {"seconds": 0} for one in result["rebalances"]]
        return decisions[:2], result["wealth"][:9], result["benchmark"]["wealth"][:9], decisions[2:]

    first, second = past(prices), past(changed)
    assert first[:3] == second[:3] == past(prices.iloc[:22])[:3]
    assert first[3] != second[3]


def test_each_rebalance_is_the_optimum_from_the_drifted_holdings():
    prices = market()
    result = sg.backtest(prices, sg.TwoSided(p=1), max_turnover=0.3, **ROLL, **LIMITS)
    rebalances = result.to_dict()["rebalances"]
    assert rebalances[0]["turnover"] == pytest.approx(1)
    for before, one in pairwise(rebalances):
        row = one["period"]
        holdings, weights = drifted(prices, before, row), pd.Series(one["weights"])
        assert weights.sub(holdings, fill_value=0).abs().sum() == pytest.approx(one["turnover"])
        assert one["turnover"] <= 0.3 + 1e-6
        returns = np.log(prices).diff().iloc[row - 11 : row + 1]
        model = sg.portfolio(
            returns, sg.TwoSided(p=1), holdings=holdings, max_turnover=0.3, **LIMITS
        )
        pyo.SolverFactory("appsi_highs").solve(model)
        assert one["objective"] == pytest.approx(pyo.value(model.objective), rel=2e-4)
        assert one["status"] == "optimal"
    assert list(result.to_frame()["period"]) == [12, 20, 28, 36]


def test_assets_that_list_pause_and_delist():
    prices = market()
    prices.loc[prices.index[:10], "S0"] = np.nan
    prices.loc[prices.index[19:], "S1"] = np.nan
    caps = dict.fromkeys(prices, 0.3)
    groups = dict.fromkeys(prices, "old") | {"S0": "new"}
    result = sg.backtest(
        prices,
        "variance",
        **ROLL,
        min_assets=6,
        min_weight=0.05,
        max_weight=caps,
        max_turnover=0.1,
        groups=groups,
        group_limits={"new": {"max_weight": 0.06}},
    )
    first, second, third, _ = rebalances = result.to_dict()["rebalances"]
    assert [one["assets"] for one in rebalances] == [6, 6, 6, 6]
    assert "S0" not in first["weights"] | second["weights"]
    assert second["suspended"] == ["S1"]
    assert second["weights"]["S1"] == pytest.approx(drifted(prices, first, 20)["S1"])
    assert (third["forced_sales"], third["kept"]) == (["S1"], False)
    assert "S1" not in third["weights"]
    assert 0.05 - 1e-6 <= third["weights"]["S0"] <= 0.06 + 1e-6
    assert "Sold at the last known price, for missing prices: S1 (2020-02-10)" in str(result)


def test_a_forced_sale_is_free_of_the_turnover_cap():
    prices = dated({name: np.linspace(1, 2, 40) for name in "ABC"})
    prices.iloc[13:, 0] = np.nan
    options = ROLL | {"holdings": {"A": 0.5, "B": 0.5}, "costs": 0.01, "wealth": 100}
    result = sg.backtest(prices, "variance", **options, max_weight=0.6, max_turnover=0)
    second = result.to_dict()["rebalances"][1]
    a, b = 1, 59 / 51  # A is worth its last price, at the first rebalance
    assert second["forced_sales"] == ["A"]
    assert second["turnover"] == pytest.approx(2 * a / (a + b))
    assert second["cost"] == pytest.approx(2 * 0.01 * 50 * a)

    given = []

    def build(returns, holdings):
        given.append(holdings.to_dict())
        return sg.portfolio(returns, holdings=holdings, max_turnover=0)

    sg.backtest(prices, build=build, **options)
    assert given[1] == pytest.approx({"B": 1, "C": 0})


def test_an_infeasible_window_keeps_the_holdings():
    prices = market()
    prices.iloc[15:, 0] *= 3
    result = sg.backtest(
        prices, "variance", **ROLL, max_weight=1 / 7, max_turnover=0.01, costs=0.01
    )
    first, second, *_ = result.to_dict()["rebalances"]
    assert (second["kept"], second["turnover"], second["cost"], second["gap"]) == (True, 0, 0, None)
    assert second["weights"] == pytest.approx(drifted(prices, first, 20).to_dict())
    assert "At 2020-01-29 the holdings were kept. max_turnover=0.01 cannot reach" in str(result)

    result = sg.backtest(prices, "variance", **ROLL, min_return=0.5).to_dict()
    assert {one["status"] for one in result["rebalances"]} == {"infeasible"}
    assert set(result["wealth"]) == {1e7}
    assert result["sharpe"] is result["omega"] is None


def test_a_heuristic_is_measured_and_never_replaced():
    def even(form, rng):
        return {name: 1 / 7 if name.startswith("weight") else 1 for name in form.names}

    prices = market()
    exact = sg.backtest(prices, "variance", **ROLL).to_dict()["rebalances"]
    result = sg.backtest(prices, "variance", **ROLL, method=even).to_dict()
    assert result["wealth"] == pytest.approx(result["benchmark"]["wealth"])
    for one, best in zip(result["rebalances"], exact, strict=True):
        assert one["status"] == "feasible"
        assert one["gap"] == pytest.approx(one["objective"] / best["objective"] - 1, rel=1e-4)
    failed = sg.backtest(prices, "variance", **ROLL, method=even, max_assets=3).to_frame()
    assert failed["kept"].all()
    assert failed["gap"].isna().all()
    assert failed["why_kept"].str.contains("cardinality").all()


def test_benchmarks_and_starting_holdings():
    prices = market()
    index = prices["S6"]
    options = ROLL | {"wealth": 1, "holdings": {"S0": 1}, "max_turnover": 0.2}
    by_column = sg.backtest(prices, "variance", benchmark="S6", **options).to_dict()
    assert by_column["benchmark"]["wealth"] == pytest.approx(list(index[12:] / index.iloc[12]))
    assert by_column["rebalances"][0]["assets"] == 6
    assert by_column["rebalances"][0]["weights"]["S0"] >= 0.9 - 1e-6

    few = sg.backtest(prices, "variance", benchmark="S6", assets="S0,S1", **options).to_dict()
    assert few["benchmark"] == by_column["benchmark"]

    holed = index.drop(index.index[13])
    by_series = sg.backtest(prices, "variance", benchmark=holed, **options).to_dict()
    assert by_series["benchmark"]["wealth"][:3] == pytest.approx(
        [1, 1, index.iloc[14] / index.iloc[12]]
    )
    with pytest.raises(sg.InputError, match="has no price at 2020-01-17"):
        sg.backtest(prices, benchmark=index[13:], **ROLL)


@pytest.mark.parametrize(("frequency", "per_year"), [("B", 252), ("D", 365), ("W", 52), ("QE", 4)])
def test_periods_per_year(frequency, per_year):
    prices = dated(market(), frequency)
    result = sg.backtest(prices, build=scripted({"S0": 1}), window=12, step=99).to_dict()
    assert result["periods_per_year"] == per_year


def test_ruin_ends_the_backtest():
    result = sg.backtest(market(), "variance", **ROLL, wealth=30, costs="tiered").to_dict()
    assert (result["wealth"], result["ruined"], result["cagr"]) == ([30, 0], True, -1)


def test_ctrl_c_keeps_what_is_done():
    calls = count(1)

    def build(returns, holdings):
        if next(calls) == 3:
            signal.raise_signal(signal.SIGINT)
        return sg.portfolio(returns, sg.Variance())

    prices = market()
    stopped = sg.backtest(prices, build=build, **ROLL).to_dict()
    assert (stopped["interrupted"], len(stopped["rebalances"])) == (True, 2)
    assert stopped["wealth"] == pytest.approx(
        sg.backtest(prices, "variance", **ROLL).to_dict()["wealth"][:17]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 39}, "leaves no period"),
        ({"costs": "teired"}, "Give none, tiered"),
        ({"costs": [(5, 0, 0)]}, "Start the first at 0"),
        ({"missing": "drop-periods"}, "does not apply"),
        ({"wealth": 0}, "above 0"),
        ({"method": "relax"}, "Unknown method"),
        ({"max_evaluations": 5}, "counts no evaluations"),
        ({"max_asets": 3}, "nearest is max_assets"),
        ({"max_assets": 2, "max_weight": 0.1}, "can invest only"),
        ({"bounds": {"S9": (0, 1)}}, "S9"),
        ({"benchmark": "S9"}, "no column"),
        ({"build": scripted({}), "max_assets": 3}, "cannot be used with build"),
        ({"build": lambda returns, holdings: None}, "variable weight"),
        ({"build": lambda returns, _: sg.portfolio(returns, max_weight=0.1)}, "No window allows"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.backtest(market(), **ROLL | options)


@pytest.mark.parametrize(
    ("options", "kind", "formula"),
    [({}, "logarithmic", np.log), ({"return_type": "simple"}, "simple", lambda ratio: ratio - 1)],
)
def test_the_report_names_the_returns_that_a_model_was_handed(options, kind, formula):
    prices, seen = market(), []

    def build(returns, holdings):
        seen.append(returns["S0"].iloc[0])
        return scripted({"S0": 1})(returns, holdings)

    result = sg.backtest(prices, build=build, window=12, step=30, **options)
    assert seen == pytest.approx([formula(prices["S0"].iloc[1] / prices["S0"].iloc[0])])
    assert f"handed {kind} returns" in " ".join(result.to_dict()["notes"])
    assert f"last 12 {kind} returns" in " ".join(str(result).split())


def test_a_heuristic_may_return_the_weights_alone():
    def mix(form, rng):
        return {"S0": 0.5, "S1": 0.5}

    result = sg.backtest(market(), "variance", method=mix, window=12, step=30, **LIMITS)
    assert result.to_dict()["rebalances"][0]["weights"] == {"S0": 0.5, "S1": 0.5}


def test_the_command_with_a_file_that_builds(tmp_path, capsys):
    (file := tmp_path / "mine.py").write_text(
        "import swarmgap as sg\n"
        "def build(returns, holdings):\n"
        "    print('building')\n"
        "    return sg.portfolio(returns, sg.Variance())\n"
        "def broken(returns, holdings):\n"
        "    return returns['S9']\n"
    )
    market().rename(columns={"S0": "=<b>$x$"}).to_csv(prices := tmp_path / "prices.csv")
    command = ["backtest", str(prices), "--window", "12", "--step", "14", "--build"]
    assert main([*command, str(file), "--json", "--out", str(tmp_path / "out")]) == 0
    document = json.loads(capsys.readouterr().out)
    assert {"format", "wealth", "sharpe", "omega", "cagr", "provenance"} <= document.keys()
    assert {"date", "weights", "turnover", "cost", "gap"} <= document["rebalances"][0].keys()
    assert pd.read_csv(tmp_path / "out/wealth.csv")["wealth"].tolist() == pytest.approx(
        document["wealth"]
    )
    assert "'=<b>" in (tmp_path / "out/weights.csv").read_text()
    assert (tmp_path / "out/report.html").read_text().count("<img") == 3
    assert main([*command, f"{file}:broken"]) == 2
    assert "mine.py, line 6: KeyError" in capsys.readouterr().err


@needs_shared
def test_the_sharpe_ratio_through_the_crash_of_2020():
    result = sg.backtest(
        SHARED / "data" / "ftse_mib_daily.csv",
        "modified-sharpe",
        **{"start": "2019-11-01", "end": "2020-04-15", "window": 60, "step": 11},
        **{"max_assets": 10, "max_weight": 0.2, "min_weight": 0.02, "max_turnover": 0.4},
        time_limit=1,
    ).to_dict()
    rebalances = result["rebalances"]
    assert rebalances[0]["date"] <= "2020-02-03" < "2020-03-31" <= rebalances[-1]["date"]
    assert not any(one["kept"] for one in rebalances)
    assert min(one["objective"] for one in rebalances) < 0 < rebalances[0]["objective"]


def test_the_model_sees_a_table_of_returns_as_it_stands():
    returns, seen = small_returns(), []

    def build(window, holdings):
        seen.append(window.to_numpy())
        return sg.portfolio(window, sg.Variance())

    sg.backtest(returns, window=30, step=10, build=build, input="returns")
    np.testing.assert_allclose(seen[0], returns.to_numpy()[:30], atol=1e-14)


def test_cost_bands_as_a_spreadsheet_saves_them(tmp_path):
    (file := tmp_path / "fees.csv").write_text(
        "Broker\n\nRate;From;Fee;\n0;0;5,50;\n0,1%;1000;2;\n"
    )
    assert Costs.of(file).bands == ((0, 5.5, 0), (1000, 2, 0.001))
    file.write_text("from,fee,rate\n0,5,\n")
    with pytest.raises(sg.InputError, match="line 2, column rate"):
        Costs.of(file)


def test_only_the_estimate_of_the_trial_model_is_left_out_of_the_notes():
    names = ["shrinkage", "B", "C"]
    prices = (1 + small_returns(assets=3).set_axis(names, axis=1)).cumprod()
    groups = {"groups": {"B": "banks", "C": "banks"}, "max_group_weight": 0.9}
    risk = sg.Variance(covariance="ledoit-wolf")
    notes = sg.backtest(prices, risk, window=20, step=100, **groups).to_dict()["notes"]
    assert [note for note in notes if "shrinkage" in note] == [
        "In no group, and so free of their limits: shrinkage."
    ]
