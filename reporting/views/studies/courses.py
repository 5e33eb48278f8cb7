"""The tables of a study's values by iteration, and before and after refinement."""

from __future__ import annotations

from typing import Literal

from swarmgap.reporting.records.studies import StudyRecord
from swarmgap.reporting.render import Table
from swarmgap.reporting.views.studies.tables import table_of_rows

_CAPTIONS = {
    "objective": "The best feasible objective that a run has evaluated after so many iterations: "
    "the median over the seeds. A run without a feasible point counts as worst.",
    "fitness": "The best penalised value after so many iterations: the median over the seeds. "
    "Each run has its own penalty weights, so methods with other weights cannot be compared.",
}


def by_iteration(record: StudyRecord, figure: Literal["objective", "fitness"]) -> Table | None:
    courses = {
        (instance["name"], method["name"]): {
            "end" if one["iteration"] is None else f"{one['iteration']:,}": (
                "infeasible" if one[figure] is None and figure == "objective" else one[figure]
            )
            for one in method["by_iteration"]
        }
        for instance in record["instances"]
        for method in instance["methods"]
        if method["by_iteration"]
    }
    if not courses:
        return None
    columns = max(courses.values(), key=len)
    rows = [
        {"instance": instance, "method": method, **{key: course.get(key) for key in columns}}
        for (instance, method), course in courses.items()
    ]
    title = f"{figure.capitalize()} by iteration"
    return table_of_rows(f"{figure}-by-iteration", title, _CAPTIONS[figure], rows)


def refinement(record: StudyRecord) -> Table | None:
    rows = [
        {
            "instance": instance["name"],
            "method": method["name"],
            "fitness before": run["before"]["fitness"],
            "fitness after": run["after"]["fitness"],
            "objective before": run["before"]["objective"],
            "objective after": run["after"]["objective"],
            "return before": run["before"]["expected_return"],
            "return after": run["after"]["expected_return"],
            "feasible after": run["feasible"],
        }
        for instance in record["instances"]
        for method in instance["methods"]
        if (run := method["refinement"])
    ]
    caption = (
        "The run with the best fitness, before and after its point was split and refined. "
        "The objective of an infeasible point may be better than the optimum."
    )
    return table_of_rows("refinement", "Refinement", caption, rows) if rows else None
