"""Large universes: a point and a bound within the time limit

The portfolios hold at most 30 of 2,000 assets over 2,500 periods, and get 10 s. The trackers follow
the S&P 500 with 30 of 457 shares, and get 60 s. The memory includes the Pyomo model.
"""

from functools import partial

import swarmgap as sg
from benchmarks.instances import wanted
from benchmarks.measuring import header, row
from benchmarks.models import large_portfolio, tracking_model
from benchmarks.solves import timed_solve

CASES = {
    "2000-two-sided": (partial(large_portfolio, sg.TwoSided()), 10),
    "2000-variance": (partial(large_portfolio, sg.Variance()), 10),
    "2000-sharpe": (partial(large_portfolio, sg.ModifiedSharpe()), 10),
    "457-tracking-l1": (partial(tracking_model, "tracking_l1", 6, 30), 60),
    "457-tracking-l2": (partial(tracking_model, "tracking_l2", 6, 30), 60),
}


def main():
    if not (names := wanted(CASES)):
        return
    header("instance", "limit", "swarmgap.exact", "objective", "bound", "engine", "peak memory")
    for name in names:
        build, limit = CASES[name]
        solve = timed_solve(build, limit, grace=60)
        ends = ("" if end is None else f"{end:.6g}" for end in (solve.objective, solve.bound))
        row(name, f"{limit} s", solve, *ends, solve.algorithm, solve.memory)
