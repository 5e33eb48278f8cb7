"""Two threads against one, on proofs that take one thread over 5 s

A model that is proven sooner is listed, and does not count. BLAS has one thread throughout.
"""

from functools import partial
from statistics import geometric_mean

from benchmarks.instances import model_of, wanted
from benchmarks.measuring import header, row
from benchmarks.models import tracking_model, zoo_model
from benchmarks.solves import REL_GAP, timed_solve
from tests.support.buy_in import buy_in_model

CASES = {
    **{name: partial(model_of, name) for name in ("port4-k10", "nikkei-p3", "nikkei-equal-5")},
    **{name: partial(zoo_model, name) for name in ("min_var", "round_lots")},
    "dax-tracking-l1": partial(tracking_model, "tracking_l1", 2, 6),
    "ftse-tracking-l2": partial(tracking_model, "tracking_l2", 3, 6),
    "sp100-tracking-l2": partial(tracking_model, "tracking_l2", 4, 7),
    "buy-in-400-any": partial(buy_in_model, 400),
    "buy-in-400-8": partial(buy_in_model, 400, 8),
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
