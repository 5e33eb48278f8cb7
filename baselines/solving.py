"""Exact solves and relaxation bounds: choose an engine, then check what it claims."""

from __future__ import annotations

from dataclasses import replace
from math import inf

import numpy as np

from swarmgap.baselines.grids import with_plain_integers
from swarmgap.baselines.linear import solve_linear
from swarmgap.baselines.outcome import Outcome, Progress, Task
from swarmgap.baselines.solution import ABS_GAP, REL_GAP, Solution, Status
from swarmgap.baselines.tree import branch_and_bound
from swarmgap.model.arrays import Floats
from swarmgap.model.clock import Clock
from swarmgap.model.errors import SolverError, UnsupportedModelError
from swarmgap.model.problem import Answer, Problem
from swarmgap.model.program.analysis import first_nonconvex, objective_sizes
from swarmgap.model.program.tightening import implied_bounds

_RELAXATION_GAP = 1e-7
_TOLERANCE_GAIN = 1e-3
"""More than a point can gain on a true bound by using up its tolerances."""


def solve_exact(
    problem: Problem,
    clock: Clock,
    *,
    rel_gap: float | None = None,
    abs_gap: float | None = None,
    start: Answer | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The optimum, or the best point and a valid bound when the clock expires."""
    began = clock.elapsed
    task = Task(
        clock,
        REL_GAP if rel_gap is None else rel_gap,
        ABS_GAP * problem.scale if abs_gap is None else abs_gap,
        progress=progress,
    )
    start = start if start is not None and start.feasible else None
    engine, outcome = _run_engine(problem, task, start)

    points = [None if outcome.point is None else problem.assess(outcome.point), start]
    answers = [answer for answer in points if answer is not None and answer.feasible]
    # The engine's own point comes first: the start may owe its lead to the tolerances.
    answer = min(answers, key=lambda a: -inf if _proves(outcome, a, task) else a.cost, default=None)
    status: Status
    if answer is None:
        status = "infeasible" if outcome.bound == inf else "unknown"
    elif outcome.unbounded:
        status = "unbounded"
    else:
        _check_consistent(problem, engine, outcome.bound, answer.cost)
        status = "optimal" if _proves(outcome, answer, task) else "feasible"
    unproven = status in ("feasible", "unknown") and outcome.stopped == "finished"
    return Solution(
        status,
        "numerical_trouble" if unproven else outcome.stopped,
        engine,
        clock.elapsed - began,
        answer,
        min(outcome.bound, answer.cost if answer else inf),
        outcome.nodes,
        start is not None,
        outcome.notes,
    )


def solve_relaxation(problem: Problem, clock: Clock, progress: Progress | None = None) -> Solution:
    """A bound from the model with every variable continuous. It never says ``optimal``."""
    relaxed = Problem(problem.written.relaxed(), problem.reduced.relaxed(), problem.lifts)
    solution = solve_exact(relaxed, clock, rel_gap=_RELAXATION_GAP, progress=progress)
    if solution.status == "infeasible":
        return solution
    if solution.status == "unbounded" and problem.written.variables.discrete.any():
        note = "The relaxation is unbounded, so the model is unbounded or infeasible."
        return replace(solution, status="unknown", answer=None, notes=(*solution.notes, note))
    if solution.status == "unbounded":
        return solution
    return replace(solution, status="relaxed" if solution.bound > -inf else "unknown")


def _run_engine(problem: Problem, task: Task, start: Answer | None) -> tuple[str, Outcome]:
    """The engine's name and its outcome, whose point holds the search variables."""
    lower, upper = problem.written.variables.attainable
    if np.any(lower > upper + 1e-12 * np.abs(upper)):
        return "inspection", Outcome(None, inf)
    if not len(problem.reduced.variables):
        only = problem.assess(np.zeros(0))
        return "inspection", Outcome(only.point, only.cost if only.feasible else inf)

    if problem.written.is_linear:
        engine, solve, program = "highs", solve_linear, problem.written
        known, columns = start.full_point if start else None, problem.search_columns
    else:
        engine, solve, program = "branch-and-bound", branch_and_bound, problem.reduced
        known, columns = start.point if start else None, np.arange(len(program.variables))
    program = with_plain_integers(program)
    box = implied_bounds(program)
    if part := first_nonconvex(program, *box):
        raise UnsupportedModelError(
            f"No rule proves {part} convex, so no bound can be proven. The heuristics still work."
        )
    outcome = solve(program, *box, replace(task, start=_if_whole(known, len(program.variables))))
    return engine, replace(outcome, point=None if outcome.point is None else outcome.point[columns])


def _if_whole(point: Floats | None, size: int) -> Floats | None:
    return point if point is not None and len(point) == size else None


def _proves(outcome: Outcome, answer: Answer, task: Task) -> bool:
    return answer.cost - outcome.bound <= task.slack(answer.cost)


def _check_consistent(problem: Problem, engine: str, bound: float, cost: float) -> None:
    if bound - cost > _TOLERANCE_GAIN * max(abs(cost), objective_sizes(problem.written)[-1]):
        sign = problem.written.sign
        raise SolverError(
            f"The engine {engine} claimed the bound {sign * bound:.9g}, but a feasible point has "
            f"the objective {sign * cost:.9g}, so no bound is reported. Rescale the model's "
            "largest and smallest numbers."
        )
