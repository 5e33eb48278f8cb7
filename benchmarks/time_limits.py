"""How well a time limit of 5 s holds on 2,000 assets over 2,500 periods

Each solve is the first of a fresh process, and is timed around the call of ``solve``.
"""

import time

import numpy as np
import pyomo.environ as pyo

import swarmgap as sg
from benchmarks.measuring import header, in_child, row

LIMIT = 5
SOLVERS = ("exact", "relax", "swarm")
OBJECTIVES = (sg.TwoSided(), sg.TwoSided(p=1), sg.Variance(), sg.ModifiedSharpe(), sg.CVaR())


def main():
    header("objective", *SOLVERS)
    for objective in OBJECTIVES:
        row(objective, *(in_child(_measure, objective, name, patience=60) for name in SOLVERS))


def _measure(objective, solver):
    rng = np.random.default_rng(0)
    common = rng.normal(size=(2500, 3)) @ rng.uniform(size=(3, 2000))
    returns = 4e-4 + 0.01 * (common + rng.normal(size=common.shape))
    model = sg.portfolio(returns, objective, max_assets=30, min_weight=0.01, max_weight=0.2)
    start = time.perf_counter()
    results = pyo.SolverFactory(f"swarmgap.{solver}").solve(model, time_limit=LIMIT)
    return f"{time.perf_counter() - start:.1f} s, {results.extra_info.status}"
