"""sv-pso and cv-pso beside Table 2 of Boudt and Wan (2019), as utility in per cent

The paper gives the median of 100 runs of 1,000 particles and 1,000 iterations. This makes 3 runs of
200 particles and 300 iterations. ``python -m benchmarks.selection RUNS [INSTANCE ...]`` has the
paper's size, and takes about ten minutes for each of RUNS.
"""

import sys
from statistics import median

import swarmgap as sg
from benchmarks.instances import WANTED, model_of, reference_of, wanted
from benchmarks.measuring import header, row
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run

SETTINGS = {
    "c = 1.5": {"coefficients": "constant", "cognitive": 1.5, "social": 1.5},
    "c = 2": {"coefficients": "constant"},
    "c(t)": {"coefficients": "linear"},
}
TABLE_2 = {
    "nikkei-equal-5": {"sv-pso": (0.023, 0.021, 0.012), "cv-pso": (0.006, 0.031, 0.031)},
    "nikkei-equal-10": {"sv-pso": (0.003, -0.001, 0.003), "cv-pso": (-0.007, 0.012, 0.007)},
    "nikkei-equal-15": {"sv-pso": (-0.015, -0.017, -0.012), "cv-pso": (-0.061, -0.010, -0.031)},
    "nikkei-equal-20": {"sv-pso": (-0.037, -0.047, -0.035), "cv-pso": (-0.061, -0.034, -0.062)},
    "nikkei-equal-30": {"sv-pso": (-0.082, -0.083, -0.081), "cv-pso": (-0.154, -0.081, -0.136)},
    "nikkei-equal-50": {"sv-pso": (-0.156, -0.156, -0.156), "cv-pso": (-0.231, -0.157, -0.221)},
}
"""After 1,000 iterations, in the order of SETTINGS."""


def main(runs=3, particles=200, iterations=300):
    print(f"Median / best of {runs} runs, {particles} particles, {iterations} iterations.\n")
    header("instance", "best known", "method", *(t for s in SETTINGS for t in (s, "paper")))
    budget = RunLimits(max_iterations=iterations)
    for name in wanted(TABLE_2):
        form = sg.penalize(model_of(name))
        for method, published in TABLE_2[name].items():
            cells = []
            for parameters, theirs in zip(SETTINGS.values(), published, strict=True):
                chosen = sg.method(method, particles=particles, **parameters)
                answers = [run(form, chosen, seed, budget).answer for seed in range(runs)]
                ours = [-100 * a.cost if a.feasible else float("-inf") for a in answers]
                cells += [f"{median(ours):.3f} / {max(ours):.3f}", f"{theirs:.3f}"]
            row(name, f"{100 * reference_of(name):.3f}", method, *cells)


if __name__ == "__main__":
    WANTED.extend(sys.argv[2:])
    main(int(sys.argv[1]), 1000, 1000)
