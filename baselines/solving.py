"""Exact solves and relaxation bounds: the entry to all engines."""

from __future__ import annotations

from dataclasses import replace
from importlib import import_module
from math import inf

from swarmgap.baselines.attempts import ZERO_AIM, Attempts, gave_up
from swarmgap.baselines.core.blas import blas_threads
from swarmgap.baselines.core.claims import Gaps, award_status, refutes
from swarmgap.baselines.core.conditioning import rescaling_note, without_unstable_reductions
from swarmgap.baselines.core.engine import EngineResult, Log, Progress, SolveOptions
from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.core.trace import BoundTrace
from swarmgap.baselines.engines import EngineChoice, candidates
from swarmgap.baselines.highs.solver import one_thread
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.model.problem import CheckedPoint, Problem

_RELAXATION_GAP = 1e-7
"""The gap that a relaxation aims for. It counts as solved within the usual gap."""

_SEARCHES = ("active_set.search", "admm.canonicalization", "admm.search", "outer.search")
"""The modules that are slow to import, and that load SciPy's BLAS."""


def solve_exact(
    problem: Problem,
    clock: Clock,
    *,
    rel_gap: float | None = None,
    abs_gap: float | None = None,
    engine: EngineChoice = "auto",
    start: CheckedPoint | None = None,
    progress: Progress | None = None,
    threads: int = 1,
    log: Log | None = None,
) -> Solution:
    """The optimum, or the best point and a valid bound when the clock expires."""
    gaps = Gaps(REL_GAP if rel_gap is None else rel_gap, abs_gap)
    zero = ZERO_AIM * problem.zero if abs_gap is None else 0.0
    options = SolveOptions(
        clock, gaps.relative, abs_gap or 0.0, progress=progress, zero=zero, threads=threads, log=log
    )
    return _solve(problem, engine, options, gaps, start if start and start.feasible else None)


def solve_relaxation(
    problem: Problem,
    clock: Clock,
    progress: Progress | None = None,
    engine: EngineChoice = "auto",
    guess: Floats | None = None,
    threads: int = 1,
    log: Log | None = None,
) -> Solution:
    """A bound from the model with every variable continuous. It never says ``optimal``.

    ``guess`` holds all variables as written, and is used if it is feasible for the relaxation.
    """
    original, relaxed = problem.original, problem.relaxed()
    options = SolveOptions(
        clock,
        _RELAXATION_GAP,
        0.0,
        progress=progress,
        zero=ZERO_AIM * problem.zero,
        threads=threads,
        log=log,
    )
    start = None if guess is None else relaxed.check_reduced(guess[relaxed.search_columns])
    solution = _solve(
        relaxed, engine, options, Gaps(REL_GAP), start if start and start.feasible else None
    )
    answer = _restated(solution.answer, problem)
    if solution.status == "unbounded" and not original.is_continuous:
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
    answers = [solution.answer] if solution.answer and solution.cost is not None else []
    if answers and refutes(problem, answers[0], bound):
        return solution
    awarded = award_status(
        problem, solution.engine, EngineResult(None, bound), answers, Gaps(REL_GAP)
    )
    stopped = "finished" if awarded.status == "optimal" else solution.stopped
    return replace(solution, status=awarded.status, stopped=stopped, bound=awarded.bound)


def _solve(
    problem: Problem,
    engine: EngineChoice,
    options: SolveOptions,
    gaps: Gaps,
    start: CheckedPoint | None,
) -> Solution:
    if not (problem.original.is_linear and problem.original.is_continuous):
        with options.clock.paused():  # An import is no part of the time that a solve reports.
            for name in _SEARCHES:
                import_module(f"swarmgap.baselines.{name}")
    began, history = options.clock.elapsed, BoundTrace(options)
    options = replace(options, progress=history.record)
    stable = without_unstable_reductions(problem)
    attempts = Attempts(stable, options, gaps, _restated(start, stable), _solve_subproblem)
    with one_thread(), blas_threads(options.threads):
        solution = attempts.by_engines(candidates(engine))
    solution = replace(solution, answer=_restated(solution.answer, problem))
    if gave_up(solution) and (note := rescaling_note(problem.original)):
        solution = replace(solution, notes=(*solution.notes, note))
    if attempts.choice_note and solution.status not in ("infeasible", "unbounded"):
        solution = replace(solution, notes=(*solution.notes, attempts.choice_note))
    solution = replace(
        solution, seconds=options.clock.elapsed - began, warm_started=start is not None
    )
    return replace(solution, history=history.ending_in(solution))


def _restated(answer: CheckedPoint | None, problem: Problem) -> CheckedPoint | None:
    """The same point of the model, with the search variables of ``problem``."""
    return answer and replace(answer, point=answer.full_point[problem.search_columns])


def _solve_subproblem(
    problem: Problem, options: SolveOptions, start: CheckedPoint | None
) -> Solution:
    return _solve(problem, "auto", options, Gaps(options.rel_gap, options.abs_gap), start)
