"""Measures and mandates of sg.portfolio, against the same models written by hand

Both are solved by ``swarmgap.exact`` with one thread and a limit of 30 s. A time is the least CPU
time of three solves in turns, translation included. Then ``swarmgap.swarm`` runs with its defaults
on ours with 10 of 98 assets, on 3 seeds. Its gap is to the best point of an exact solve, which
starts from the best of those runs and gets 20 s. ``--seeds=N`` and ``--time-limit=S`` change these
two numbers, and ``--no-peers`` leaves out all but the swarm.
"""

import time
from math import inf
from statistics import median

import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from benchmarks import mandate_cases
from benchmarks.instances import FLAGS, wanted
from benchmarks.measuring import header, percent, row
from benchmarks.textbook.checking import fault_of
from benchmarks.textbook.runs import option

CASES = list(mandate_cases.CASES)
TIME_LIMIT, REFERENCE_LIMIT, ROUNDS, SEEDS = 30, 20, 3, 3


def main():
    if not (names := wanted(CASES)):
        return
    if "--no-peers" not in FLAGS:
        header(
            "case", "optimum", "relative difference", "sg.portfolio", "by hand", "by hand / ours"
        )
        for name in names:
            _against_the_zoo(name)
        print()

    header("case", "median gap", "worst gap", "median CPU time", "the reference")
    for name in names:
        _swarm(name)


def _swarm(name):
    models, costs, times = [], [], []
    for seed in range(int(option("seeds", SEEDS))):
        model, start = mandate_cases.on_98_assets(name), time.process_time()
        pyo.SolverFactory("swarmgap.swarm").solve(model, seed=seed)
        times.append(time.process_time() - start)
        sign = int(model.objective.sense)
        costs.append(inf if fault_of(model) else sign * pyo.value(model.objective))
        models.append(model)
    limit = option("time-limit", REFERENCE_LIMIT)
    results = _solve(models[costs.index(min(costs))], limit, warmstart=True)[0]
    best = sign * results.incumbent_objective
    gaps = [(cost - best) / abs(best) for cost in costs]
    open_gap = abs(sign * results.objective_bound / best - 1)
    proof = "proven" if results.extra_info.status == "optimal" else f"within {open_gap:.1%}"
    row(name, percent(median(gaps)), percent(max(gaps)), f"{median(times):.1f} s", proof)


def _against_the_zoo(name):
    optima, times = {}, {"ours": inf, "theirs": inf}
    for side in list(times) * ROUNDS:
        results, seconds = _solve(mandate_cases.build(name, side), TIME_LIMIT)
        optima[side] = results.incumbent_objective
        if results.extra_info.status == "optimal":
            times[side] = min(times[side], seconds)
    difference = abs(optima["ours"] * mandate_cases.CASES[name].factor / optima["theirs"] - 1)
    texts = ["unproven" if seconds == inf else f"{seconds:.2f} s" for seconds in times.values()]
    ratio = times["theirs"] / times["ours"]
    row(name, f"{optima['ours']:.6g}", f"{difference:.0e}", *texts, f"{ratio:.2f}")


def _solve(model, limit, **options):
    start = time.process_time()
    results = SolverFactory("swarmgap.exact").solve(
        model, time_limit=limit, threads=1, raise_exception_on_nonoptimal_result=False, **options
    )
    return results, time.process_time() - start
