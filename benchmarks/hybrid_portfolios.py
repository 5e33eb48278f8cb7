"""hybrid on equal weights and on rebalancing, 5 seeds: the gap to the optimum or the best known"""

from statistics import median

import swarmgap as sg
from benchmarks.instances import instances_with, label_of, model_of, reference_of, wanted
from benchmarks.measuring import header, row
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.runs import run


def main():
    header("instance", "feasible", "median gap", "worst gap", "median time")
    for name in wanted(instances_with("utility", "modified-sharpe")):
        form, best = sg.penalize(model_of(name)), reference_of(name)
        runs = [run(form, sg.method("hybrid"), seed, RunLimits()) for seed in range(5)]
        answers = [one.answer for one in runs]
        gaps = [(best + a.cost) / abs(best) if a.feasible else float("inf") for a in answers]
        row(
            label_of(name),
            sum(answer.feasible for answer in answers),
            *(f"{100 * round(gap, 6) + 0.0:.4f}%" for gap in (median(gaps), max(gaps))),
            f"{median(one.seconds for one in runs):.2f} s",
        )
