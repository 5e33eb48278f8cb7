"""The tables of a study."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from swarmgap.model.core.phrases import counted
from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.solves import ReferenceRecord
from swarmgap.reporting.records.studies import (
    MethodOnInstance,
    PairRecord,
    StudyMethod,
    StudyRecord,
)
from swarmgap.reporting.render import Table
from swarmgap.reporting.render.layout import duration, gap_text, safe_bound
from swarmgap.reporting.views.gaps.measure import gap_statistics_of
from swarmgap.reporting.views.gaps.sources import target_name

_Cells = Mapping[str, object]
"""One row of a table, by the header of each column."""

_REFERENCES = {"optimal": "proven optimum", "infeasible": "infeasible", "unbounded": "unbounded"}


def share(value: float) -> str:
    """A share in whole per cent. It is never rounded to 0% or 100%."""
    whole = f"{value:.0%}"
    if 0 < value < 1 and whole in ("0%", "100%"):
        return "<1%" if whole == "0%" else ">99%"
    return whole


class _Rounded(float):
    """A figure with its own text for readers. A CSV file still gets the number in full."""

    text: str


def _rounded(value: float, text: str) -> _Rounded:
    figure = _Rounded(value)
    figure.text = text
    return figure


def _gap(value: float | None, at_most: bool, absolute: bool = False) -> _Rounded | str:
    """The cell of a gap. One that reads "at most" is rounded up, so that it stays true."""
    return "infeasible" if value is None else _rounded(value, gap_text(value, absolute, at_most))


def _bound(value: float | None, sense: str) -> _Rounded | None:
    """The cell of a bound. A lower bound is rounded down, and an upper bound up."""
    return None if value is None else _rounded(value, safe_bound(value, sense))


_text = attrgetter("text")
_FORMATS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(("feasible share", "at target", "won", "tied", "lost"), share),
    **dict.fromkeys(("best", "median", "worst", "median gap", "median gap at most"), _text),
    **dict.fromkeys(("bound", "relaxation", "reference value"), _text),
    **dict.fromkeys(("time a run", "tuning", "proof time", "solver time"), duration),
    **dict.fromkeys(("mean rank", "A12", "r", "W", "t", "statistic"), "{:.2f}".format),
    **dict.fromkeys(("p", "p (Holm)"), "{:.2g}".format),
    "time ratio": "{:.3g}".format,
    "gain": "{:.2%}".format,
    "evaluations": "{:,.0f}".format,
}


def table_of_rows(name: str, title: str, caption: str, rows: Sequence[_Cells]) -> Table:
    """The table of these rows, without the columns that would be empty."""
    header = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    cells = [[row[key] for key in header] for row in rows]
    return Table(name, caption, header, cells, _FORMATS, title)


def ranked(record: StudyRecord) -> list[StudyMethod]:
    return sorted(record["methods"], key=lambda method: method["mean_rank"] or 0)


def overview(record: StudyRecord) -> Table:
    at_most = record["gap_is_upper_bound"]
    gap = "median gap" + " at most" * at_most
    rows = [
        {
            "method": method["name"],
            "mean rank": method["mean_rank"],
            "feasible share": method["feasible_share"],
            gap: _gap(method["median_gap"], at_most) if method["measure"] else None,
            "at target": method["target_share"],
            "evaluations": method["evaluations"],
            "time a run": method["seconds"],
            "tuning": method["tuning_seconds"],
            "version": method["version"],
        }
        for method in ranked(record)
    ]
    several = record["comparison"]["over"] == "instances"
    caption = (
        f"The methods, ranked on {'the median run of each instance' if several else 'each seed'}. "
        f"A run is at the target if it ends within {target(record)}. Infeasible runs rank last."
    )
    return table_of_rows("methods", "Methods", caption, rows)


def target(record: StudyRecord) -> str:
    return f"{100 * record['target']:g}% of {best_value(record)}"


def best_value(record: StudyRecord) -> str:
    is_proven = all(each["reference"]["status"] == "optimal" for each in record["instances"])
    return "the optimum" if is_proven else "the best known value"


def unproven_targets(record: StudyRecord) -> str | None:
    """What the gaps are measured against, if that is not swarmgap's own work on some instance."""
    references = [each["reference"] for each in record["instances"]]
    if not any("source" in reference for reference in references):
        return None
    names = set(map(target_name, references))
    is_one = len(names) == 1 and all(measured_against(each)[0] is not None for each in references)
    return names.pop() if is_one else "each instance's reference"


def _reference_name(reference: ReferenceRecord) -> str:
    if measured_against(reference)[0] is None:
        return _REFERENCES.get(reference["status"], "none")
    if "source" in reference:
        return target_name(reference).removeprefix("the ")
    return _REFERENCES.get(reference["status"], "bound")


def _reference_value(reference: ReferenceRecord) -> _Rounded | None:
    """The cell of a stated value, or of the point or the bound of the user's solver."""
    value, is_bound = measured_against(reference)
    if "source" not in reference or value is None:
        return None
    return _bound(value, reference["sense"]) if is_bound else _rounded(value, f"{value:.6g}")


