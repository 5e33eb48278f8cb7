"""Measures and mandates without integer limits, against skfolio on real returns

skfolio divides the semivariance by T − 1, and takes the root of a squared tracking error with that
divisor, so those are converted. It has no self-financing costs, lots or 5/10/40 rule.
"""

import numpy as np
import pyomo.environ as pyo

import swarmgap as sg
from benchmarks.mandate_cases import market
from benchmarks.measuring import header, row

MARKETS = ("indtrack1", "indtrack4", "milan")
MAX_WEIGHT = 0.25


def optimum(returns, objective, **limits):
    model = sg.portfolio(returns, objective, max_weight=MAX_WEIGHT, **limits)
    pyo.SolverFactory("swarmgap.exact").solve(model)
    return pyo.value(model.objective)


def fitted(returns, index=None, **options):
    from skfolio.optimization import MeanRisk

    return MeanRisk(max_weights=MAX_WEIGHT, **options).fit(returns, index).predict(returns)


def pairs(data):
    """The name of each case, our optimum and skfolio's."""
    from skfolio import RiskMeasure
    from skfolio.optimization import ObjectiveFunction

    returns, periods = data.returns, len(data.returns)
    richest = {"objective_function": ObjectiveFunction.MAXIMIZE_RETURN}
    for measure, name, factor in (
        (sg.Semivariance(), "semi_variance", periods / (periods - 1)),
        (sg.MAD(), "mean_absolute_deviation", 1),
        (sg.CDaR(), "cdar", 1),
        (sg.MaxDrawdown(), "max_drawdown", 1),
        (sg.WorstLoss(), "worst_realization", 1),
        (sg.CVaR(), "cvar", 1),
        (sg.Variance(), "variance", 1),
    ):
        least = optimum(returns, measure)
        theirs = fitted(returns, risk_measure=RiskMeasure(name))
        yield measure.name, least * factor, getattr(theirs, name)
        ours = optimum(returns, sg.ExpectedReturn(), risk_limits=[(measure, 1.2 * least)])
        theirs = fitted(returns, **richest, **{f"max_{name}": 1.2 * least * factor})
        yield f"limit on {measure.name}", ours, theirs.mean
    if data.index is not None:
        limit = [(sg.TrackingError(data.index, 2), 0.01**2 * (periods - 1) / periods)]
        theirs = fitted(returns, data.index, **richest, max_tracking_error=0.01)
        ours = optimum(returns, sg.ExpectedReturn(), risk_limits=limit)
        yield "limit on tracking-error, p = 2", ours, theirs.mean
    for measure, name in ((sg.Variance(), "variance"), (sg.CVaR(), "cvar")):
        theirs = fitted(returns, risk_measure=RiskMeasure(name), min_weights=-0.1, max_short=0.3)
        ours = optimum(returns, measure, max_gross=1.6, max_short_weight=0.1)
        yield f"130/30, {name}", ours, getattr(theirs, name)


def main():
    differences = {}
    for name in MARKETS:
        for case, ours, theirs in pairs(market(name)):
            differences.setdefault(case, []).append(abs(ours / theirs - 1))
    header("case", "markets", "largest relative difference")
    for case, found in differences.items():
        row(case, len(found), f"{np.max(found):.0e}")
