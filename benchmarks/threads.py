"""Two threads against one, on proofs that take one thread over 5 s

A model that is proven sooner is listed, and does not count.
"""

from functools import partial
from statistics import geometric_mean

from benchmarks.instances import model_of, wanted
from benchmarks.measuring import header, row
from benchmarks.models import tracking_model, weekly_model
from benchmarks.solves import REL_GAP, timed_solve

CASES = {
    **{name: partial(model_of, name) for name in ("sp100-k10", "sp500-k20")},
    "sp100-cvar": partial(weekly_model, "min_cvar", 4, 10),
    "sp100-drawdown": partial(weekly_model, "min_max_drawdown", 4, 10),
    "ftse-tracking-l2": partial(tracking_model, "tracking_l2", 3, 7),
}
TIME_LIMIT, LONG = 60, 5


def main():
    if not (names := wanted(CASES)):
        return
    header("model", "engine", "one thread", "two threads", "one / two")
    ratios = []
    for name in names:
        one = timed_solve(CASES[name], TIME_LIMIT)
        if not one.proven or one.seconds <= LONG:
            row(name, one.algorithm, one, "", "")
            continue
        two = timed_solve(CASES[name], TIME_LIMIT, threads=2)
        ratios.append(one.counted / two.counted)
        differs = two.proven and abs(two.objective / one.objective - 1) > 2 * REL_GAP
        text = f"{two}, but another optimum" if differs else two
        row(name, one.algorithm, one, text, f"{ratios[-1]:.2f}")
    if ratios:
        print(f"\nGeometric mean of {len(ratios)} ratios: {geometric_mean(ratios):.2f}.")
