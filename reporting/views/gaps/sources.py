"""The words for a reference that is not swarmgap's own proof. None of them says "proven"."""

from __future__ import annotations

from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.solves import Claim, SolveSummary
from swarmgap.reporting.render.layout import duration, safe_bound
from swarmgap.reporting.views.solutions import solve_lines

_ENDINGS = {
    "time_limit": "ran out of time",
    "interrupted": "was interrupted",
    "solver_failed": "failed",
    "engine_limit": "stopped at one of its limits",
}
_TERMINATIONS = {
    **dict.fromkeys(("optimal", "globallyOptimal"), "reports an optimum"),
    "locallyOptimal": "reports a local optimum",
    "feasible": "stopped at a feasible point",
    "infeasible": "reports that the model is infeasible",
    "unbounded": "reports that the model is unbounded",
    "infeasibleOrUnbounded": "reports that the model is infeasible or unbounded",
}


def target_name(reference: SolveSummary) -> str:
    """What the gaps are measured against, as it follows "the gap to"."""
    is_bound = measured_against(reference)[1]
    if reference.get("source") == "stated":
        return "the stated value"
    if "claim" in reference:
        solver = reference["engine"]
        return f"the bound that {solver} reports" if is_bound else f"the point of {solver}"
    return "the bound" if is_bound else "the optimum"


def reference_lines(reference: SolveSummary) -> list[str]:
    """The outcome of the reference, in a few sentences."""
    if "claim" in reference:
        return [_solver_text(reference, reference["claim"])]
    if reference.get("source") == "stated":
        return [
            f"Stated reference: {reference['objective']:.9g}. swarmgap has not verified it, and "
            "an answer may beat it."
        ]
    if reference.get("source") == "none":
        return ["No reference was asked for, so there are objectives but no gaps."]
    return solve_lines(reference)


def _solver_text(reference: SolveSummary, claim: Claim) -> str:
    solver, objective, bound = reference["engine"], reference["objective"], claim["bound"]
    ending = _ENDINGS.get(reference["stopped"]) or _TERMINATIONS.get(
        claim["termination"], f"ended with the condition {claim['termination']}"
    )
    text = f"Reference: the solver {solver} {ending} ({duration(reference['seconds'])})."
    if objective is not None:
        text += f" Its point has the objective {objective:.6g}, and passes swarmgap's check."
    elif reference.get("worst_constraint"):
        text += f" Its point violates {reference['worst_constraint']}."
    else:
        text += " It gave no point."
    if bound is not None:
        side = "below" if reference["sense"] == "minimize" else "above"
        return (
            f"{text} According to {solver}, no solution is {side} "
            f"{safe_bound(bound, reference['sense'])}; swarmgap has not verified that bound."
        )
    if objective is not None:
        return f"{text} There is no bound, so an answer may beat it."
    return text + " swarmgap has not verified its claim." * (claim["termination"] in _TERMINATIONS)
