"""Each measure and mandate of ``sg.portfolio``, beside the same model written by hand in the zoo.

A case builds one of the two models. Its ``factor`` turns our objective into the zoo's units.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

import swarmgap as sg
from benchmarks.instances import SHARED
from benchmarks.models import zoo

CAPITAL, HORIZON = 250_000, 21
WEIGHTS = {"min_weight": 0.02, "max_weight": 0.25}


class Market(NamedTuple):
    returns: np.ndarray
    index: np.ndarray | None = None
    prices: np.ndarray | None = None


@cache
def market(name):
    """The zoo's data: daily returns of Milan and Tokyo, or one of OR-Library's weekly files."""
    data = SHARED / "data"
    if name.startswith("indtrack"):
        return Market(*zoo()["read_indtrack"](data / "orlib" / f"{name}.txt"))
    file, periods, assets = {
        "milan": ("ftse_mib_daily.csv", 500, 38),
        "tokyo": ("nikkei_daily.csv", 500, 60),
        "tokyo_wide": ("nikkei_daily.csv", 250, 100),
    }[name]
    return Market(zoo()["read_daily"](data / file, periods, assets))


@dataclass(frozen=True)
class Case:
    """``ours`` and ``theirs`` take a market and a count. The zoo uses ``data`` and ``count``."""

    ours: Callable
    theirs: Callable
    data: str
    count: int
    factor: float = 1.0


def _by_hand(name, *inputs):
    def build(data, count):
        given = {"index": data.index, "prices": data.prices, "holdings": _first_ten(data)}
        return zoo()[name](data.returns, *map(given.get, inputs), count)

    return build


def _first_ten(data):
    return np.where(np.arange(data.returns.shape[1]) < 10, 0.1, 0.0)


def _floored(data, objective, count, **limits):
    """At least the mean return of equal weights."""
    limits = WEIGHTS | {"min_return": data.returns.mean()} | limits
    return sg.portfolio(data.returns, objective, max_assets=count, **limits)


def _falls(returns):
    level = np.r_[0, returns.cumsum()]
    return (np.maximum.accumulate(level) - level)[1:]


def _semi(returns):
    return np.mean(np.minimum(returns - returns.mean(), 0) ** 2)


def _tail(losses):
    return np.sort(losses)[-round(0.05 * len(losses)) :].mean()


# A measure's class, its model in the zoo, that model's data and count, and the limit on it as a
# function of the returns of equal weights and of the index.
_MEASURES = {
    "semivariance": (sg.Semivariance, "min_semivariance", "milan", 8, lambda r, _: 0.75 * _semi(r)),
    "mad": (sg.MAD, "min_mad", "milan", 8, lambda r, _: 0.9 * np.abs(r - r.mean()).mean()),
    "cdar": (sg.CDaR, "min_cdar", "milan", 6, lambda r, _: 0.8 * _tail(_falls(r))),
    "max-drawdown": (sg.MaxDrawdown, "min_max_drawdown", "indtrack3", 8,
                     lambda r, _: 0.8 * _falls(r).max()),
    "worst-loss": (sg.WorstLoss, "minimax", "indtrack3", 8, lambda r, _: -0.8 * r.min()),
    "tracking-error-1": (1, "tracking_l1", "indtrack1", 10, lambda r, i: 2 * np.abs(r - i).mean()),
    "tracking-error-2": (2, "tracking_l2", "indtrack2", 10, lambda r, i: 4 * np.mean((r - i) ** 2)),
    "cvar": (sg.CVaR, "min_cvar", "milan", 8, lambda r, _: 0.8 * _tail(-r)),
    "variance": (sg.Variance, None, "tokyo", 8, lambda r, _: 0.75 * r.var(ddof=1)),
}  # fmt: skip


def _measure_cases(name, kind, model, data, count, limit_of):
    tracks, sign = isinstance(kind, int), -1 if model == "minimax" else 1
    by_hand = _by_hand(model, *["index"] * tracks)
    weights = WEIGHTS | {"min_weight": 0.01} if tracks else WEIGHTS

    def measure(data):
        return sg.TrackingError(data.index, kind) if tracks else kind()

    def limit(data):
        return float(limit_of(data.returns.mean(axis=1), data.index))

    def as_objective(data, count):
        floor = {"min_return": None} if tracks else {}
        return _floored(data, measure(data), count, **weights, **floor)

    def as_limit(data, count):
        limits = weights | {"max_assets": count, "risk_limits": [(measure(data), limit(data))]}
        return sg.portfolio(data.returns, sg.ExpectedReturn(), **limits)

    def limited_by_hand(data, count):
        """The zoo's model of the measure, with its objective as a limit and without its floor."""
        if name in ("cvar", "variance"):
            return zoo()[f"max_return_{name}_cap"](data.returns, count)
        m = by_hand(data, count)
        m.del_component("return_floor")
        m.risk_cap = pyo.Constraint(expr=sign * m.objective.expr <= limit(data))
        m.objective.expr = zoo()["_dot"](data.returns.mean(axis=0), m.weight)
        m.objective.sense = pyo.maximize
        return m

    if name not in ("cvar", "variance"):
        yield name, Case(as_objective, by_hand, data, count, sign)
    yield f"limit-{name}", Case(as_limit, limited_by_hand, data, count)


