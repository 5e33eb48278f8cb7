"""The table of the swarm's gaps over several seeds, and the shares that sum it up."""

from itertools import islice, product
from math import inf
from statistics import median

from benchmarks.measuring import header, percent, row
from benchmarks.textbook.runs import in_order, option, swarm_run

NEAR = 0.01


def measure_gaps(models, optima, default_seeds):
    """Print a row for each model, and return the gap of each seed by the model's name."""
    seeds = range(int(option("seeds", default_seeds)))
    runs = in_order(lambda job: swarm_run(*job), product(models.values(), seeds))
    header("model", "feasible", "median gap", "worst gap", "median time", "of the CPU", "faults")
    gaps = {}
    for name in models:
        own = list(islice(runs, len(seeds)))
        gaps[name] = [run.gap(optima[name]) for run in own]
        row(
            name,
            f"{sum(not run.fault for run in own)} of {len(own)}",
            percent(median(gaps[name])),
            percent(max(gaps[name])),
            f"{median(run.seconds for run in own):.1f} s",
            f"{median(run.cpu_seconds for run in own):.1f} s",
            "; ".join(dict.fromkeys(run.fault for run in own if run.fault)),
        )
    return gaps


def print_shares(gaps, groups):
    """A row for each group of names of which any was run."""
    print()
    near = f"within {NEAR:.0%}"
    header("models", "feasible for every seed", f"{near} by the median", f"{near} for every seed")
    for title, names in groups.items():
        if own := [gaps[name] for name in names if name in gaps]:
            counts = (
                sum(max(one) < inf for one in own),
                sum(median(one) <= NEAR for one in own),
                sum(max(one) <= NEAR for one in own),
            )
            row(title, *(f"{count} of {len(own)} ({count / len(own):.0%})" for count in counts))
