"""Short sales, trading costs, round lots, forced and banned assets, and the 5/10/40 rule."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import swarmgap as sg
from support.measures import MEASURES, PRICES, RETURNS, weights_of
from support.solving import optimum
from swarmgap.model.data.synthetic import synthetic_returns
from swarmgap.model.translation.walk import translate

FOUR = RETURNS.iloc[:, :4]
MEANS = FOUR.mean().to_numpy()


def test_long_and_short_is_the_best_choice_of_sides():
    best = -np.inf
    ranges = {1: (0.1, 0.9), 0: (0, 0), -1: (-0.25, -0.12)}
    for sides in product(ranges, repeat=4):
        bounds = [ranges[side] for side in sides]
        found = linprog(-MEANS, [sides], [1.6], [np.ones(4)], [1], bounds)
        if found.success and np.count_nonzero(sides) <= 3:
            best = max(best, -found.fun)
    shorts = {"max_gross": 1.6, "min_short_weight": 0.12, "max_short_weight": 0.25}
    model = sg.portfolio(
        FOUR, sg.ExpectedReturn(), min_weight=0.1, max_weight=0.9, max_assets=3, **shorts
    )
    assert optimum(model) == pytest.approx(best, rel=1e-6)
    assert weights_of(model).min() < 0


@pytest.mark.parametrize("name", ["cvar", "cdar", "variance"])
def test_a_gross_exposure_is_met_by_true_positions(name):
    measure, formula = MEASURES[name]
    model = sg.portfolio(RETURNS, measure, min_gross=3, max_gross=3, max_short_assets=2)
    found, weights = optimum(model), weights_of(model)
    assert (weights.sum(), np.abs(weights).sum()) == pytest.approx((1, 3))
    assert found == pytest.approx(formula(RETURNS.to_numpy() @ weights), rel=1e-5)


def test_costs_give_the_best_choice_of_trades():
    holdings, fee, rate, horizon, best = np.array([0.6, 0.4, 0, 0]), 1e-3, 4e-3, 300, -np.inf
    for signs in map(np.array, product((-1, 0, 1), repeat=4)):
        ends = np.c_[np.where(signs < 0, -holdings, 0), np.where(signs > 0, 0.7 - holdings, 0)]
        fees, rates = fee * np.count_nonzero(signs), rate * signs
        found = linprog(rates / horizon - MEANS, None, None, [1 + rates], [-fees], ends)
        if found.success:
            best = max(best, MEANS @ holdings - found.fun - fees / horizon)
    costs = {"fixed_cost": 50, "capital": 50_000, "proportional_cost": "0.4%", "horizon": horizon}
    model = sg.portfolio(
        FOUR, sg.ExpectedReturn(), holdings={"S1": 0.6, "S2": 0.4}, max_weight=0.7, **costs
    )
    assert optimum(model) == pytest.approx(best, rel=1e-6)
    assert best > MEANS @ holdings + 1e-6


def test_a_risk_pays_the_cost_of_true_trades():
    holdings = pd.Series({"S1": 1.2, "S2": -0.2}).reindex(RETURNS.columns, fill_value=0.0)
    costs = {"fixed_cost": 1e-4, "proportional_cost": 1e-3, "horizon": 5}
    model = sg.portfolio(RETURNS, sg.WorstLoss(), holdings=holdings, max_gross=1.6, **costs)
    found, weights = optimum(model), weights_of(model)
    trades = np.abs(weights - holdings)
    cost = 1e-4 * np.sum(trades > 1e-7) + 1e-3 * trades.sum()
    assert weights.sum() + cost == pytest.approx(1)
    assert found == pytest.approx(-(RETURNS @ weights).min() + cost / 5, rel=1e-6)


@pytest.mark.parametrize("max_gross", [None, 1.8])
def test_round_lots_are_the_best_whole_numbers(max_gross):
    lots = np.array(list(product(range(-4, 14), repeat=4)))
    weights = lots * np.array(list(PRICES.values())[:4]) * 100 / 20_000
    spent, gross = weights.sum(axis=1), np.abs(weights).sum(axis=1)
    fits = (spent >= 0.98 - 1e-12) & (spent <= 1 + 1e-12) & (gross <= (max_gross or spent) + 1e-12)
    fits &= (weights.max(axis=1) <= 0.8) & (weights.min(axis=1) >= -0.25)
    fits &= ((weights <= 0) | (weights >= 0.13)).all(axis=1)
    best = (weights @ MEANS - (FOUR.to_numpy() @ weights.T).var(axis=0, ddof=1))[fits].max()
    given = {"capital": 20_000, "lot_size": 100, "prices": PRICES, "max_cash": "2%"}
    given |= {"max_gross": max_gross, "max_short_weight": max_gross and 0.25}
    model = sg.portfolio(FOUR, sg.Utility(2), min_weight=0.13, max_weight=0.8, **given)
    assert optimum(model) == pytest.approx(best, rel=1e-6)


def test_single_shares_of_a_large_capital_come_close_to_free_weights():
    given = {"capital": 1e8, "lot_size": 1, "prices": PRICES, "max_cash": 1e-5}
    free = optimum(sg.portfolio(RETURNS, sg.Variance(), max_assets=3))
    model = sg.portfolio(RETURNS, sg.Variance(), max_assets=3, **given)
    assert optimum(model) == pytest.approx(free, rel=1e-4)


def test_prices_and_lot_sizes_are_read_alike_from_any_table(tmp_path):
    def hash_with(prices, sizes):
        model = sg.portfolio(RETURNS, capital=1e6, lot_size=sizes, prices=prices)
        return translate(model).program.fingerprint()

    listing = pd.DataFrame({"ticker": list(PRICES), "price": PRICES.values(), "lot size": 10})
    history = pd.DataFrame([PRICES] * 3, pd.bdate_range("2024-01-02", periods=3, name="date"))
    history.iloc[:2] *= 1.01
    listing.to_csv(tmp_path / "list.csv", index=False)
    history.to_csv(tmp_path / "history.csv")
    wanted = hash_with(PRICES | {"other": 5.0}, 10)
    for table in (listing, str(tmp_path / "list.csv")):
        assert hash_with(table, table) == wanted
    for table in (history, history[::-1], tmp_path / "history.csv", pd.Series(PRICES)):
        assert hash_with(table, dict.fromkeys(PRICES, "10")) == wanted


def test_forced_and_banned_assets_narrow_an_enumeration():
    allowed = [["S7", *pair] for pair in combinations(["S3", "S4", "S5", "S6"], 2)]
    rules = {"forced_assets": ["S7"], "banned_assets": "S1, S2", "min_weight": 0.1}
    model = sg.portfolio(
        RETURNS, sg.Variance(), min_assets=3, max_assets=3, equal_weights=True, **rules
    )
    assert optimum(model) == pytest.approx(
        min(RETURNS[held].mean(axis=1).var() for held in allowed)
    )


def test_the_ucits_rule_gives_four_large_and_twelve_small_positions():
    returns = synthetic_returns(20, 30, seed=0)
    ranked = np.sort(returns.mean())[::-1]
    model = sg.portfolio(returns, sg.ExpectedReturn(), ucits=True)
    found, weights = optimum(model), weights_of(model)
    assert found == pytest.approx(0.1 * ranked[:4].sum() + 0.05 * ranked[4:16].sum())
    assert weights[weights > 0.05 + 1e-9].sum() == pytest.approx(0.4)


LOTS = {"lot_size": 100, "prices": PRICES}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_weight": -0.1}, "For short sales, give max_gross"),
        ({"bounds": {"S1": (-0.1, 0.2)}}, "For short sales, give max_gross"),
        ({"max_short_weight": 0.1}, "which max_gross asks for"),
        ({"max_gross": 0.3}, "max_gross=1.6"),
        ({"max_gross": 1.6, "max_short_weight": -0.1}, "Give the size"),
        ({"max_gross": 1.6, "equal_weights": True}, "short sales do not allow"),
        ({"ucits": True, "min_weight": 0.01}, "^No portfolio meets ucits. "),
        (
            {"forced_assets": "S1,S2,S3", "max_assets": 2, "min_weight": 0.1},
            "meets max_assets=2 and forced_assets together",
        ),
        (
            {"banned_assets": "S1,S2,S3", "max_weight": 0.2, "max_assets": 6},
            "meets max_weight=0.2 and banned_assets together",
        ),
        (
            {"min_gross": 1.6, "max_gross": 1.6, "max_short_weight": 0.1, "max_short_assets": 2},
            "meets min_gross=1.6, max_short_assets=2, max_short_weight=0.1",
        ),
        (LOTS | {"capital": 900}, "meets lot_size"),
        (LOTS, "Give capital"),
        (LOTS | {"capital": 1e6, "prices": {"S1": 3}}, "no price for S2"),
        ({"forced_assets": "S1"}, "positive min_weight"),
        ({"forced_assets": "S1", "banned_assets": "S1", "min_weight": 0.1}, "also in banned"),
        ({"banned_assets": "S11"}, "the nearest is S1"),
        ({"fixed_cost": 10}, "give capital"),
        ({"proportional_cost": 20}, "basis points"),
        ({"horizon": 21}, "none are given"),
    ],
)
def test_a_mandate_that_cannot_be_met_names_its_cause(options, message):
    with pytest.raises(sg.InputError, match=message):
        sg.portfolio(RETURNS, **options)
