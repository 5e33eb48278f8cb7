"""Each measure as the objective and as a limit, and the factor model."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import swarmgap as sg
from support.measures import INDEX, MEASURES, RETURNS, weights_of
from support.solving import optimum, solve
from swarmgap.model.portfolios.origin import PortfolioMetadata
from swarmgap.model.portfolios.sources import state_portfolio
from swarmgap.model.translation.walk import translate

TRIPLES = [RETURNS.to_numpy()[:, held].mean(axis=1) for held in combinations(range(7), 3)]
THREE = {"min_assets": 3, "max_assets": 3, "equal_weights": True}


def hash_of(model):
    return translate(model).program.fingerprint()


@pytest.mark.parametrize("name", list(MEASURES)[:-2])
def test_the_least_measure_is_that_of_an_enumeration(name):
    measure, formula = MEASURES[name]
    model = pickle.loads(pickle.dumps(sg.portfolio(RETURNS, measure, **THREE)))
    assert optimum(model) == pytest.approx(min(map(formula, TRIPLES)), rel=1e-5)


@pytest.mark.parametrize("name", MEASURES)
def test_the_best_return_under_a_limit_is_that_of_an_enumeration(name):
    measure, formula = MEASURES[name]
    limit = np.mean(sorted(map(formula, TRIPLES))[1:3])
    model = sg.portfolio(RETURNS, sg.ExpectedReturn(), risk_limits=[(measure, limit)], **THREE)
    best = max(series.mean() for series in TRIPLES if formula(series) <= limit)
    assert optimum(model.clone()) == pytest.approx(best, rel=1e-5)


def test_one_measure_is_the_objective_and_two_limits():
    optimum(model := sg.portfolio(RETURNS, sg.CVaR(0.9)))
    mean = RETURNS.mean() @ weights_of(model) + 1e-4
    limits = [(sg.CVaR(0.5), 1.0), (sg.CVaR(0.8), 1.0), (sg.ExpectedReturn(), mean)]
    model = sg.portfolio(RETURNS, sg.CVaR(0.9), risk_limits=limits)
    floored = sg.portfolio(RETURNS, sg.CVaR(0.9), min_return=mean)
    assert optimum(model) == pytest.approx(optimum(floored), rel=1e-5)


@pytest.mark.parametrize(
    "typed",
    [
        "cvar(0.9)=3%, mad<=0.01",
        ["CVaR(confidence=90%) = 0.03", "mad=1%"],
        {"cvar(0.9)": 0.03, "mad": "1%"},
    ],
)
def test_limits_may_be_typed_and_are_recorded_so(typed):
    wanted = sg.portfolio(RETURNS, risk_limits=[(sg.CVaR(0.9), 0.03), (sg.MAD(), 0.01)])
    recorded = PortfolioMetadata.of(wanted).options["risk_limits"]
    for spelling in (typed, recorded):
        assert hash_of(sg.portfolio(RETURNS, risk_limits=spelling)) == hash_of(wanted)


def test_a_limit_out_of_reach_is_explained_with_the_least_that_would_do():
    least = optimum(sg.portfolio(RETURNS, sg.MAD(), max_assets=3))
    model = sg.portfolio(RETURNS, sg.Variance(), max_assets=3, risk_limits=[(sg.MAD(), least / 2)])
    message = solve(model, load_solutions=False).solver.message
    assert "The risk limit mad<=" in message
    assert float(message.split()[-1].rstrip(".")) == pytest.approx(least, rel=1e-4)


def test_an_index_is_a_series_an_array_a_column_or_a_file(tmp_path):
    dates = pd.bdate_range("2024-01-02", periods=40)
    returns, index = RETURNS.set_axis(dates), INDEX.set_axis(dates).round(6).rename("IDX")
    index.to_csv(tmp_path / "index.csv", index_label="date")
    longer = pd.concat([index, pd.Series([0.01], [pd.Timestamp("2025-01-01")])])[::-1]
    hashes = {
        hash_of(sg.portfolio(returns, sg.TrackingError(given)))
        for given in (index, index.to_numpy(), longer, tmp_path / "index.csv")
    }
    assert hashes == {hash_of(sg.portfolio(returns.join(index), sg.TrackingError("IDX")))}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "tracking-error"}, "needs an index"),
        ({"objective": "tracking-error", "index": "nothing"}, "no column of the data"),
        ({"objective": "tracking-error", "index": INDEX, "p": 3}, "Give 1 or 2"),
        ({"objective": "tracking-error", "index": INDEX[1:]}, "index has 39 returns"),
        ({"objective": "tracking-error", "index": 100 + INDEX}, "looks like prices"),
        ({"risk_limits": "cvar"}, "not a measure with a limit"),
        ({"risk_limits": "cvra=1%"}, "the nearest is cvar"),
        ({"risk_limits": "cvar>=1%"}, "is a cap"),
        ({"risk_limits": [(0.03, sg.CVaR())]}, "no measure"),
        ({"risk_limits": "mad=1%", "confidence": 0.9}, "--confidence cannot be used"),
        ({"objective": "variance", "loadings": "b.csv"}, "--specific-variance too"),
    ],
)
def test_a_faulty_measure_is_refused(options, message):
    with pytest.raises(sg.InputError, match=message):
        state_portfolio(RETURNS, options)


LOADINGS = pd.DataFrame(np.random.default_rng(0).normal(size=(7, 2)), RETURNS.columns, ["m", "v"])
OF_FACTORS = pd.DataFrame([[2e-4, 5e-5], [5e-5, 1e-4]], ["m", "v"], ["m", "v"])
SPECIFIC = pd.Series(np.arange(1, 8) * 1e-5, RETURNS.columns)


def test_a_factor_model_has_the_optimum_of_its_full_covariance(tmp_path):
    full = sg.Moments(RETURNS.mean(), LOADINGS @ OF_FACTORS @ LOADINGS.T + np.diag(SPECIFIC))
    wanted = optimum(sg.portfolio(full, sg.Utility(20), max_assets=3))
    tables = {
        "loadings": LOADINGS,
        "factor_covariance": OF_FACTORS[::-1],
        "specific_variance": SPECIFIC[::-1],
    }
    factors = sg.FactorModel(**tables, mean=RETURNS.mean())
    files = {name: str(tmp_path / f"{name}.csv") for name in tables}
    for name, table in tables.items():
        table.to_csv(files[name])
    for model in (
        sg.portfolio(factors, sg.Utility(20), max_assets=3),
        sg.portfolio(RETURNS, sg.Utility(20, factors), max_assets=3),
        state_portfolio(
            RETURNS, files | {"objective": "utility", "risk_aversion": 20, "max_assets": 3}
        ),
    ):
        assert optimum(model) == pytest.approx(wanted, rel=1e-5)
    assert "covariance" not in vars(factors)
    assert files.items() <= PortfolioMetadata.of(model).options.items()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ((LOADINGS[1:], OF_FACTORS, SPECIFIC), "loadings lacks the asset S1"),
        ((LOADINGS, OF_FACTORS, SPECIFIC[1:]), "specific_variance lacks the asset S1"),
        ((LOADINGS, OF_FACTORS, -SPECIFIC), "is negative"),
        ((LOADINGS, [[1, 2], [2, 1]], SPECIFIC), "factor_covariance is not positive semidefinite"),
        ((LOADINGS, np.eye(3), SPECIFIC), "3 factors where 2 are needed"),
    ],
)
def test_a_faulty_factor_model_is_refused(tables, message):
    with pytest.raises(sg.InputError, match=message):
        sg.portfolio(RETURNS, sg.Variance(sg.FactorModel(*tables)))
