"""A solution as Pyomo's newer interface reports it."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import Any

from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

from swarmgap._pyomo.loader import Loader
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import SwarmgapError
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


class _NotOptimal(NoOptimalSolutionError, SwarmgapError):  # type: ignore[misc]
    """Pyomo's error, and ours too."""


def pyomo_results(
    solver: Any,
    config: Any,
    compiled: CompiledModel,
    loader: Loader,
    clock: Clock,
    log: Listener,
) -> Any:
    solution, program = loader.solution, compiled.problem.original
    record = summarise_solution(compiled, solution, with_mandates=False)
    if config.tee:
        log(str(SolutionView(solution_record(compiled, solution, None, {}))))
    message = loader.why_no_point = " ".join(verdict(record).split())

    results = Results()
    results.termination_condition = _PROOFS.get(solution.status) or _STOPS.get(
        solution.stopped, TerminationCondition.unknown
    )
    if loader.get_number_of_solutions():
        results.solution_status = _POINTS[solution.status]
    results.incumbent_objective = record["objective"]
    results.objective_bound = program.sign * solution.bound
    results.solution_loader = loader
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
