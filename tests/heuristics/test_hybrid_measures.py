"""The default method under measures with kinks, and under limits on risk."""

import pytest

import swarmgap as sg
from support.solving import objective_of, optimum, solve, worst_violation
from swarmgap.model.data.synthetic import synthetic_returns

RETURNS = synthetic_returns(24, 40, seed=3)
LIMITS = {"max_assets": 5, "min_weight": 0.05, "max_weight": 0.4}


def assert_near_the_optimum(model):
    best = optimum(model.clone())
    solve(model, "swarm", seed=0, patience=2)
    assert worst_violation(model) <= 1e-6
    assert objective_of(model) == pytest.approx(best, rel=1e-2)


@pytest.mark.parametrize("measure", [sg.CDaR(0.9), sg.WorstLoss()], ids=str)
def test_dives_choose_the_assets_under_a_maximum(measure):
    assert_near_the_optimum(sg.portfolio(RETURNS, measure, **LIMITS))


@pytest.mark.parametrize("measure", [sg.Semivariance(), sg.MAD()], ids=str)
def test_a_tight_limit_on_risk_is_met(measure):
    limit = [(measure, 1.05 * optimum(sg.portfolio(RETURNS, measure, **LIMITS)))]
    assert_near_the_optimum(sg.portfolio(RETURNS, sg.ExpectedReturn(), risk_limits=limit, **LIMITS))


def test_agreeing_restarts_end_a_wide_search_sooner_on_a_variance(monkeypatch):
    def evaluations(measure, wide):
        monkeypatch.setattr("swarmgap.heuristics.methods.hybrid._WIDE", wide)
        model = sg.portfolio(RETURNS.iloc[:, :8], measure, max_assets=2)
        return solve(model, "swarm", seed=0).extra_info.evaluations

    assert evaluations(sg.Variance(), 5) == evaluations(sg.Variance(), 50)
    assert evaluations(sg.Semivariance(), 5) > evaluations(sg.Semivariance(), 50)
