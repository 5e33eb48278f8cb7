"""One answer for a model: exact, relaxed or from a heuristic.

The heuristics are slow to import, and an exact solve does without them.
"""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from swarmgap.baselines.core.claims import Gaps
from swarmgap.baselines.core.engine import Progress
from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.engines import EngineChoice
from swarmgap.baselines.solving import solve_exact, solve_relaxation, with_bound
from swarmgap.baselines.warm_starts import completed_start
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock, gentle_interrupt
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.model.problem import CheckedPoint
from swarmgap.model.program.black_box import refuse_black_box
from swarmgap.reporting.records.documents import FORMAT, Options
from swarmgap.reporting.records.runs import RunDetails
from swarmgap.reporting.records.solves import SolutionRecord
from swarmgap.reporting.workflows.core.describing import (
    describe_bound_history,
    describe_context,
    summarise_solution,
)
from swarmgap.reporting.workflows.core.infeasibility import explained
from swarmgap.reporting.workflows.core.progress import Listener, Ticker

if TYPE_CHECKING:
    from swarmgap.baselines.certificates.certifying import Certifier
    from swarmgap.heuristics.core.limits import RunLimits
    from swarmgap.heuristics.registry import Method
    from swarmgap.heuristics.runs import Run

CertificatePath = str | os.PathLike[str] | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Searched(Solution):
    """A heuristic's solution, with the run that found it."""

    run: Run


def prove(
    compiled: CompiledModel,
    clock: Clock,
    *,
    rel_gap: float | None = None,
    abs_gap: float | None = None,
    engine: EngineChoice = "auto",
    warmstart: bool = False,
    completes_start: bool = False,
    progress: Listener | None = None,
    threads: int = 1,
    log: Listener | None = None,
    certificate: CertificatePath = None,
) -> Solution:
    """The proven optimum. With ``warmstart``, the solve starts from the model's present values.

    With ``completes_start``, a smaller solve completes values that are partial or infeasible.
    """
    refuse_black_box(compiled.problem.original.graph)
    problem, start = compiled.problem, None
    certifier = certifier_for(compiled, certificate, engine)
    tell = Ticker(progress).of_solver("proving the optimum", problem.original.sign)
    with gentle_interrupt():
        if warmstart:
            allowed = clock if completes_start else Clock(0)
            start = completed_start(problem, compiled.present_values(), allowed)
        return solve_to_optimality(
            compiled,
            clock,
            start,
            None,
            tell,
            engine=engine,
            rel_gap=rel_gap,
            abs_gap=abs_gap,
            threads=threads,
            log=log,
            certifier=certifier,
        )


def certifier_for(
    compiled: CompiledModel, path: CertificatePath, engine: EngineChoice
) -> Certifier | None:
    """The writer of a certificate, if one is asked for. It refuses a model that can have none."""
    if path is None:
        return None
    from swarmgap.baselines.certificates.certifying import Certifier

    return Certifier(compiled, path, engine)


def solve_to_optimality(
    compiled: CompiledModel,
    clock: Clock,
    start: CheckedPoint | None,
    relaxed: Solution | None,
    progress: Progress | None,
    *,
    engine: EngineChoice = "auto",
    rel_gap: float | None = None,
    abs_gap: float | None = None,
    threads: int = 1,
    log: Listener | None = None,
    certifier: Certifier | None = None,
) -> Solution:
    """An exact solve, under the better of its own bound and that of ``relaxed``.

    If the model is infeasible, the rest of the time goes to finding the cause.
    """
    problem = compiled.problem

    def solve_with(chosen: EngineChoice) -> Solution:
        return solve_exact(
            problem,
            clock,
            rel_gap=rel_gap,
            abs_gap=abs_gap,
            engine=chosen,
            start=start,
            progress=progress,
            threads=threads,
            log=log,
        )

    solution = certifier.solve(solve_with) if certifier else solve_with(engine)
    return explained(compiled, with_bound(problem, solution, relaxation_bound(relaxed)), clock)


def with_default_gap(compiled: CompiledModel, solution: Solution) -> Solution:
    """The solution as a report may show it: a wide ``rel_gap`` gives a bound, and no optimum."""
    if solution.status != "optimal" or solution.answer is None:
        return solution
    if Gaps(REL_GAP).proves(compiled.problem, solution.answer, solution.bound):
        return solution
    return replace(solution, status="feasible", stopped="gap_limit")


def relaxation_bound(relaxed: Solution | None) -> float:
    """The bound that a solve of the relaxation has proven, or -inf."""
    return relaxed.bound if relaxed is not None and relaxed.status == "relaxed" else -inf


def relax(
    compiled: CompiledModel,
    clock: Clock,
    *,
    engine: EngineChoice = "auto",
    warmstart: bool = False,
    progress: Listener | None = None,
    threads: int = 1,
    log: Listener | None = None,
) -> Solution:
    """The bound of the continuous relaxation."""
    refuse_black_box(compiled.problem.original.graph)
    problem, guess = compiled.problem, None
    tell = Ticker(progress).of_solver("solving the relaxation", problem.original.sign)
    with gentle_interrupt():
        if warmstart:
            start = completed_start(problem.relaxed(), compiled.present_values(), clock)
            guess = None if start is None else start.full_point
        solution = solve_relaxation(problem, clock, tell, engine, guess, threads, log)
        return explained(compiled, solution, clock)


def search(
    compiled: CompiledModel,
    method: Method,
    seed: int,
    limits: RunLimits,
    *,
    warmstart: bool = False,
    progress: Listener | None = None,
) -> Solution:
    """A heuristic's answer, which is at best ``feasible``."""
    from swarmgap.heuristics.runs import run
    from swarmgap.reporting.workflows.answers.decisions import searchable

    start, ticker = compiled.present_point() if warmstart else None, Ticker(progress)
    with gentle_interrupt():
        done = run(
            searchable(compiled),
            method,
            seed,
            limits,
            start,
            lambda used: ticker(f"{method.name}, {used:,} evaluations"),
        )
    return Searched(
        "feasible" if done.answer.feasible else "unknown",
        done.found.stopped,
        method.name,
        done.seconds,
        done.answer,
        warm_started=start is not None and not np.isnan(start).all(),
        notes=compiled.form.notes,
        evaluations=done.evaluations,
        run=done,
    )


def solution_record(
    compiled: CompiledModel, solution: Solution, seed: int | None, options: Options
) -> SolutionRecord:
    from swarmgap.reporting.workflows.core import run_history

    searched = solution.run if isinstance(solution, Searched) else None
    details: RunDetails = run_history.describe_run_details(searched) if searched else {}
    return {
        "format": FORMAT,
        **summarise_solution(compiled, solution),
        "history": run_history.describe_run_history(compiled, searched)
        if searched
        else describe_bound_history(compiled, solution),
        **details,
        "notes": list(dict.fromkeys([*compiled.notes, *solution.notes])),
        **describe_context(compiled, seed, options),
    }
