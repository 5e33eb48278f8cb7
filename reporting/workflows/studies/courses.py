"""The course of a method's runs on one instance: by iteration, and through their refinement."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence

from swarmgap.model.compiled import CompiledModel
from swarmgap.model.penalized.trace import is_checkpoint
from swarmgap.reporting.records.field_checks import is_number, or_null, table_of
from swarmgap.reporting.records.gaps import spread
from swarmgap.reporting.records.runs import RunCheckpoints
from swarmgap.reporting.records.studies import IterationMedians, Refinement
from swarmgap.reporting.records.study_store import StoredRun
from swarmgap.reporting.workflows.core.run_history import expected_return
from swarmgap.reporting.workflows.studies.jobs import check_stored_point


def by_iteration(runs: Sequence[StoredRun], failed: int, sign: float) -> list[IterationMedians]:
    """The medians at each checkpoint that a run reached, and then at the end of the runs.

    A run that has ended keeps its last values, and the ``failed`` runs count as worst. The list is
    empty if a run was stored without checkpoints, as all runs of the first release were.
    """
    if not runs or any("by_iteration" not in run for run in runs):
        return []
    courses = [run["by_iteration"] for run in runs]
    reached = {k for course in courses for k in course["iterations"] if is_checkpoint(k)}
    return [_medians(courses, iteration, failed, sign) for iteration in [*sorted(reached), None]]


def _medians(
    courses: Sequence[RunCheckpoints], iteration: int | None, failed: int, sign: float
) -> IterationMedians:
    costs: list[float | None] = [None] * failed
    fitness = costs.copy()
    for course in courses:
        place = -1 if iteration is None else bisect_right(course["iterations"], iteration) - 1
        objective = course["objective"][place]
        costs.append(None if objective is None else sign * objective)
        fitness.append(course["fitness"][place])
    cost = spread(costs)[1]
    return {
        "iteration": iteration,
        "feasible_runs": len(costs) - costs.count(None),
        "objective": None if cost is None else sign * cost,
        "fitness": spread(fitness)[1],
    }


def refinement(runs: Sequence[StoredRun], compiled: CompiledModel) -> Refinement | None:
    """The run with the best fitness before and after its last refinement, if it has one."""
    # A user's own method may store anything under this name.
    is_figures = table_of(or_null(is_number))
    refined = [
        run
        for run in runs
        if run["fitness"] is not None and is_figures(run.get("before_refinement"))
    ]
    if not refined:
        return None
    run = min(refined, key=lambda run: run["fitness"] or 0.0)
    before, point = run["before_refinement"], check_stored_point(compiled, run["values"])
    return {
        "seed": run["seed"],
        "feasible": run["feasible"],
        "before": {
            "fitness": before.get("fitness"),
            "objective": before.get("objective"),
            "expected_return": before.get("expected_return"),
        },
        "after": {
            "fitness": run["fitness"],
            "objective": run["objective"],
            "expected_return": expected_return(compiled, point),
        },
    }
