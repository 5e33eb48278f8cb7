"""The models that several benchmarks solve, apart from the reference instances."""

import json
import runpy
from functools import cache

import numpy as np

import swarmgap as sg
from benchmarks.instances import SHARED

ZOO_OPTIMA = {
    name: entry["optimum"]
    for name, entry in json.loads((SHARED / "zoo" / "optima.json").read_text()).items()
}


@cache
def zoo():
    return runpy.run_path(str(SHARED / "zoo" / "portfolios.py"))


def zoo_model(name):
    """One of twenty textbook portfolio models in plain Pyomo."""
    return zoo()["instances"](SHARED / "data")[name]()


def tracking_model(name, file_number, max_assets):
    """The zoo's ``tracking_l1`` or ``tracking_l2`` on one of OR-Library's indices."""
    returns, index, _ = _weekly(file_number)
    return zoo()[name](returns, index, max_assets)


def weekly_model(name, file_number, max_assets):
    """Another of the zoo's models on the shares of such an index."""
    return zoo()[name](_weekly(file_number)[0], max_assets)


def _weekly(file_number):
    return zoo()["read_indtrack"](SHARED / "data" / "orlib" / f"indtrack{file_number}.txt")


def port_model(file_number, max_assets=10):
    """The least variance on one of OR-Library's files of moments."""
    moments = sg.read_moments(SHARED / "data" / "orlib" / f"port{file_number}.txt")
    return sg.portfolio(moments, sg.Variance(), max_assets=max_assets, min_weight=0.01)


def large_portfolio(objective):
    """At most 30 of 2,000 assets over 2,500 periods, with three common factors."""
    rng = np.random.default_rng(0)
    common = rng.normal(size=(2500, 3)) @ rng.uniform(size=(3, 2000))
    returns = 4e-4 + 0.01 * (common + rng.normal(size=common.shape))
    return sg.portfolio(returns, objective, max_assets=30, min_weight=0.01, max_weight=0.2)
