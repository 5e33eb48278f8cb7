"""A generation of allso with 500 particles, against the matrix product of its objective"""

import time
from statistics import median

import numpy as np

import swarmgap as sg
from benchmarks.instances import model_of, returns_of
from benchmarks.measuring import header, in_child, peak_megabytes, row
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run

NAME, PARTICLES, GENERATIONS = "russell2000-rebalance", 500, 100


def measure():
    """CPU seconds. The product is (periods x assets) by (assets x particles), timed in turns."""
    form, returns = sg.penalize(model_of(NAME)), returns_of(NAME).to_numpy().copy()
    weights = np.random.default_rng(0).random((returns.shape[1], PARTICLES))
    stamps, products = [], []

    def between_generations(used):
        if used % PARTICLES == 0:
            start = time.process_time()
            returns @ weights
            products.append(time.process_time() - start)
            stamps.append(start - sum(products[:-1]))

    run(
        form,
        sg.method("allso"),
        0,
        RunLimits(max_iterations=GENERATIONS),
        None,
        between_generations,
    )
    return float(np.diff(stamps).mean()), median(products), peak_megabytes()


def main():
    generation, product, megabytes = in_child(measure, patience=600)
    header("instance", "generation", "matrix product", "ratio", "peak memory")
    times = (f"{1e3 * seconds:.1f} ms" for seconds in (generation, product))
    row(NAME, *times, f"{generation / product:.1f}", f"{megabytes:.0f} MB")
