"""Mandates that meet: no binary may stand for a position or a trade that is not there."""

import pickle
from itertools import combinations, product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.measures import RETURNS, weights_of
from support.solving import optimum
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.translation.walk import translate
from swarmgap.reporting.workflows.core.mandates import describe_mandates
from swarmgap.reporting.workflows.studies.jobs import DetachedModel

FOUR = RETURNS.iloc[:, :4]
LOT = np.array([0.05, 0.07, 0.1, 0.06])
LOTS = {"capital": 1e4, "lot_size": 10, "prices": dict(zip(FOUR, 1e3 * LOT, strict=True))}


def test_an_asset_that_is_never_short_does_not_count_as_short():
    limits = {"max_gross": 1.6, "max_short_weight": 0, "min_assets": 4, "min_weight": 0.1}
    means = np.sort(RETURNS.mean())[::-1]
    found = optimum(sg.portfolio(RETURNS, sg.ExpectedReturn(), **limits))
    assert found == pytest.approx(means[:4] @ [0.7, 0.1, 0.1, 0.1])


def test_an_asset_that_is_never_long_does_not_count_as_long():
    best = RETURNS.mean().idxmax()
    limits = {"max_weight": {best: 0}, "groups": {"one": [best]}, "min_group_assets": 1}
    model = sg.portfolio(
        RETURNS, sg.ExpectedReturn(), max_gross=1.6, min_short_weight=0.25, **limits
    )
    optimum(model)
    assert model.weight[best].value == pytest.approx(-0.25)


def test_costs_leave_more_of_the_gross_to_one_short_position():
    limits = {"min_gross": 1.6, "max_gross": 1.6, "max_short_assets": 1}
    model = sg.portfolio(FOUR, sg.MAD(), proportional_cost=0.01, **limits)
    optimum(model)
    assert weights_of(model).min() == pytest.approx(-(0.6 + 0.016) / 2)


@pytest.mark.parametrize("held", [(0, 0, 0, 0), (0.2, 0, 0.5, 0.3), (0.21, 0, 0.5, 0.29)])
@pytest.mark.parametrize("max_gross", [None, 1.2])
def test_a_fee_is_paid_only_for_a_trade_of_whole_lots(held, max_gross):
    """Over so long a horizon, a fee lowers the risk by more than it costs."""
    weights = np.array(list(product(range(-2, 21), repeat=4))) * LOT
    cost = 0.02 * (np.abs(weights - held) > 1e-9).sum(axis=1)
    cash, gross = 1 - weights.sum(axis=1) - cost, np.abs(weights).sum(axis=1)
    fits = (np.abs(cash - 0.005) <= 0.005 + 1e-9) & (np.count_nonzero(weights, axis=1) <= 3)
    fits &= gross <= max_gross + 1e-9 if max_gross else weights.min(axis=1) >= 0
    best = ((-weights[fits] @ FOUR.to_numpy().T).max(axis=1) + cost[fits] / 1e4).min()
    given = {"holdings": pd.Series(held, FOUR.columns), "fixed_cost": 200, "horizon": 1e4}
    model = sg.portfolio(FOUR, sg.WorstLoss(), max_assets=3, max_gross=max_gross, **given, **LOTS)
    assert optimum(model) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("max_gross", [None, 1.2])
def test_the_weights_and_the_fees_of_true_trades_sum_to_one(max_gross):
    held = pd.Series(1 / 3, RETURNS.columns[:3]).reindex(RETURNS.columns, fill_value=0.0)
    given = {"holdings": held, "fixed_cost": 0.02, "horizon": 1e4, "max_turnover": 0.2}
    model = sg.portfolio(RETURNS, sg.WorstLoss(), max_gross=max_gross, **given)
    optimum(model)
    weights = weights_of(model)
    assert weights.sum() + 0.02 * np.sum(np.abs(weights - held) > 1e-6) == pytest.approx(1)


@pytest.mark.parametrize("engine", ["active-set", "highs"])
def test_a_holding_on_its_bound_can_still_be_traded_the_other_way(engine):
    held = {"S1": 0.6, "S2": 0.7, "S3": -0.3}
    limits = {"max_gross": 1.6, "max_weight": 0.7, "banned_assets": "S3"}
    model = sg.portfolio(FOUR, sg.WorstLoss(), holdings=held, fixed_cost=0.002, **limits)
    assert (model.buys["S2"].ub, model.sells["S3"].ub) == (0, 0)
    assert (
        pyo.SolverFactory("swarmgap.exact").solve(model, engine=engine).extra_info.status
        == "optimal"
    )
    trades = np.abs(weights_of(model) - [0.6, 0.7, -0.3, 0])
    assert weights_of(model).sum() + 0.002 * np.sum(trades > 1e-6) == pytest.approx(1)


