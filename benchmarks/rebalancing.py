"""The exact solve, translation included, against allso with the paper's settings

allso has 500 particles and 2,000 generations, and three runs on each instance. Gaps are to the
optimum that the exact solve proves.
"""

import time

import pyomo.environ as pyo

import swarmgap as sg
from benchmarks.instances import instances_with, model_of, wanted
from benchmarks.measuring import header, in_child, peak_megabytes, row
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run

RUNS = 3


def one_run(name, seed):
    done = run(sg.penalize(model_of(name)), sg.method("allso"), seed, RunLimits())
    return done.answer.feasible, -done.answer.cost, done.seconds, peak_megabytes()


def proof(name):
    model, start = model_of(name), time.perf_counter()
    results = pyo.SolverFactory("swarmgap.exact").solve(model)
    assert pyo.check_optimal_termination(results)
    return True, pyo.value(model.objective), time.perf_counter() - start, peak_megabytes()


def main():
    header("instance", "method", "feasible", "Sharpe ratio", "gap", "time", "peak memory")
    for name in wanted(instances_with("modified-sharpe")):
        results = {"exact, proven": in_child(proof, name, patience=600)}
        for seed in range(RUNS):
            results[f"allso, seed {seed}"] = in_child(one_run, name, seed, patience=3600)
        optimum = results["exact, proven"][1]
        for method, (feasible, ratio, seconds, megabytes) in results.items():
            gap = f"{1 - ratio / optimum:.2%}" if feasible else "-"
            costs = f"{seconds:.1f} s", f"{megabytes:.0f} MB"
            row(name, method, "yes" if feasible else "no", f"{ratio:.6f}", gap, *costs)
