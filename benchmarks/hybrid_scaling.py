"""The cost of a hybrid iteration with ten times the periods, and with ten times the assets

An iteration is a step of the swarm or a local solve. Its cost is the CPU time of a run with the
defaults over that run's iterations: the median of 3 seeds. The returns are seeded draws from a
model with five factors. Only the size changes; the limits stay as they are.
"""

import time
from statistics import median

import numpy as np

import swarmgap as sg
from benchmarks.measuring import header, row
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run

SEEDS, ALLOWED = 3, 12
CASES = [
    # The objective, periods, assets, and the most assets held.
    (sg.TwoSided(), 500, 40, 10),
    (sg.TwoSided(p=3), 250, 100, 30),
    (sg.Variance(), 500, 40, 10),
]


def synthetic_returns(periods, assets):
    rng = np.random.default_rng(0)
    loadings = rng.normal([[1], [0], [0], [0], [0]], 0.4, (5, assets))
    own = rng.standard_t(5, (periods, assets)) * rng.uniform(0.5, 1.5, assets)
    noise = 0.01 * (rng.standard_normal((periods, 5)) @ loadings + own)
    return noise - noise.mean(axis=0) + rng.normal(4e-4, 4e-4, assets)


def seconds_an_iteration(objective, periods, assets, most):
    limits = {"max_assets": most, "min_weight": 0.02, "max_weight": 0.2, "min_return": 5e-4}
    form = sg.penalize(sg.portfolio(synthetic_returns(periods, assets), objective, **limits))
    costs = []
    for seed in range(SEEDS):
        start = time.process_time()
        iterations = run(form, sg.method("hybrid"), seed, RunLimits()).found.iterations
        costs.append((time.process_time() - start) / iterations)
    return median(costs)


def main():
    sizes = ("periods × assets", "an iteration", "10 × periods", "10 × assets")
    header("objective", *sizes, f"at most {ALLOWED} ×")
    for objective, periods, assets, most in CASES:
        base, *larger = (
            seconds_an_iteration(objective, longer * periods, wider * assets, most)
            for longer, wider in ((1, 1), (10, 1), (1, 10))
        )
        row(
            objective,
            f"{periods} × {assets}",
            f"{1e3 * base:.2f} ms",
            *(f"{cost / base:.1f} ×" for cost in larger),
            "yes" if max(larger) <= ALLOWED * base else "no",
        )
