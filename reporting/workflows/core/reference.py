"""The reference against which gaps are measured: solved now, or saved before."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.engines import EngineChoice, candidates
from swarmgap.baselines.solving import solve_relaxation
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import InputError
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.documents import Options
from swarmgap.reporting.records.gaps import ReferenceValue, finite
from swarmgap.reporting.records.solves import ReferenceRecord, SolveSummary
from swarmgap.reporting.workflows.core.describing import describe_solution
from swarmgap.reporting.workflows.core.infeasibility import explained
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.core.saved_references import ReferenceSource as ReferenceSource
from swarmgap.reporting.workflows.core.saved_references import load_reference
from swarmgap.reporting.workflows.core.solve import solve_to_optimality


class Reference:
    """A reference in two steps: the relaxation before the heuristics run, and the proof after.

    The best point of the heuristics can then start the proof. ``engine`` solves the reference
    itself. The relaxation that comes before an exact solve gets the automatic choice.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        source: ReferenceSource,
        time_limit: float | None,
        ticker: Ticker,
        engine: EngineChoice = "auto",
    ) -> None:
        self._engine, self._engine_name = engine, candidates(engine).asked
        self._compiled, self._ticker, self._limit = compiled, ticker, inf
        self._exact = isinstance(source, str) and source == "exact"
        self._saved: ReferenceRecord | None = None
        self._relaxed: Solution | None = None
        self.notes: list[str] = []
        if time_limit is not None:
            self._limit = time_limit
        problem = compiled.problem
        if not isinstance(source, str) or source not in ("exact", "relax"):
            if engine != "auto":
                raise InputError(
                    f"engine={self._engine_name} has nothing to solve, since the reference is a "
                    "saved one. Leave one of them out."
                )
            self._saved = load_reference(source, compiled)
        elif not self._exact or not problem.original.is_continuous:
            tell = ticker.of_solver("solving the relaxation", problem.original.sign)
            clock = Clock(self._limit / 2 if self._exact else self._limit)
            self._relaxed = solve_relaxation(
                problem, clock, tell, "auto" if self._exact else engine
            )

    @property
    def options(self) -> Options:
        """The options of the reference that a report records."""
        limit: Options = {"reference_time_limit": finite(self._limit)}
        return limit if self._engine_name is None else limit | {"engine": self._engine_name}

    def finish(self, best: CheckedPoint | None) -> ReferenceRecord:
        if self._saved is not None:
            return self._saved
        problem, relaxed = self._compiled.problem, self._relaxed
        clock = Clock(self._limit - (relaxed.seconds if relaxed else 0.0))
        if relaxed is not None and not self._exact:
            solution = explained(self._compiled, replace(relaxed, answer=None), clock)
        else:
            tell = self._ticker.of_solver("proving the optimum", problem.original.sign)
            solution = solve_to_optimality(
                self._compiled, clock, best, relaxed, tell, engine=self._engine
            )
            if relaxed is not None and relaxed.status == "relaxed":
                solution = replace(solution, seconds=solution.seconds + relaxed.seconds)
        self.notes += solution.notes
        relaxed = relaxed or solution
        solved = relaxed.stopped == "finished"
        relaxation = finite(problem.original.sign * relaxed.bound) if solved else None
        return {**describe_solution(self._compiled, solution), "relaxation": relaxation}


def reference_value(compiled: CompiledModel, reference: SolveSummary) -> ReferenceValue:
    program, proven = compiled.problem.original, reference["status"] == "optimal"
    value = reference["objective"] if proven else reference["bound"]
    return ReferenceValue(
        -inf if value is None else program.sign * value, proven, compiled.problem.zero
    )
