"""The text and the files of one solve."""

from __future__ import annotations

from collections.abc import Mapping

from swarmgap.model.core.phrases import counted
from swarmgap.model.program.program import Sense
from swarmgap.model.translation.naming import HELPER
from swarmgap.reporting.records.documents import Context
from swarmgap.reporting.records.solves import SolutionRecord, SolveSummary
from swarmgap.reporting.render.files import as_csv
from swarmgap.reporting.render.layout import (
    columns,
    duration,
    gap_text,
    joined,
    paragraph,
    percent,
    rest_line,
    safe_bound,
)
from swarmgap.reporting.render.result import TextResult
from swarmgap.reporting.views.holdings import holdings_text

SOLUTION_FILE = "solution.json"

_MOST_VALUES = 60
_ENGINES = {
    "highs": "HiGHS",
    "scip": "SCIP",
    "admm": "ADMM",
    "dinkelbach": "Dinkelbach",
    "monotone": "monotone transformation",
    "outer-approximation": "outer approximation",
}
_STOPS = {
    "time_limit": "the time limit ended the work",
    "interrupted": "the work was interrupted",
    "numerical_trouble": "the solver could not close the gap",
    "gap_limit": "the gap that was asked for ended the work",
    "engine_limit": "a limit among the engine's options ended the work",
    "solver_failed": "the solver failed",
    "max_iterations": "it used up its iterations",
    "max_evaluations": "it used up its evaluations",
    "stalled": "it stopped improving",
}


class SolutionView(TextResult[SolutionRecord]):
    """One solve, which saves ``solution.json``, ``solution.txt`` and ``solution.csv``."""

    _stem = "solution"

    def _text(self) -> str:
        record = self._document
        return joined(model_line(record, record["sense"]), verdict(record), point_text(record))

    def _extra_files(self) -> dict[str, str]:
        record = self._document
        header = ["asset", "weight"] if "weights" in record else ["variable", "value"]
        return {"solution.csv": as_csv(header, record.get("weights", record["values"]).items())}


def model_line(record: Context, sense: Sense) -> str:
    size, options = record["model"], record["provenance"]["options"]
    goal = sense.replace("ze", "se")
    if "assets" in size:
        periods = size["periods"]
        data = f"over {periods:,} periods" if periods else "with a given mean and covariance"
        kind = options["objective"] or "model's own"
        return (
            f"Portfolio of {counted(size['assets'], 'asset')} {data}; {goal} the {kind} objective."
        )
    return (
        f"Model of {counted(size['variables'], 'variable')} and "
        f"{counted(size['constraints'], 'constraint')}; {goal} the objective."
    )


def verdict(result: SolveSummary) -> str:
    """The outcome of a solve, in a sentence or two."""
    return "\n".join(map(paragraph, solve_lines(result)))


def solve_lines(result: SolveSummary) -> list[str]:
    status, objective, bound = result["status"], result["objective"], result["bound"]
    work = f"{_solver_name(result)}, {duration(result['seconds'])}"
    if result["warm_started"]:
        work += ", started from a known point"
    why = _STOPS.get(result["stopped"], "the work ended")
    limit = bound_clause(result).capitalize()
    if status == "optimal":
        text = f"Proven optimum: {objective:.6g} ({work})."
    elif status == "relaxed":
        early = "" if result["stopped"] == "finished" else f" It is not final: {why}."
        text = f"Relaxation bound: {bound_clause(result)} ({work}).{early}"
    elif status == "infeasible":
        text = f"Proven infeasible ({work}).\n{result['why_infeasible']}"
    elif status == "unbounded":
        text = f"Unbounded: the objective improves without end ({work}). Bound the variables."
    elif result["stopped"] == "black_box":
        text = "There is no bound, because the model calls an external function: a black box."
    elif status == "feasible":
        text = (
            f"Best found: {objective:.6g} ({work}). It is feasible but not proven optimal: {why}."
        )
        if bound is not None:
            gap = percent(result["gap"], up=True)
            if result["gap"] is None and result["abs_gap"] is not None:
                gap = gap_text(result["abs_gap"], absolute=True, at_most=True)
            text += f" {limit}, so its gap is at most {gap}."
    else:
        text = f"No feasible point was found ({work}): {why}. That does not prove that none exists."
        if result.get("worst_constraint"):
            text += f" The best point violates {result['worst_constraint']}."
        if missed := result.get("most_violated"):
            text += f" The largest violations are {violation_list(missed)}."
        text += f" {limit}." if limit else ""
    return text.split("\n", 1) + _certificate_lines(result)


def _certificate_lines(result: SolveSummary) -> list[str]:
    if (certificate := result.get("certificate")) is None:
        return []
    path, claim = certificate["path"], "there is no feasible point"
    if certificate["bound"] is not None:
        claim = bound_clause({**result, "bound": certificate["bound"]})
    elif not certificate["infeasible"]:
        return [f"The certificate {path} proves no bound."]
    text = f"The certificate {path} claims that {claim}. swarmgap verify checks it."
    if certificate["verified"]:
        text = f"Verified in exact arithmetic, from the certificate {path}: {claim}."
    if certificate["kind"] == "program":
        text += " It states the reduced program, and does not prove that reduction."
    return [text]


def violation_list(missed: Mapping[str, float | None]) -> str:
    """Rows with the amounts by which they are missed, in the given order."""
    return ", ".join(
        f"{name} (undefined)" if size is None else f"{name} by {size:.3g}"
        for name, size in missed.items()
    )


def _solver_name(result: SolveSummary) -> str:
    """The family of the engine and, if the family has several, the algorithm that ran."""
    names = dict.fromkeys(filter(None, [result["engine"], result.get("algorithm")]))
    return " by ".join(_ENGINES.get(name, name) for name in names)


def bound_clause(result: SolveSummary) -> str:
    """The proven bound as a clause, which is empty if there is no bound."""
    if result["bound"] is None:
        return ""
    better = "below" if result["sense"] == "minimize" else "above"
    return f"no solution is {better} {safe_bound(result['bound'], result['sense'])}"


def point_text(result: SolveSummary) -> str:
    """The holdings of a portfolio, or the values of any other model."""
    if not result["values"]:
        return ""
    fractional = result["status"] == "relaxed"
    if "weights" in result:
        return holdings_text(result, fractional)
    own = {name: value for name, value in result["values"].items() if HELPER not in name}
    cells = [(name, f"{value:.6g}") for name, value in own.items() if value]
    title = "Values of the relaxation" if fractional else "Values"
    if not cells:
        return f"{title}: all zero."
    title += " other than zero" * (len(cells) < len(own))
    return f"{title}:\n{columns(cells[:_MOST_VALUES])}{rest_line(_MOST_VALUES, len(cells))}"
