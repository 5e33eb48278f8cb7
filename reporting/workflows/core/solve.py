"""One answer for a model: exact, relaxed or from a heuristic."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.solving import solve_exact, solve_relaxation
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.registry import Method
from swarmgap.heuristics.runs import Run, run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock, gentle_interrupt
from swarmgap.reporting.records.documents import FORMAT, Options
from swarmgap.reporting.records.runs import RunDetails
from swarmgap.reporting.records.solves import SolutionRecord
from swarmgap.reporting.render.files import as_csv, as_json, save_files
from swarmgap.reporting.views.gaps.text import solution_text
from swarmgap.reporting.workflows.core.describing import (
    describe_bound_history,
    describe_context,
    summarise_solution,
)
from swarmgap.reporting.workflows.core.infeasibility import explained
from swarmgap.reporting.workflows.core.progress import Listener, Ticker
from swarmgap.reporting.workflows.core.run_history import describe_run_details, describe_run_history

SOLUTION_FILE = "solution.json"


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
    engine: str = "auto",
    warmstart: bool = False,
    progress: Listener | None = None,
) -> Solution:
    problem, start = compiled.problem, None
    if warmstart and not np.isnan(present := compiled.present_point()).any():
        start = problem.check_reduced(present)
    tell = Ticker(progress).of_solver("proving the optimum", problem.original.sign)
    with gentle_interrupt():
        solution = solve_exact(
            problem,
            clock,
            rel_gap=rel_gap,
            abs_gap=abs_gap,
            engine=engine,
            start=start,
            progress=tell,
        )
        return explained(compiled, solution, clock)


def relax(
    compiled: CompiledModel,
    clock: Clock,
    *,
    engine: str = "auto",
    warmstart: bool = False,
    progress: Listener | None = None,
) -> Solution:
    problem, guess = compiled.problem, None
    if warmstart and not np.isnan(present := compiled.present_point()).any():
        guess = problem.lift(present[None])[0]
    tell = Ticker(progress).of_solver("solving the relaxation", problem.original.sign)
    with gentle_interrupt():
        return explained(compiled, solve_relaxation(problem, clock, tell, engine, guess), clock)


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
    start, ticker = compiled.present_point() if warmstart else None, Ticker(progress)
    with gentle_interrupt():
        done = run(
            compiled.form,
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


def solve_document(
    compiled: CompiledModel, solution: Solution, seed: int | None, options: Options
) -> SolutionRecord:
    searched = solution.run if isinstance(solution, Searched) else None
    details: RunDetails = describe_run_details(searched) if searched else {}
    return {
        "format": FORMAT,
        **summarise_solution(compiled, solution),
        "history": describe_run_history(compiled, searched)
        if searched
        else describe_bound_history(compiled, solution),
        **details,
        "notes": list(dict.fromkeys([*compiled.notes, *solution.notes])),
        **describe_context(compiled, seed, options),
    }


def save_solution(document: SolutionRecord, folder: Path) -> list[Path]:
    """Write ``solution.json``, ``solution.txt`` and ``solution.csv``."""
    header, key = (
        (["asset", "weight"], "weights")
        if "weights" in document
        else (["variable", "value"], "values")
    )
    texts = {
        SOLUTION_FILE: as_json(document),
        "solution.txt": solution_text(document) + "\n",
        "solution.csv": as_csv(header, document[key].items()),
    }
    return save_files(folder, texts)
