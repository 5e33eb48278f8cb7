"""A reference from the user's own Pyomo solver. Its point is checked, and the rest is its claim."""

from __future__ import annotations

import copy
import sys
from collections import deque
from dataclasses import replace
from math import isclose

import numpy as np

from swarmgap.baselines.core.claims import Gaps, refutes
from swarmgap.baselines.core.pyomo_solvers import PyomoSolver, Reported
from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.highs.nearest import nearest_exact
from swarmgap.baselines.highs.solver import one_thread
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock, interrupted
from swarmgap.model.core.forking import ForkDied, in_fork, is_overdue
from swarmgap.model.core.tolerances import REL_GAP, TOLERANCE_GAIN
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.reporting.records.solves import Claim, ReferenceRecord
from swarmgap.reporting.workflows.answers.catalogue import Catalogue
from swarmgap.reporting.workflows.answers.completion import complete, snapped_within_tolerance
from swarmgap.reporting.workflows.core.describing import describe_solution
from swarmgap.reporting.workflows.core.progress import Listener, Ticker

_FAILURES = ("error", "solverFailure", "internalSolverError", "licensingProblems", "invalidProblem")
_WITHOUT_OPTIMUM = ("infeasible", "unbounded", "infeasibleOrUnbounded")
_STOPS = {
    "maxTimeLimit": "time_limit",
    **dict.fromkeys(("maxIterations", "maxEvaluations"), "engine_limit"),
    **dict.fromkeys(("userInterrupt", "resourceInterrupt"), "interrupted"),
    **dict.fromkeys(_FAILURES, "solver_failed"),
}
_REPAIR_RADIUS = 1e-4
"""The share of its size by which a value may move to make up for the solver's tolerances."""


def solver_reference(
    compiled: CompiledModel, solver: PyomoSolver, clock: Clock, ticker: Ticker, log: Listener | None
) -> tuple[ReferenceRecord, list[str]]:
    """The record of a solve by the user's solver, and its notes. A crash is a record too."""
    problem, name = compiled.problem, solver.name
    reported = Reported("userInterrupt")
    if not interrupted():
        reported = _solve(compiled, solver, clock, ticker, log)
    if reported.termination == "error" and (interrupted() or is_overdue(clock)):
        # Some solvers report an error at SIGINT. Their point may still pass the check.
        cause = "userInterrupt" if interrupted() else "maxTimeLimit"
        reported = Reported(cause, values=reported.values)
    stopped = _STOPS.get(reported.termination, "finished")
    if stopped == "interrupted" and clock.expired() == "time_limit":
        stopped = "time_limit"
    notes = []
    if reported.failure:
        notes.append(
            f"{name} failed: {reported.failure}. See its log with tee, or use another reference."
        )
    answer = given = None
    if reported.values is not None:
        given = _filled(compiled, np.array(reported.values))
        answer = _checked(problem, given, name, notes)

    sign, bound = problem.original.sign, reported.bound
    if reported.termination in (*_FAILURES, *_WITHOUT_OPTIMUM):
        bound = None
    if bound is not None and (fault := _bound_fault(problem, reported, bound, given, answer)):
        notes.append(f"The bound {bound:.9g} that {name} reports is not used: {fault}.")
        bound = None
    is_feasible = answer is not None and answer.feasible
    closes_gap = False
    if answer is not None and is_feasible and bound is not None:
        closes_gap = bool(Gaps(REL_GAP).proves(problem, answer, sign * bound))
    claim: Claim = {"termination": reported.termination, "bound": bound, "closes_gap": closes_gap}
    solution = Solution("unknown", stopped, name, clock.elapsed, answer)
    record = describe_solution(
        compiled, replace(solution, status="feasible") if is_feasible else solution
    )
    return {**record, "nodes": None, "relaxation": None, "source": "solver", "claim": claim}, notes


def _solve(
    compiled: CompiledModel, solver: PyomoSolver, clock: Clock, ticker: Ticker, log: Listener | None
) -> Reported:
    """Solve in a fork, or where that is not safe on a copy. The model is left alone."""
    model, variables = compiled.model, compiled.translation.variables
    settings = compiled.problem.original.sign, clock.limit, log is not None
    last_line: deque[str] = deque(maxlen=1)

    def note(line: str) -> None:
        last_line.extend(filter(None, [line.strip()]))
        if log:
            log(line)

    with one_thread():  # This also ends the threads of HiGHS, which a fork would wait for in vain.
        if sys.platform != "linux":
            return solver.solve(*copy.deepcopy((model, variables)), *settings)
        try:
            return in_fork(
                lambda: solver.solve(model, variables, *settings),
                clock,
                note,
                lambda: ticker(f"solving with {solver.name}"),
            )
        except ForkDied as death:
            if (status := death.args[0]) is None:
                return Reported("userInterrupt" if interrupted() else "maxTimeLimit")
            said = f", after printing {last_line[0][:200]!r}" if last_line else ""
            return Reported("error", failure=f"its process died with the status {status}{said}")


def _filled(compiled: CompiledModel, values: Floats) -> Floats:
    """The values of all columns, of which the solver may not have seen some.

    The user's variables then get the value nearest to zero. Those that state the model's logic
    follow from the rest.
    """
    problem = compiled.problem
    nearest_zero = np.clip(0.0, *problem.original.variables.attainable)
    is_ours = np.array([variable is None for variable in compiled.translation.variables], bool)
    values = np.where(np.isnan(values) & ~is_ours, nearest_zero, values)
    if is_ours.any():
        values = snapped_within_tolerance(problem, values)
        values = complete(
            problem, values, np.zeros(len(values)), Catalogue(compiled), []
        ).full_point
    return np.where(np.isnan(values), nearest_zero, values)


def _checked(problem: Problem, given: Floats, name: str, notes: list[str]) -> CheckedPoint:
    """The solver's point, repaired if it misses a constraint by no more than solvers do."""
    answer = problem.check_either(point := given[problem.search_columns], given)
    if answer.feasible:
        return answer
    missed = f"{answer.worst_constraint} by {answer.worst_violation:.3g}"
    radius = _REPAIR_RADIUS * np.maximum(np.abs(point), problem.reduced.variables.unit)
    if np.isfinite(point).all() and (repaired := nearest_exact(problem, point, radius)):
        notes.append(f"The point of {name} misses {missed}. The nearest feasible point is used.")
        return repaired
    notes.append(
        f"The point of {name} is not used, since it violates {missed}. The solver may have been "
        "cut short, have wide tolerances, or ignore a part of the model, such as a disjunction."
    )
    return answer


def _bound_fault(
    problem: Problem,
    reported: Reported,
    bound: float,
    given: Floats | None,
    answer: CheckedPoint | None,
) -> str | None:
    """Why the solver's own point shows its bound to be wrong, if it does."""
    if given is None or answer is None:
        return None
    sign = problem.original.sign
    if answer.feasible and refutes(problem, answer, sign * bound):
        return f"its own point has the objective {sign * answer.cost:.9g}"
    objective = sign * problem.check(given).cost
    slack = TOLERANCE_GAIN * problem.scale
    if reported.objective is None or not np.isfinite(objective):
        return None
    if isclose(reported.objective, objective, rel_tol=TOLERANCE_GAIN, abs_tol=slack):
        return None
    return f"it gives its point the objective {reported.objective:.9g}, which is {objective:.9g}"
