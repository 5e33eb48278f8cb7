"""Mean-variance instances with buy-in thresholds, of Frangioni and Gentile's kind, in 60 s

``tests/support/buy_in.py`` generates them. ``buy-in-300-7`` has 300 assets and holds at most 7.
"""

from functools import partial

from benchmarks.instances import wanted
from benchmarks.measuring import header, row
from benchmarks.solves import timed_solve
from tests.support.buy_in import buy_in_model

CASES = {
    f"buy-in-{assets}-{cap or 'any'}": partial(buy_in_model, assets, cap)
    for assets in (200, 300, 400)
    for cap in (None, 6, 7, 8)
}
TIME_LIMIT = 60


def main():
    if not (names := wanted(CASES)):
        return
    header("instance", "swarmgap.exact", "objective", "engine", "peak memory")
    proven = 0
    for name in names:
        solve = timed_solve(CASES[name], TIME_LIMIT)
        value = "" if solve.objective is None else f"{solve.objective:.7g}"
        row(name, solve, value, solve.algorithm, solve.memory)
        proven += solve.proven
    print(f"\nProven: {proven} of {len(names)}.")
