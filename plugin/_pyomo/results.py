"""A solution as Pyomo's newer interface reports it."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoOptimalSolutionError,
    NoReducedCostsError,
    NoSolutionError,
)

from swarmgap.baselines.core.solution import Solution
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import SwarmgapError
from swarmgap.model.translation.walk import load_values
from swarmgap.reporting.views.solutions import SolutionView, verdict
from swarmgap.reporting.workflows.core.describing import summarise_solution
from swarmgap.reporting.workflows.core.progress import Listener
from swarmgap.reporting.workflows.core.solve import Searched, solution_record

# Only a proof may map to convergenceCriteriaSatisfied: Pyomo reads that as "optimal".
_PROOFS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
}
_STOPS = {
    "time_limit": TerminationCondition.maxTimeLimit,
    "interrupted": TerminationCondition.interrupted,
    "max_iterations": TerminationCondition.iterationLimit,
    "max_evaluations": TerminationCondition.iterationLimit,
    "stalled": TerminationCondition.iterationLimit,
    "gap_limit": TerminationCondition.iterationLimit,
    "engine_limit": TerminationCondition.iterationLimit,
    "numerical_trouble": TerminationCondition.minStepLength,
    "solver_failed": TerminationCondition.error,
}
_POINTS = {
    "optimal": SolutionStatus.optimal,
    "feasible": SolutionStatus.feasible,
    "relaxed": SolutionStatus.unknown,
}


class _NoSolution(NoSolutionError, SwarmgapError):  # type: ignore[misc]
    """Pyomo's error, and ours too."""


class _NotOptimal(NoOptimalSolutionError, SwarmgapError):  # type: ignore[misc]
    """Pyomo's error, and ours too."""


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, values: list[tuple[Any, Any]] | None, why_none: str) -> None:
        self._pyomo_model, self._values, self._why_none = model, values, why_none

    def get_number_of_solutions(self) -> int:
        return int(self._values is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return ComponentMap(self._assignments(vars_to_load))

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        load_values(self._assignments(vars_to_load))

    def _assignments(self, wanted: Sequence[Any] | None) -> list[tuple[Any, Any]]:
        if self._values is None:
            raise _NoSolution(f"{self._why_none} To see the results, pass load_solutions=False.")
        if wanted is None:
            return self._values
        values = ComponentMap(self._values)
        return [(variable, values[variable]) for variable in wanted if variable in values]

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        raise NoDualsError("swarmgap reports no duals.")

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        raise NoReducedCostsError("swarmgap reports no reduced costs.")

    def load_import_suffixes(self) -> None:
        """There are none to load, but those of an earlier solve must not pass for ours."""
        self._collect_and_clear_import_suffixes()


def pyomo_results(
    solver: Any,
    config: Any,
    compiled: CompiledModel,
    solution: Solution,
    clock: Clock,
    log: Listener,
) -> Any:
    program, record = compiled.problem.original, summarise_solution(compiled, solution)
    if config.tee:
        log(str(SolutionView(solution_record(compiled, solution, None, {}))))
    message = " ".join(verdict(record).split())
    values = None
    if solution.status in _POINTS and solution.answer is not None:
        values = compiled.translation.assignments(solution.answer.full_point)

    results = Results()
    results.termination_condition = _PROOFS.get(solution.status) or _STOPS.get(
        solution.stopped, TerminationCondition.unknown
    )
    if values is not None:
        results.solution_status = _POINTS[solution.status]
    results.incumbent_objective = record["objective"]
    results.objective_bound = program.sign * solution.bound
    results.solution_loader = _Loader(compiled.model, values, message)
    results.solver_name, results.solver_version = solver.name, solver.version()
    results.solver_config, results.solver_log = config, message
    results.timing_info.start_timestamp = datetime.now(UTC) - timedelta(seconds=clock.elapsed)
    results.timing_info.wall_time = clock.elapsed
    for key in (
        "status",
        "stopped",
        "engine",
        "algorithm",
        "nodes",
        "evaluations",
        "worst_constraint",
    ):
        results.extra_info[key] = record[key]
    results.extra_info["most_violated"] = tuple(record.get("most_violated", {}).items())
    solves = solution.run.solves if isinstance(solution, Searched) else {}
    results.extra_info["lp_solves"], results.extra_info["nlp_solves"] = map(
        solves.get, ("lp", "nlp")
    )
    results.extra_info["warm_started"] = solution.warm_started
    results.extra_info["notes"] = tuple(dict.fromkeys([*compiled.notes, *solution.notes]))
    results.extra_info["size"] = (len(program.variables), len(program.rows))

    if config.raise_exception_on_nonoptimal_result and solution.status != "optimal":
        raise _NotOptimal(
            f"{message} To get such results, pass raise_exception_on_nonoptimal_result=False."
        )
    if config.load_solutions:
        results.solution_loader.load_solution()
    return results
