"""hybrid with its defaults over 25 seeds: the gap to the optimum, or to the best value known"""

from statistics import median

import swarmgap as sg
from benchmarks.instances import INSTANCES, model_of
from benchmarks.measuring import header, row


def main():
    header("instance", "feasible", "median gap", "worst gap", "median time")
    for name, instance in INSTANCES.items():
        expect = instance["expect"]
        runs = sg.gap(model_of(name), "hybrid", runs=25, reference="relax").to_frame()
        gaps = runs.objective.where(runs.feasible, float("inf"))
        gaps = gaps / (expect.get("optimum") or expect["best_known"]) - 1
        row(
            name if "optimum" in expect else f"{name} (open)",
            runs.feasible.sum(),
            *(f"{100 * round(gap, 6) + 0.0:.4f}%" for gap in (median(gaps), max(gaps))),
            f"{median(runs.seconds):.2f} s",
        )