def _long_short(data, count):
    shorts = {"min_short_weight": 0.02, "max_short_weight": 0.1, "max_short_assets": count // 2}
    limits = WEIGHTS | shorts | {"min_gross": 1.6, "max_gross": 1.6, "max_long_assets": count}
    return sg.portfolio(data.returns, sg.Utility(20), **limits)


def _long_short_by_hand(data, count):
    return zoo()["long_short_130_30"](data.returns, count, count // 2)


def _costs(data, count):
    costs = {"fixed_cost": 2e-4, "proportional_cost": 2e-3, "horizon": HORIZON}
    limits = WEIGHTS | costs | {"holdings": dict(enumerate(_first_ten(data))), "max_assets": count}
    return sg.portfolio(data.returns, sg.Utility(10), **limits)


def _lots(data, count):
    lots = {"lot_size": 100, "capital": CAPITAL, "prices": dict(enumerate(data.prices))}
    return _floored(data, sg.Variance(), count, min_weight=None, **lots)


def _ucits(data, count):
    return _floored(data, sg.Variance(), count, min_weight=0.01, max_weight=None, ucits=True)


def _forced_and_banned(data):
    """The two riskiest assets are forced in, and the three safest are banned."""
    order = data.returns.std(axis=0).argsort().tolist()
    return {"forced_assets": order[-2:], "banned_assets": order[:3]}


def _selection(data, count):
    return _floored(data, sg.Semivariance(), count, **_forced_and_banned(data))


def _selection_by_hand(data, count):
    m = zoo()["min_semivariance"](data.returns, count)
    for assets, value in zip(_forced_and_banned(data).values(), (1, 0), strict=True):
        for asset in assets:
            m.held[asset].fix(value)
    return m


def _factors(data, count):
    covariance = np.cov(data.returns.T)
    values, vectors = np.linalg.eigh(covariance)
    variances, loadings = values[-5:], vectors[:, -5:]
    factors = sg.FactorModel(loadings, variances, covariance.diagonal() - loadings**2 @ variances)
    groups = dict(enumerate(zoo()["statistical_sectors"](data.returns, 8).tolist()))
    sectors = {"min_group_weight": 0.05, "max_group_weight": 0.2, "max_group_assets": 3}
    return _floored(data, sg.Variance(factors), count, max_weight=0.15, groups=groups, **sectors)


CASES = {
    **{key: case for name, row in _MEASURES.items() for key, case in _measure_cases(name, *row)},
    "long-short": Case(_long_short, _long_short_by_hand, "milan", 10),
    "costs": Case(_costs, _by_hand("rebalance_with_costs", "holdings"), "tokyo", 10, HORIZON),
    "lots": Case(_lots, _by_hand("round_lots", "prices"), "indtrack1", 8, CAPITAL**2),
    "ucits": Case(_ucits, _by_hand("ucits_5_10_40"), "tokyo", 20),
    "forced-banned": Case(_selection, _selection_by_hand, "milan", 8),
    "factors": Case(_factors, _by_hand("factor_variance_with_sectors"), "tokyo_wide", 15),
}


def build(name, side):
    """``ours`` or ``theirs`` on the zoo's data."""
    case = CASES[name]
    return getattr(case, side)(market(case.data), case.count)


def on_98_assets(name):
    """Our model of 10 of the S&P 100's shares. The 5/10/40 rule needs more, and gets 20."""
    return CASES[name].ours(market("indtrack4"), 20 if name == "ucits" else 10)
