"""The reference against which gaps are measured, from whichever source it comes."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.solving import solve_relaxation
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.clock import Clock
from swarmgap.model.problem import CheckedPoint
from swarmgap.reporting.records.documents import Options
from swarmgap.reporting.records.gaps import ReferenceValue, finite
from swarmgap.reporting.records.references import measured_against
from swarmgap.reporting.records.solves import ReferenceRecord, SolveSummary
from swarmgap.reporting.workflows.core.describing import describe_solution
from swarmgap.reporting.workflows.core.infeasibility import explained
from swarmgap.reporting.workflows.core.progress import Listener, Ticker
from swarmgap.reporting.workflows.core.reference_choice import ReferenceChoice, choose_reference
from swarmgap.reporting.workflows.core.saved_references import load_reference
from swarmgap.reporting.workflows.core.solve import (
    certifier_for,
    solve_to_optimality,
    with_default_gap,
)
from swarmgap.reporting.workflows.core.solver_reference import solver_reference
from swarmgap.reporting.workflows.core.stated_reference import stated_reference, unsolved


class Reference:
    """A reference in two steps: the relaxation before the heuristics run, and the proof after.

    The best point of the heuristics can then start the proof. The chosen engine solves the
    reference itself. The relaxation that comes before an exact solve gets the automatic choice.
    A saved or a stated reference is checked in the first step, so that bad input costs no run.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        choice: ReferenceChoice | str,
        time_limit: float | None,
        ticker: Ticker,
        log: Listener | None = None,
    ) -> None:
        self._choice = choice = choose_reference(choice) if isinstance(choice, str) else choice
        self._compiled, self._ticker, self._log = compiled, ticker, log
        self._limit = inf if time_limit is None else time_limit
        self._known: ReferenceRecord | None = None
        self._relaxed: Solution | None = None
        self.notes: list[str] = []
        self._certifier = certifier_for(compiled, choice.certificate, choice.engine)
        problem = compiled.problem
        tell = ticker.of_solver("solving the relaxation", problem.original.sign)
        match choice.kind:
            case "saved":
                self._known = load_reference(choice.given, compiled)
            case "none":
                self._known = {**unsolved(compiled), "source": "none"}
            case "stated":
                self._known, self.notes = stated_reference(
                    compiled, choice.given, self._limit, ticker
                )
            case "relax":
                clock = Clock(self._limit)
                self._relaxed = solve_relaxation(problem, clock, tell, choice.engine, log=log)
            case "exact" if not problem.original.is_continuous:
                self._relaxed = solve_relaxation(problem, Clock(self._limit / 2), tell)

    @property
    def options(self) -> Options:
        """The options of the reference that a report records."""
        return {"reference_time_limit": finite(self._limit), **self._choice.recorded}

    def finish(self, best: CheckedPoint | None) -> ReferenceRecord:
        if self._known is not None:
            return self._known
        compiled, choice, relaxed = self._compiled, self._choice, self._relaxed
        problem = compiled.problem
        clock = Clock(self._limit - (relaxed.seconds if relaxed else 0.0))
        if choice.kind == "solver":
            record, self.notes = solver_reference(
                compiled, choice.given, clock, self._ticker, self._log
            )
            return record
        if relaxed is not None and choice.kind == "relax":
            solution = explained(compiled, replace(relaxed, answer=None), clock)
        else:
            tell = self._ticker.of_solver("proving the optimum", problem.original.sign)
            solution = solve_to_optimality(
                compiled,
                clock,
                best,
                relaxed,
                tell,
                engine=choice.engine,
                rel_gap=choice.rel_gap,
                log=self._log,
                certifier=self._certifier,
            )
            if self._certifier is not None:
                self._ticker("verifying the certificate")
                solution = self._certifier.verified(solution)
            if choice.rel_gap is not None:
                solution = with_default_gap(compiled, solution)
            if relaxed is not None and relaxed.status == "relaxed":
                solution = replace(solution, seconds=solution.seconds + relaxed.seconds)
        self.notes += solution.notes
        relaxed = relaxed or solution
        solved = relaxed.stopped == "finished"
        relaxation = finite(problem.original.sign * relaxed.bound) if solved else None
        return {**describe_solution(compiled, solution), "relaxation": relaxation}


def reference_value(compiled: CompiledModel, reference: SolveSummary) -> ReferenceValue:
    value, is_bound = measured_against(reference)
    cost = -inf if value is None else compiled.problem.original.sign * value
    return ReferenceValue(cost, not is_bound, compiled.problem.zero)
