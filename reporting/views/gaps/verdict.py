"""The sentence that opens the page: how good the best answer is, and whether that is proven."""

from __future__ import annotations

from swarmgap.model.core.phrases import counted, listed
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.solves import GapRecord, ReferenceRecord
from swarmgap.reporting.render.layout import safe_bound
from swarmgap.reporting.views.gaps.measure import Measure, gap_statistics_of, results, run_noun
from swarmgap.reporting.views.gaps.sources import target_name
from swarmgap.reporting.views.solutions import bound_clause


def opening(record: GapRecord) -> str:
    reference, noun = record["reference"], run_noun(record)
    if record["contradictions"]:
        return "Nothing here is proven: a feasible answer contradicts the reference."
    if reference["status"] == "infeasible":
        return "The model is proven infeasible, so no answer can be feasible."
    if reference["status"] == "unbounded":
        return "The model is unbounded: the objective improves without end, so no answer has a gap."
    if any(method["feasible_runs"] for method in record["methods"]):
        return _best_answer(record)
    count = len(results(record))
    if count == 0:
        failure = f"No {noun} was finished"
    elif count == 1:
        failure = f"The only {noun} is infeasible"
    else:
        failure = f"None of the {counted(count, noun)} is feasible"
    return f"{failure}; {_reference_clause(reference)}."


def _best_answer(record: GapRecord) -> str:
    reference, measure = record["reference"], Measure.of(record)
    found = [
        (objective, method, method["best"])
        for method in record["methods"]
        if (objective := method["best_objective"]) is not None and method["best"]
    ]
    objective, best, _ = min(found, key=lambda entry: measure(entry[0]))
    tied = [
        point.get("source", method["name"])
        for other, method, point in found
        if abs(other - objective) <= REL_GAP * abs(objective)
    ]
    gap = gap_statistics_of(best, measure.kind)[0]
    answer = f"The best answer, {objective:.6g} from {listed(tied, 3, last=' and ')},"
    if "source" in reference:
        return f"{answer} {_against_source(reference, measure, gap)}."
    if measure.origin is None or gap is None:
        return f"{answer} is feasible, but no bound is proven, so its gap is unknown."
    size = measure.write(abs(gap))
    if measure.at_most:
        if gap < 0:
            return f"{answer} passes the proven bound by {size}, within the tolerances."
        limit, name = bound_clause(reference), measure.name
        return f"{answer} is not proven optimal, but its {name} is at most {size}: {limit}."
    if abs(gap) <= (REL_GAP if measure.kind == "gap" else 0.0):
        return f"{answer} matches the proven optimum."
    optimum = f"the proven optimum, {measure.origin:.6g}"
    if gap < 0:
        return f"{answer} beats {optimum}, by {size}, which is within the tolerances."
    return f"{answer} is {size} worse than {optimum}."


def _against_source(reference: ReferenceRecord, measure: Measure, gap: float | None) -> str:
    """How an answer compares with a reference that is not swarmgap's own proof."""
    if measure.origin is None or gap is None:
        return f"is feasible; {_reference_clause(reference)}, so its gap is unknown"
    target, size = _target(reference, measure.origin), measure.write(abs(gap))
    if abs(gap) <= (REL_GAP if measure.kind == "gap" else 0.0):
        return f"matches {target}"
    if gap < 0:
        return f"beats {target}, by {size}"
    return f"is within {size} of {target}" if measure.at_most else f"is {size} worse than {target}"


def _target(reference: ReferenceRecord, value: float) -> str:
    is_bound = measured_against(reference)[1]
    shown = safe_bound(value, reference["sense"]) if is_bound else f"{value:.6g}"
    return f"{target_name(reference)}, {shown}"


def _reference_clause(reference: ReferenceRecord) -> str:
    if "source" in reference:
        if (value := measured_against(reference)[0]) is not None:
            return f"the reference is {_target(reference, value)}"
        solver = reference["engine"]
        return f"{solver} gave no reference" if "claim" in reference else "there is no reference"
    if reference["status"] == "optimal":
        return f"the proven optimum is {reference['objective']:.6g}"
    limit = f" ({bound_clause(reference)})" if reference["bound"] is not None else ""
    if reference["status"] == "feasible":
        return f"the solver found {reference['objective']:.6g}, not proven optimal{limit}"
    return f"whether a feasible point exists is not proven{limit}"
