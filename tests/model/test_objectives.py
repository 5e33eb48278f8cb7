import json

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import swarmgap as sg
from support.objectives import FORMULAS, best_equal_weights, ledoit_wolf, stated
from support.portfolios import small_returns
from support.shared import SHARED, needs_shared, reference_instances
from support.solving import optimum
from swarmgap.model.portfolios.origin import PortfolioMetadata


def value_at(model, weights):
    model.weight.set_values(dict(zip(model.assets, weights, strict=True)))
    return pyo.value(model.objective)


@pytest.mark.parametrize(
    "name", ["variance", "utility", "sharpe", "losing sharpe", "shrunk sharpe"]
)
@pytest.mark.parametrize("periods", [5, 40])
def test_each_objective_is_its_formula(name, periods):
    returns = small_returns(periods=periods)
    model = stated(name, returns)
    for weights in np.random.default_rng(0).dirichlet(np.ones(7), 5):
        expected = model.objective.sense * FORMULAS[name][1](returns.to_numpy(), weights)
        assert value_at(model, weights) == pytest.approx(expected, rel=1e-10)


def opposed(returns):
    return returns.sub(0.9 * returns.mean(axis=1), axis=0)


@pytest.mark.parametrize("change", [lambda r: r, opposed, lambda r: r[:4]])
def test_ledoit_wolf_is_the_papers(change):
    returns = change(small_returns(periods=60))
    model = sg.portfolio(returns.assign(cash=0.001), sg.Variance("ledoit-wolf"))
    covariance, intensity = ledoit_wolf(returns.to_numpy())
    origin = PortfolioMetadata.of(model)
    assert origin.options["shrinkage"] == pytest.approx(intensity, rel=1e-9)
    assert intensity > 0
    assert f"{intensity:.6g}" in origin.notes[-1]
    for weights in np.random.default_rng(0).dirichlet(np.ones(8), 5):
        assert value_at(model, weights) == pytest.approx(weights[:7] @ covariance @ weights[:7])


@pytest.mark.parametrize("assets", [1, 2])
def test_two_assets_have_nothing_to_shrink(assets):
    returns = small_returns().iloc[:, :assets]
    shrunk = sg.portfolio(returns, sg.Variance("ledoit-wolf"))
    assert optimum(shrunk) == optimum(sg.portfolio(returns, sg.Variance()))


@needs_shared
def test_the_shrinkage_of_a_reference_instance():
    instance = reference_instances("modified-sharpe")[0]
    returns = sg.read_returns(SHARED / instance["data"], return_type="simple")
    options = PortfolioMetadata.of(sg.portfolio(returns, sg.Variance("ledoit-wolf"))).options
    assert options["shrinkage"] == pytest.approx(instance["expect"]["shrinkage"], rel=1e-8)
    json.dumps(options)


@pytest.mark.parametrize("confidence", [0, 0.8, 0.93, 0.999])
def test_cvar_agrees_with_a_linear_program(confidence):
    returns = small_returns().to_numpy()
    periods, assets = returns.shape
    expected = linprog(
        np.r_[np.zeros(assets), 1, np.full(periods, 1 / (periods * (1 - confidence)))],
        A_ub=np.c_[-returns, -np.ones(periods), -np.eye(periods)],
        b_ub=np.zeros(periods),
        A_eq=[np.r_[np.ones(assets), np.zeros(periods + 1)]],
        b_eq=[1],
        bounds=[(0, 0.4)] * assets + [(None, None)] + [(0, None)] * periods,
    )
    model = sg.portfolio(returns, sg.CVaR(confidence), max_weight=0.4)
    assert optimum(model) == pytest.approx(expected.fun, rel=1e-6)
    assert len(sg.penalize(model).names) == 2 * assets + 1


@pytest.mark.parametrize("name", ["two-sided", "variance", "utility", "cvar"])
@pytest.mark.parametrize("counts", [(3, 3), (2, 5)])
def test_equal_weights_agree_with_enumeration(name, counts):
    returns = small_returns(1)
    model = stated(name, returns, equal_weights=True, min_assets=counts[0], max_assets=counts[1])
    expected = best_equal_weights(name, returns, range(counts[0], counts[1] + 1))
    assert model.objective.sense * optimum(model) == pytest.approx(expected, rel=1e-5)


@needs_shared
@pytest.mark.parametrize("number", range(1, 6))
def test_variance_matches_or_librarys_frontiers(number):
    moments = sg.read_moments(SHARED / f"data/orlib/port{number}.txt")
    model = sg.portfolio(moments, min_return=0)
    for mean, variance in np.loadtxt(SHARED / f"data/orlib/portef{number}.txt")[[300, 1500]]:
        model.min_return = mean
        assert optimum(model) == pytest.approx(variance, rel=1e-4)


MOMENTS = sg.Moments(pd.Series([0.1, 0.2]), np.eye(2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sg.CVaR(95), "confidence=95 is out of range"),
        (lambda: sg.CVaR(1), "below 1"),
        (lambda: sg.Utility(-1), "risk_aversion=-1 is out of range"),
        (lambda: sg.ModifiedSharpe("much"), "risk_free='much' is not a number"),
        (lambda: sg.Variance("ledoit"), "the nearest is ledoit-wolf"),
        (lambda: sg.portfolio(MOMENTS, sg.CVaR()), "cvar objective needs the return of each"),
        (lambda: sg.portfolio(MOMENTS, sg.Utility(1, "ledoit-wolf")), "needs the return of each"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(sg.InputError, match=message):
        make()
