"""The measures of a portfolio's returns, written out without swarmgap."""

import numpy as np

import swarmgap as sg
from support.portfolios import small_returns

RETURNS = small_returns(periods=40)
INDEX = RETURNS.mean(axis=1) + 0.001 * np.sin(np.arange(40))
PRICES = dict(zip(RETURNS, [31.0, 12.5, 48.0, 20.0, 9.75, 66.0, 27.0], strict=True))


def falls(series):
    level = np.r_[0, np.cumsum(series)]
    return (np.maximum.accumulate(level) - level)[1:]


MEASURES = {
    "semivariance": (sg.Semivariance(), lambda r: np.mean(np.minimum(r - r.mean(), 0) ** 2)),
    "mad": (sg.MAD(), lambda r: np.abs(r - r.mean()).mean()),
    "cdar": (sg.CDaR(0.9), lambda r: np.sort(falls(r))[-4:].mean()),
    "max-drawdown": (sg.MaxDrawdown(), lambda r: falls(r).max()),
    "worst-loss": (sg.WorstLoss(), lambda r: -r.min()),
    "tracking-1": (sg.TrackingError(INDEX), lambda r: np.abs(r - INDEX.to_numpy()).mean()),
    "tracking-2": (sg.TrackingError(INDEX, p=2), lambda r: np.mean((r - INDEX.to_numpy()) ** 2)),
    "cvar": (sg.CVaR(0.9), lambda r: -np.sort(r)[:4].mean()),
    "variance": (sg.Variance(), lambda r: r.var(ddof=1)),
}


def weights_of(model):
    return np.array([weight.value for weight in model.weight.values()])
