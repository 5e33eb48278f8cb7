"""The sentence that opens the page: how good the best answer is, and whether that is proven."""

from __future__ import annotations

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.documents import Document
from swarmgap.reporting.render.layout import listed
from swarmgap.reporting.views.gaps.measure import Measure, results, run_noun
from swarmgap.reporting.views.gaps.text import bound_clause

_PROOF_PRECISION = 1e-6


def opening(document: Document) -> str:
    reference, noun = document["reference"], run_noun(document)
    if document["contradictions"]:
        return "Nothing here is proven: a feasible answer contradicts the reference."
    if reference["status"] == "infeasible":
        return "The model is proven infeasible, so no answer can be feasible."
    if reference["status"] == "unbounded":
        return "The model is unbounded: the objective improves without end, so no answer has a gap."
    if any(method["feasible_runs"] for method in document["methods"]):
        return _of_the_best(document)
    count = len(results(document))
    if count == 0:
        failure = f"No {noun} was finished"
    elif count == 1:
        failure = f"The only {noun} is infeasible"
    else:
        failure = f"None of the {counted(count, noun)} is feasible"
    return f"{failure}; {_of_the_reference(reference)}."


def _of_the_best(document: Document) -> str:
    reference, measure = document["reference"], Measure.of(document)
    methods = [method for method in document["methods"] if method["feasible_runs"]]
    best = min(methods, key=lambda method: measure(method["best_objective"]))
    objective = best["best_objective"]
    tied = [
        method["best"].get("source", method["name"])
        for method in methods
        if abs(method["best_objective"] - objective) <= _PROOF_PRECISION * abs(objective)
    ]
    answer = f"The best answer, {objective:.6g} from {listed(tied)},"
    if measure.origin is None:
        return f"{answer} is feasible, but no bound is proven, so its gap is unknown."
    gap = best[f"best_{measure.kind}"]
    size = measure.write(abs(gap))
    if measure.at_most:
        if gap < 0:
            return f"{answer} passes the proven bound by {size}, within the tolerances."
        limit, name = bound_clause(reference), measure.name
        return f"{answer} is not proven optimal, but its {name} is at most {size}: {limit}."
    if abs(gap) <= (_PROOF_PRECISION if measure.kind == "gap" else 0.0):
        return f"{answer} matches the proven optimum."
    optimum = f"the proven optimum, {measure.origin:.6g}"
    if gap < 0:
        return f"{answer} beats {optimum}, by {size}, which is within the tolerances."
    return f"{answer} is {size} worse than {optimum}."


def _of_the_reference(reference: Document) -> str:
    if reference["status"] == "optimal":
        return f"the proven optimum is {reference['objective']:.6g}"
    limit = f" ({bound_clause(reference)})" if reference["bound"] is not None else ""
    if reference["status"] == "feasible":
        return f"the solver found {reference['objective']:.6g}, not proven optimal{limit}"
    return f"whether a feasible point exists is not proven{limit}"
