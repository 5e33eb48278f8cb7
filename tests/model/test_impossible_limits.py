"""sg.portfolio refuses limits only on a proof, and alike on every machine."""

import re
from itertools import combinations

import highspy
import numpy as np
import pandas as pd
import pytest

import swarmgap as sg


def market(count):
    returns = np.random.default_rng(0).normal(0, 0.01, (3, count))
    return pd.DataFrame(returns, columns=[f"a{k}" for k in range(count)])


def state(holdings, **limits):
    returns = market(len(holdings))
    return sg.portfolio(returns, sg.CVaR(), holdings=pd.Series(holdings, returns.columns), **limits)


def needed_turnover(holdings, **limits):
    """The figure in the refusal of a cap of zero."""
    with pytest.raises(sg.InputError, match="cannot reach") as refusal:
        state(holdings, max_turnover=0, **limits)
    return float(re.search(r"(?:is|at least) ([\d.e-]+)\. Raise", str(refusal.value))[1])


@pytest.mark.parametrize("count", [8, 400])
def test_the_turnover_of_keeping_the_largest_holdings(count):
    holdings = np.linspace(1, 3, count) / (2 * count)
    least = 2 * np.sort(holdings)[:-3].sum()
    assert needed_turnover(holdings, max_assets=3) == pytest.approx(least, abs=2e-6)
    state(holdings, max_assets=3, max_turnover=least)


@pytest.mark.parametrize("tiny", [1e-5, 1e-7, 1e-9, 1e-12])
def test_tiny_holdings_and_bounds_cause_no_false_refusal(tiny):
    holdings = np.r_[0.5, 0.3, 0.2 - 60 * tiny, np.full(60, tiny)]
    exact = {f"a{k}": (weight, weight) for k, weight in enumerate(holdings)}
    groups = {"dust": list(exact)[3:]}
    state(holdings, max_turnover=0, bounds=exact, min_assets=63)
    state(holdings, max_turnover=0, bounds=exact, groups=groups, min_group_weight=60 * tiny)
    state(holdings, max_turnover=120 * tiny, max_assets=3)
    assert 0.39 < needed_turnover(holdings, max_assets=2, max_weight=0.5) <= 0.4
    state(holdings, max_assets=2, max_weight=0.5, max_turnover=0.4)


@pytest.mark.parametrize("seed", range(12))
def test_bounds_are_refused_exactly_when_no_set_of_assets_fits(seed):
    least = np.random.default_rng(seed).uniform(0.15, 0.6, 6)
    sets = [list(some) for size in range(1, 7) for some in combinations(range(6), size)]
    fits = any(least[some].sum() <= 1 <= (least[some] + 0.004).sum() for some in sets)
    bounds = {f"a{k}": (weight, weight + 0.004) for k, weight in enumerate(least)}
    try:
        sg.portfolio(market(6), bounds=bounds)
    except sg.InputError:
        assert not fits
    else:
        assert fits


def test_highs_gets_one_thread_and_no_clock(monkeypatch):
    seen, run = [], highspy.Highs.run

    def spy(solver):
        options = solver.getOptions()
        seen.append((options.threads, options.time_limit))
        return run(solver)

    monkeypatch.setattr(highspy.Highs, "run", spy)
    assert needed_turnover([0.5, 0.3, 0.2], max_assets=2) == 0.4
    assert seen == [(1, np.inf)]
