"""Small models for the heuristics, and a way to watch what they evaluate."""

from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo

import swarmgap as sg
from support.portfolios import small_returns
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run


def rebalancing(holdings, **limits):
    """30 assets, of which the first are held."""
    returns = small_returns(assets=30)
    limits = {"min_weight": 0.01, "max_weight": 0.3, "max_turnover": 0.3} | limits
    held = dict(zip(returns.columns, holdings, strict=False))
    return sg.portfolio(returns, sg.Variance(), holdings=held, **limits)


def sphere(size=3):
    """The squared distance to (0.3, 0.3, ...) in [0, 2], with no constraint."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), bounds=(0, 2))
    model.cost = pyo.Objective(expr=sum((x - 0.3) ** 2 for x in model.x.values()))
    return model


def watched(form, method, seed=0, **limits):
    """The run, and each batch of points that it evaluated."""
    batches, evaluate = [], sg.SearchProblem.evaluate

    def spy(problem, X):
        batches.append(np.array(X))
        return evaluate(problem, X)

    with patch.object(sg.SearchProblem, "evaluate", spy):
        return run(form, method, seed, RunLimits(**limits)), batches
