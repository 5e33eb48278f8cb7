import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import swarmgap as sg
from support.portfolios import small_model, small_returns, two_sided_risk
from support.solving import optimum


def names(model, kind):
    return [component.name for component in model.component_objects(kind)]


def test_it_is_a_plain_model_with_the_documented_names():
    model = small_model()
    assert type(model) is pyo.ConcreteModel
    assert names(model, pyo.Var) == ["weight", "held", "beta", "gamma"]
    expected = ["deviation", "return_floor", "budget", "cardinality", "buy_in", "cap"]
    assert names(model, pyo.Constraint) == expected
    assert model.min_return.mutable


def test_a_limit_that_is_not_given_has_no_constraint():
    assert names(sg.portfolio(small_returns()), pyo.Constraint) == ["deviation", "budget", "cap"]


@pytest.mark.parametrize(("a", "p"), [(0.5, 2), (0, 1), (1, 3), (0.25, 1.5)])
def test_the_loaded_objective_is_the_risk_of_the_weights(a, p):
    model = small_model(a=a, p=p)
    value = optimum(model)
    weights = np.array([weight.value for weight in model.weight.values()])
    assert value == pytest.approx(two_sided_risk(small_returns(), weights, a, p), rel=1e-12)


def test_weights_may_be_text():
    as_text = optimum(small_model(min_weight="1/10", max_weight="60%"))
    assert as_text == optimum(small_model())


def test_arrays_and_tuples_name_assets_too():
    returns = small_returns()
    expected = optimum(sg.portfolio(returns))
    assert optimum(sg.portfolio(returns.to_numpy())) == expected
    returns.columns = pd.MultiIndex.from_product([["EU"], returns.columns])
    assert optimum(sg.portfolio(returns)) == expected


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"min_assets": 7, "min_weight": 0.15}, "min_assets=7 and min_weight=0.15 need 105% of"),
        (
            {"max_assets": 4, "max_weight": 0.2},
            "max_assets=4 and max_weight=0.2 can invest only 80%",
        ),
        ({"max_weight": 0.1}, "The 7 assets in the data and max_weight=0.1 can invest only 70%"),
        ({"min_assets": 3}, "needs a positive min_weight"),
        ({"min_assets": 3, "min_weight": 0}, "needs a positive min_weight"),
        ({"min_assets": 8, "min_weight": 0.1}, "more than the 7 assets"),
        ({"min_assets": 4, "max_assets": 3, "min_weight": 0.1}, "above max_assets=3"),
        ({"min_weight": 0.5, "max_weight": 0.4}, "above max_weight=0.4"),
        ({"min_weight": 0.4, "max_weight": 0.45}, "2 can invest only 90%.*3 need 120%"),
        ({"max_weight": 20}, "no share of the capital"),
        ({"max_weight": 0}, "can invest only 0%"),
        ({"max_assets": 2.5}, "whole number"),
        ({"max_assets": 0}, "1 or more"),
        ({"min_return": float("nan")}, "not a number"),
        ({"min_weight": "1/0"}, "not a number"),
    ],
)
def test_impossible_limits_are_explained(limits, message):
    with pytest.raises(sg.InputError, match=message):
        sg.portfolio(small_returns(), **limits)


def test_limits_that_just_fit_are_solved():
    model = sg.portfolio(small_returns(), min_assets=7, min_weight=1 / 7, max_weight=1 / 7)
    assert optimum(model) == pytest.approx(
        two_sided_risk(small_returns(), np.full(7, 1 / 7), 0.5, 2)
    )


@pytest.mark.parametrize(("a", "p"), [(1.5, 2), (-0.1, 2), (0.5, 0.5), (0.5, float("inf"))])
def test_the_objective_checks_its_options(a, p):
    with pytest.raises(sg.InputError):
        sg.TwoSided(a, p)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda r: r.assign(S3=r.S3.mask(r.index == 4)), "S3 in period 4"),
        (lambda r: r.assign(date="today"), "column date"),
        (lambda r: r.rename(columns={"S1": "S2"}), "S2 twice"),
        (lambda r: r[:1], "at least two periods"),
        (lambda r: "prices.csv", "sg.read_returns"),
    ],
)
def test_bad_returns_are_named(spoil, message):
    with pytest.raises(sg.InputError, match=message):
        sg.portfolio(spoil(small_returns()))
