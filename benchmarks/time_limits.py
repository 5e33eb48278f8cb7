"""How well a time limit of 5 s holds on 2,000 assets over 2,500 periods

Each solve is the first of a fresh process, and is timed around the call of ``solve``.
"""

import time

import pyomo.environ as pyo

import swarmgap as sg
from benchmarks.measuring import header, in_child, row
from benchmarks.models import large_portfolio

LIMIT = 5
SOLVERS = ("exact", "relax", "swarm")
OBJECTIVES = (sg.TwoSided(), sg.TwoSided(p=1), sg.Variance(), sg.ModifiedSharpe(), sg.CVaR())


def main():
    header("objective", *SOLVERS)
    for objective in OBJECTIVES:
        row(objective, *(in_child(_measure, objective, name, patience=60) for name in SOLVERS))


def _measure(objective, solver):
    model = large_portfolio(objective)
    start = time.perf_counter()
    results = pyo.SolverFactory(f"swarmgap.{solver}").solve(model, time_limit=LIMIT)
    return f"{time.perf_counter() - start:.1f} s, {results.extra_info.status}"