def references(record: StudyRecord) -> Table:
    rows = [
        {
            "instance": instance["name"],
            "variables": instance["model"]["search_variables"],
            "reference": _reference_name(reference),
            "reference value": _reference_value(reference),
            "best known": instance["best_known"],
            "bound": _bound(reference["bound"], reference["sense"])
            if instance["gap_is_upper_bound"]
            else None,
            "relaxation": _bound(reference["relaxation"], reference["sense"]),
            "proof time": None if "source" in reference else reference["seconds"],
            "solver time": reference["seconds"] if "claim" in reference else None,
        }
        for instance in record["instances"]
        for reference in [instance["reference"]]
    ]
    caption = "Each instance, its search variables, and what its gaps are measured against."
    return table_of_rows("instances", "Instances", caption, rows)


def gaps(record: StudyRecord) -> Table:
    rows = [
        {
            "instance": instance["name"],
            "method": method["name"],
            "feasible": f"{method['feasible_runs']} of {method['runs']}",
            "failed": method["failed_runs"] or None,
            "best objective": method["best_objective"]
            if instance["reference"].get("source") == "none"
            else None,
            **_gap_cells(method, instance["gap_is_upper_bound"]),
            "mean rank": instance["comparison"]["mean_ranks"][method["name"]],
            "time a run": method["seconds"],
        }
        for instance in record["instances"]
        for method in instance["methods"]
    ]
    against = unproven_targets(record) or "the optimum"
    caption = f"The gaps to {against} over the seeds. An infeasible run counts as worst."
    if all(each["reference"].get("source") == "none" for each in record["instances"]):
        caption = "The runs over the seeds, which have no gap without a reference."
    return table_of_rows("gaps", "Gaps by instance", caption, rows)


def _gap_cells(method: MethodOnInstance, is_bound: bool) -> _Cells:
    measure, any_feasible = method["measure"], method["feasible_runs"] > 0
    absolute = measure == "abs_gap"
    values = gap_statistics_of(method, measure or "gap")
    words = ["absolute"] * absolute + ["at most"] * is_bound
    return {
        "gap is": (", ".join(words) or None) if measure and any_feasible else None,
        **{
            column: _gap(value, is_bound, absolute) if measure and method["runs"] else None
            for column, value in zip(("best", "median", "worst"), values, strict=True)
        },
    }


def pairs(record: StudyRecord) -> Table:
    comparison = record["comparison"]
    over = "the instances' medians" if comparison["over"] == "instances" else "the seeds"
    caption = (
        "The share of same-seed runs that a method won, tied and lost against another, and "
        "Vargha and Delaney's A12. The rank-biserial correlation r and p are those of Wilcoxon's "
        f"signed-rank test over {over}. The time ratio leaves out tuning."
    )
    return table_of_rows(
        "pairs", "Pairs of methods", caption, list(map(_pair, comparison["pairs"]))
    )


def pairs_by_instance(record: StudyRecord) -> Table:
    rows = [
        {"instance": instance["name"], **_pair(pair)}
        for instance in record["instances"]
        for pair in instance["comparison"]["pairs"]
    ]
    caption = "The same over the seeds of each instance, with Holm's correction within it."
    return table_of_rows("pairs-by-instance", "Pairs of methods by instance", caption, rows)


def t_tests(record: StudyRecord) -> Table | None:
    rows = [
        {
            "instance": instance["name"],
            "method": pair["first"],
            "against": pair["second"],
            "gain": test["gain"],
            "t": test["statistic"],
            "p": test["p_value"],
        }
        for instance in record["instances"]
        for pair in instance["comparison"]["pairs"]
        if (test := pair["t_test"])
    ]
    caption = (
        "By how much a method's mean objective is better than another's, with the two-sided "
        "paired t-test over the seeds. A pair with an infeasible run has no test. The p-values are "
        "not corrected for their number."
    )
    return table_of_rows("t-tests", "Paired t-tests", caption, rows) if rows else None


def _pair(pair: PairRecord) -> _Cells:
    return {
        "method": pair["first"],
        "against": pair["second"],
        "won": pair["won"],
        "tied": pair["tied"],
        "lost": pair["lost"],
        "A12": pair["a12"],
        "r": pair["rank_biserial"],
        "p": pair["p_value"],
        "p (Holm)": pair["p_holm"],
        "time ratio": pair["seconds_ratio"],
    }


def friedman(record: StudyRecord) -> Table | None:
    scopes = [(each["name"], each["comparison"]) for each in record["instances"]]
    if len(scopes) > 1:
        scopes.insert(0, ("all instances", record["comparison"]))
    rows = [
        {
            "on": name,
            "blocks": counted(test["blocks"], comparison["over"].removesuffix("s")),
            "methods": test["methods"],
            "statistic": test["statistic"],
            "W": test["kendall_w"],
            "p": test["p_value"],
        }
        for name, comparison in scopes
        if (test := comparison["friedman"])
    ]
    caption = "Friedman's test that the methods rank alike, with Kendall's W as its effect size."
    return table_of_rows("friedman", "Friedman's test", caption, rows) if rows else None
