"""Exact solves and relaxation bounds: run an engine, then check what it claims."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from swarmgap.baselines.engines import SCIP, TREE, run_engine
from swarmgap.baselines.history import History
from swarmgap.baselines.nearest import nearest_exact
from swarmgap.baselines.outcome import Outcome, Progress, Task
from swarmgap.baselines.ratio import find_ratio
from swarmgap.baselines.scalarising import maximise_ratio
from swarmgap.baselines.solution import ABS_GAP, REL_GAP, Solution, Status
from swarmgap.model.arrays import Floats
from swarmgap.model.clock import Clock
from swarmgap.model.errors import SolverError, UnsupportedModelError
from swarmgap.model.problem import Answer, Problem
from swarmgap.model.program.analysis import objective_sizes

_RELAXATION_GAP = 1e-7
"""What a relaxation aims for. It counts as solved within the usual gap."""

_TOLERANCE_GAIN = 1e-4
"""More than a point can gain on a true bound by using up its tolerances."""


def solve_exact(
    problem: Problem,
    clock: Clock,
    *,
    rel_gap: float | None = None,
    abs_gap: float | None = None,
    engine: str = "auto",
    start: Answer | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The optimum, or the best point and a valid bound when the clock expires."""
    rel_gap = REL_GAP if rel_gap is None else rel_gap
    abs_gap = ABS_GAP * problem.scale if abs_gap is None else abs_gap
    task = Task(clock, rel_gap, abs_gap, progress=progress)
    return _solve(problem, engine, task, task, start if start and start.feasible else None)


def solve_relaxation(
    problem: Problem,
    clock: Clock,
    progress: Progress | None = None,
    engine: str = "auto",
    guess: Floats | None = None,
) -> Solution:
    """A bound from the model with every variable continuous. It never says ``optimal``.

    ``guess`` holds all variables as written, and is used if it is feasible for the relaxation.
    """
    written, relaxed = problem.written, problem.relaxed()
    goal = Task(clock, REL_GAP, ABS_GAP * problem.scale, progress=progress)
    start = None if guess is None else relaxed.assess(guess[relaxed.search_columns])
    start = start if start and start.feasible else None
    solution = _solve(relaxed, engine, replace(goal, rel_gap=_RELAXATION_GAP), goal, start)
    if answer := solution.answer:
        answer = replace(answer, point=answer.full_point[problem.search_columns])
    if solution.status == "unbounded" and not written.is_continuous:
        note = "The relaxation is unbounded, so the model is unbounded or infeasible."
        return replace(solution, status="unknown", answer=None, notes=(*solution.notes, note))
    if solution.status in ("infeasible", "unbounded"):
        return replace(solution, answer=None)
    return replace(
        solution, status="relaxed" if solution.bound > -inf else "unknown", answer=answer
    )


def with_bound(problem: Problem, solution: Solution, bound: float) -> Solution:
    """The solution under one more proven bound, with the status that the default gaps give it."""
    if bound <= solution.bound or solution.status in ("infeasible", "unbounded"):
        return solution
    goal = Task(Clock(), REL_GAP, ABS_GAP * problem.scale)
    start = solution.answer if solution.cost is not None else None
    judged = _judged(problem, solution.engine, Outcome(None, bound), goal, start)
    stopped = "finished" if judged.status == "optimal" else solution.stopped
    return replace(solution, status=judged.status, stopped=stopped, bound=judged.bound)


def _solve(problem: Problem, engine: str, task: Task, goal: Task, start: Answer | None) -> Solution:
    """Where the chosen engine gives up with time to spare, SCIP goes on from there."""
    began, history = task.clock.elapsed, History(task)
    task = replace(task, progress=history.record)
    if (by_ratio := _by_ratio(problem, engine, task, start)) is not None:
        name, outcome = by_ratio
        solution = _judged(problem, name, outcome, goal, start)
        if outcome.unbounded:  # by a point that meets the constraints, but has no ratio
            solution = replace(solution, status="unbounded", stopped="finished")
    else:
        name, outcome = run_engine(problem, engine, task, start)
        solution = _judged(problem, name, outcome, goal, start)
        gave_up = solution.stopped in ("numerical_trouble", "solver_failed")
        if gave_up and engine == "auto" and name != SCIP and task.rel_gap >= _RELAXATION_GAP:
            try:
                name, second = run_engine(problem, SCIP, task, solution.answer)
            except UnsupportedModelError:
                second = outcome
            second = replace(second, bound=max(second.bound, outcome.bound))
            solution = _judged(problem, name, second, goal, solution.answer)
    solution = replace(solution, seconds=task.clock.elapsed - began, warm_started=start is not None)
    return replace(solution, history=history.ending_in(solution))


def _by_ratio(
    problem: Problem, engine: str, task: Task, start: Answer | None
) -> tuple[str, Outcome] | None:
    """The engine is named SCIP if any of the weighted sums went there."""
    if engine not in ("auto", TREE) or (ratio := find_ratio(problem.written)) is None:
        return None
    used = set()

    def solve(weighted: Problem, task: Task, start: Answer | None) -> Solution:
        solution = _solve(weighted, "auto", task, task, start)
        used.add(solution.engine)
        return solution

    outcome = maximise_ratio(problem, ratio, task, start, solve)
    return None if outcome is None else (SCIP if SCIP in used else TREE, outcome)


def _judged(
    problem: Problem, engine: str, outcome: Outcome, task: Task, start: Answer | None
) -> Solution:
    """The status that the outcome earns once its point is checked on the model as written."""
    found = None if outcome.point is None else problem.assess(outcome.point)
    if found is not None and not found.feasible:
        found = nearest_exact(problem, found.point)

    def proven(answer: Answer) -> bool:
        return task.proves(outcome.bound, answer.cost)

    # The engine's own point comes first: the start may owe its lead to the tolerances.
    answers = [answer for answer in (found, start) if answer is not None]
    answer = min(answers, key=lambda a: -inf if proven(a) else a.cost, default=None)
    status: Status
    if answer is None:
        status = "infeasible" if outcome.bound == inf else "unknown"
    elif outcome.unbounded:
        status = "unbounded"
    else:
        _check_consistent(problem, engine, outcome.bound, min(a.cost for a in answers))
        status = "optimal" if proven(answer) else "feasible"
    unproven = status in ("feasible", "unknown") and outcome.stopped == "finished"
    return Solution(
        status,
        "numerical_trouble" if unproven else outcome.stopped,
        engine,
        0.0,
        answer,
        min(outcome.bound, answer.cost if answer else inf),
        outcome.nodes,
        notes=outcome.notes,
    )


def _check_consistent(problem: Problem, engine: str, bound: float, cost: float) -> None:
    if bound - cost > _TOLERANCE_GAIN * max(abs(cost), objective_sizes(problem.written)[-1]):
        sign = problem.written.sign
        claim = "infeasibility" if bound == inf else f"the bound {sign * bound:.9g}"
        raise SolverError(
            f"The engine {engine} claimed {claim}, but a feasible point has the objective "
            f"{sign * cost:.9g}, so no bound is reported. Rescale the model's largest and "
            "smallest numbers."
        )
