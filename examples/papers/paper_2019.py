"""Boudt and Wan (2019), on the paper's own data."""

import numpy as np
from reruns import Part, Rerun, Size, Study, Tables, beside, read_study, table
from stylised import rightly_chosen

import swarmgap as sg

ITERATIONS = (50, 250, 500, 750, 1000)


def stylised(rerun: Rerun) -> Tables:
    study, rows = rerun.study(read_study("2019.toml")), {}
    for instance, method in study.methods:
        count, utilities = _count(instance), _utilities(study, instance, method)
        utilities |= study.optimum(instance)
        rows[count, method] = {k: 100 * rightly_chosen(u, count) for k, u in utilities.items()}
    yield (
        "Table 1: the median share of assets rightly chosen, in per cent, by iteration.",
        beside("2019-table-1", rows, "K", "method"),
    )


def nikkei(rerun: Rerun) -> Tables:
    study, rows = rerun.study(read_study("2019.toml")), {}
    for instance, method in study.methods:
        utilities = _utilities(study, instance, method) | study.optimum(instance)
        rows[_count(instance), method] = {k: 100 * u for k, u in utilities.items()}
    yield (
        "Table 2: the median utility in per cent, by iteration.",
        beside("2019-table-2", rows, "K", "method").round(3),
    )


def _count(instance: str) -> int:
    return int(instance.rpartition("-")[2])


def _utilities(study: Study, instance: str, method: str) -> dict[str, float]:
    medians = study.medians(instance, method, "objective")
    return {str(k): medians[k] for k in ITERATIONS if k in medians} | {"end": medians[None]}


def evolution(rerun: Rerun) -> Tables:
    moments, rows = sg.read_moments(rerun.data / "orlib/port5.txt"), {}
    for count in (5, 10, 15, 20, 30, 50):
        if not rerun.size.selects(f"nikkei-{count}"):
            continue
        limits = {"equal_weights": True, "min_assets": count, "max_assets": count}
        model = sg.portfolio(moments, sg.Utility(10), **limits)
        methods = {"evolution": sparse_evolution, "sv c=2": "sv-pso:coefficients=constant"}
        options = {"runs": 100, "max_iterations": 1000} | rerun.size.options
        report = sg.gap(model, methods, **options).to_dict()
        reference = report["reference"]
        rows[count] = {
            method["name"]: 100 * np.median([run["objective"] for run in method["results"]])
            for method in report["methods"]
        }
        if reference["status"] == "optimal":
            rows[count]["optimum"] = 100 * reference["objective"]
    yield (
        "Footnote 2: the median utility in per cent. The paper gives no figures, and calls its "
        "differential evolution similar to SV-PSO.",
        table(rows, "K").round(3),
    )


def sparse_evolution(form: sg.SearchProblem, rng: np.random.Generator) -> None:
    """DE/local-to-best/1/bin with F = 0.8 and CR = 0.5, whose 1,000 members are zeros and ones."""
    links, count = form.structure.links, form.structure.max_cardinality

    def mapped(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The K largest scores of each member, with ties broken at random, and their cost."""
        ranks = np.lexsort((rng.random(scores.shape), -scores)).argsort()
        chosen, points = 1.0 * (ranks < count), np.zeros((len(scores), len(form.names)))
        points[:, links.indicators], points[:, links.semicontinuous] = chosen, chosen / count
        return chosen, form(points)

    members, costs = mapped(rng.random((1000, len(links))))
    while form.remaining:
        one, other = rng.permutation(members), rng.permutation(members)
        mutants = members + 0.8 * (members[costs.argmin()] - members + one - other)
        trials, trial_costs = mapped(np.where(rng.random(members.shape) < 0.5, mutants, members))
        better = trial_costs <= costs
        members[better], costs[better] = trials[better], trial_costs[better]


THREE = ("nikkei-5", "nikkei-10", "nikkei-30")
PARTS = [
    Part(
        "stylised",
        stylised,
        quick=Size(("stylised-10", "cv c=2"), runs=1, max_iterations=250),
        reduced=Size(("stylised-10", "stylised-30", "* c=2"), runs=1),
        full=Size(("stylised-*",)),
    ),
    Part(
        "nikkei",
        nikkei,
        quick=Size((*THREE, "cv c=2"), runs=3, max_iterations=250),
        reduced=Size((*THREE, "* c=2"), runs=3),
        full=Size(("nikkei-*",)),
    ),
    Part(
        "evolution",
        evolution,
        quick=Size(("nikkei-10",), runs=1, max_iterations=50),
        reduced=Size(("nikkei-10",), runs=1, max_iterations=250),
    ),
]
