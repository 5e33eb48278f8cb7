"""Corazza, di Tollo, Fasano and Pesenti (2015), on other daily prices from Milan and Tokyo."""

from reruns import Part, Rerun, Size, Tables, beside, read_study, table

EARLY = (0, 10, 25, 50, 100, 250)


def starts(rerun: Rerun) -> Tables:
    study, final, early = rerun.study(read_study("2015.toml")), {}, {}
    for (instance, method), runs in study.cells():
        gaps = 100 * runs.gap.astype(float).dropna()
        final[instance, method] = {
            "best fitness": runs.fitness.min(),
            "worst fitness": runs.fitness.max(),
            "least risk": runs.objective.min(),
            "most risk": runs.objective.max(),
            "% feasible": 100 * runs.feasible.mean(),
            "% gap, least": gaps.min(),
            "% gap, median": gaps.median(),
            **study.optimum(instance),
        }
        fitness = study.medians(instance, method, "fitness")
        early[instance, method] = {k: fitness[k] for k in EARLY if k in fitness}
    yield (
        "Tables 2 and 3: the ends of the runs. The risks include infeasible points, and the gaps "
        "are those of the feasible runs. The paper's optimum is for its own prices.",
        beside("2015-tables-2-3", final, "instance", "method"),
    )
    yield (
        "Figures 1, 3, 5 and 7: the median fitness by iteration, under each run's own weights.",
        table(early, "instance", "method"),
    )


ADAPTIVE = ("orthogonal", "random", "orthogonal stochastic")
PARTS = [
    Part(
        "milan",
        starts,
        quick=Size(("mib", *ADAPTIVE), runs=2),
        reduced=Size(("mib",)),
        full=Size(("mib",)),
    ),
    Part(
        "tokyo",
        starts,
        quick=Size(
            ("nikkei", "orthogonal", "random"), runs=1, max_iterations=25, reference="relax"
        ),
        reduced=Size(("nikkei", "orthogonal", "random"), runs=1, max_iterations=250),
        full=Size(("nikkei",)),
    ),
]