@pytest.mark.parametrize("decimals", [4, 12])
def test_holdings_in_whole_lots_can_be_kept(decimals):
    given = LOTS | {"capital": 10_003, "fixed_cost": 20}
    exact = np.array([4, 0, 5, 5]) * LOT * 1e4 / 10_003
    model = sg.portfolio(
        FOUR, sg.MAD(), holdings=pd.Series(exact.round(decimals), FOUR.columns), **given
    )
    optimum(model)
    assert weights_of(model) == pytest.approx(exact, abs=1e-9)


def test_a_note_names_the_holdings_that_are_no_whole_lots():
    model = sg.portfolio(FOUR, holdings={"S1": 0.52, "S3": 0.4}, fixed_cost=20, **LOTS)
    assert any("of S1 are no whole lots" in note for note in PortfolioMetadata.of(model).notes)


def test_equal_weights_force_an_asset_in_without_a_least_weight():
    limits = {"equal_weights": True, "max_assets": 2, "forced_assets": "S4"}
    subsets = [["S4"], *(list(pair) for pair in combinations(FOUR, 2) if "S4" in pair)]
    best = min(FOUR[held].mean(axis=1).var() for held in subsets)
    assert optimum(sg.portfolio(FOUR, sg.Variance(), **limits)) == pytest.approx(best)


@pytest.mark.parametrize("noun", ["weight", "assets"])
def test_a_group_with_its_limits_reversed_is_named_under_a_mandate(noun):
    limits = {"banks": {f"min_{noun}": 1, f"max_{noun}": 0}}
    with pytest.raises(sg.InputError, match=f"banks has min_{noun}=1 above max_{noun}=0"):
        sg.portfolio(FOUR, groups={"banks": ["S1"]}, group_limits=limits, proportional_cost=0.01)


@pytest.mark.parametrize("risk_free", [-0.02, 0.05])
def test_a_floor_on_the_sharpe_ratio_narrows_an_enumeration(risk_free):
    mixes = [RETURNS[list(pair)].mean(axis=1) for pair in combinations(RETURNS, 2)]
    excess, sigma = np.array([(mix.mean() - risk_free, mix.std()) for mix in mixes]).T
    ratios = np.where(excess >= 0, excess / sigma, excess * sigma)
    floor = np.sort(ratios)[-4:-2].mean()
    best = max(np.flatnonzero(ratios >= floor), key=excess.__getitem__)
    limits = {"equal_weights": True, "min_assets": 2, "max_assets": 2}
    limits["risk_limits"] = [(sg.ModifiedSharpe(risk_free), floor)]
    model = sg.portfolio(RETURNS, sg.ExpectedReturn(), **limits)
    assert optimum(model) == pytest.approx(excess[best] + risk_free)
    compiled = CompiledModel.of(model)
    answer = compiled.problem.check_reduced(compiled.present_point())
    as_in_a_study = pickle.loads(pickle.dumps(DetachedModel.copy_of(compiled)))
    (limit,) = describe_mandates(as_in_a_study, answer)["risk_limits"]
    assert limit["value"] == pytest.approx(ratios[best], rel=1e-5)


DATES = pd.bdate_range("2024-01-02", periods=len(RETURNS))
LABELS = {
    "dates": DATES,
    "date objects": pd.Index(DATES.date),
    "periods": DATES.to_period("D"),
    "iso": DATES.strftime("%Y-%m-%d"),
    "day first": DATES.strftime("%d/%m/%Y"),
}


@pytest.mark.parametrize(
    ("of_assets", "of_index"), [*product(list(LABELS)[:4], repeat=2), ("day first", "day first")]
)
def test_an_index_is_matched_by_date_however_the_dates_are_held(of_assets, of_index):
    def hash_with(returns, index):
        return translate(sg.portfolio(returns, sg.TrackingError(index))).program.fingerprint()

    index = RETURNS.iloc[:, -1].to_numpy()
    newest_first = pd.Series(index, LABELS[of_index])[::-1]
    assert hash_with(FOUR.set_axis(LABELS[of_assets]), newest_first) == hash_with(FOUR, index)


def test_a_backtest_takes_fractions_of_a_share():
    prices = (1 + FOUR).cumprod() * 1e4
    result = sg.backtest(prices, sg.MAD(), window=30, step=10, lot_size=0.001, wealth=1000)
    weights = pd.Series(result.to_dict()["rebalances"][0]["weights"])
    lots = weights * 1000 / (0.001 * prices.iloc[30][weights.index])
    assert lots.to_numpy() == pytest.approx(lots.round().to_numpy())
