"""The solves and runs at one point of a frontier, each started from its neighbours'."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf

from swarmgap.baselines.core.solution import Solution
from swarmgap.baselines.solving import solve_relaxation, with_bound
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.registry import Method
from swarmgap.heuristics.runs import Run, UserSearch, run
from swarmgap.model.compiled import CompiledModel
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import SolverError
from swarmgap.model.core.tolerances import REL_GAP
from swarmgap.model.problem import CheckedPoint, Problem
from swarmgap.reporting.records.frontiers import FrontierPoint, MethodAtPoint, ReturnAndLoss
from swarmgap.reporting.records.gaps import ReferenceValue, finite
from swarmgap.reporting.workflows.answers.decisions import searchable
from swarmgap.reporting.workflows.core.describing import summarise_solution
from swarmgap.reporting.workflows.core.evaluation import GapEvaluator, best_feasible
from swarmgap.reporting.workflows.core.progress import Ticker
from swarmgap.reporting.workflows.core.solve import relaxation_bound, solve_to_optimality
from swarmgap.reporting.workflows.frontiers.floors import FloorSweep
from swarmgap.reporting.workflows.frontiers.sweeps import ParameterSweep


class WarmStartPath:
    """The last two points of one curve, from which the next is guessed."""

    def __init__(self) -> None:
        self._last: deque[tuple[float, Floats]] = deque(maxlen=2)

    def add(self, target: float, answer: CheckedPoint | None) -> None:
        if answer is not None and answer.feasible and all(target != t for t, _ in self._last):
            self._last.append((target, answer.full_point))

    def points(self, problem: Problem, target: float) -> list[Floats]:
        """The last point and its linear extrapolation, which suits a fixed set of assets."""
        known = [pair for pair in self._last if len(pair[1]) == len(problem.original.variables)]
        points = [point for _, point in known[-1:]]
        if len(known) == 2:
            (before, older), (last, newer) = known
            points.append(newer + (newer - older) * (target - last) / (last - before))
        return points

    def guesses(self, problem: Problem, target: float) -> list[CheckedPoint]:
        return [
            problem.check_reduced(x[problem.search_columns]) for x in self.points(problem, target)
        ]


@dataclass(frozen=True)
class FrontierOptions:
    """The methods and the solves that are run at each point, and their limits."""

    methods: Mapping[str, Method | UserSearch]
    runs: int
    seed: int
    limits: RunLimits
    warm_start: bool
    relaxations: bool
    proof_limit: float | None


class FrontierSolver:
    """Solves one point after another, and collects ``notes`` and ``contradictions``."""

    def __init__(
        self, sweep: FloorSweep | ParameterSweep, settings: FrontierOptions, ticker: Ticker
    ) -> None:
        self._sweep, self._settings, self._ticker = sweep, settings, ticker
        self.exact, self._relaxed, self._unconstrained = (
            WarmStartPath(),
            WarmStartPath(),
            WarmStartPath(),
        )
        self._searched: defaultdict[str, WarmStartPath] = defaultdict(WarmStartPath)
        self.notes: list[str] = []
        self.contradictions: list[str] = []

    def describe(self, target: float, label: str) -> FrontierPoint:
        compiled = self._sweep.at(target)
        problem, sign = compiled.problem, compiled.problem.original.sign
        self._ticker(label)
        done = {
            name: self._search(compiled, name, target, label) for name in self._settings.methods
        }

        relaxed = base = None
        if self._settings.relaxations and not problem.original.is_continuous:
            relaxed = base = self._relax(problem, target, self._relaxed)
        starts = [one.answer for runs in done.values() for one in runs]
        exact = self._prove(compiled, target, starts, relaxed, label)
        if problem.original.is_continuous:
            relaxed = base = exact
        sweep = self._sweep
        if base and isinstance(sweep, FloorSweep) and (looser := sweep.unconstrained(problem)):
            base = self._relax(looser, target, self._unconstrained)

        reference_value = ReferenceValue(base.bound if base else -inf, False, problem.zero)
        reference = summarise_solution(compiled, exact)
        evaluator, methods = GapEvaluator(compiled, reference), list[MethodAtPoint]()
        for name, runs in done.items():
            method = evaluator.describe_method(name, runs)
            for result in method["results"]:
                del result["history"]
            best = best_feasible([one.answer for one in runs])
            methods.append({**method, **self._return_and_loss(best, reference_value)})
        self.notes += [*compiled.notes, *(compiled.form.notes if done else ()), *evaluator.notes]
        self.contradictions += [f"At {target:.6g}: {text}" for text in evaluator.contradictions]
        return {
            "target": target,
            **reference,
            **self._return_and_loss(None if exact.cost is None else exact.answer, reference_value),
            "relaxation": finite(sign * relaxed.bound) if relaxed and _is_solved(relaxed) else None,
            "baseline": finite(sign * reference_value.cost),
            "baseline_is_solved": base is not None and _is_solved(base),
            "methods": methods,
        }

    def _return_and_loss(
        self, answer: CheckedPoint | None, reference_value: ReferenceValue
    ) -> ReturnAndLoss:
        """The return that a feasible point attains, and its loss against the baseline."""
        sweep = self._sweep
        return {
            "return": sweep.return_of(answer) if answer and isinstance(sweep, FloorSweep) else None,
            "loss": reference_value.gaps(answer.cost if answer else None)[0],
        }

    def _search(self, compiled: CompiledModel, name: str, target: float, label: str) -> list[Run]:
        """A heuristic starts from its own neighbour alone, and never from a proven point."""
        settings, path, start = self._settings, self._searched[name], None
        if settings.warm_start and (guesses := path.guesses(compiled.problem, target)):
            start = guesses[0].point
        method, tell = settings.methods[name], lambda _: self._ticker(f"{label}, {name}")
        runs = [
            run(searchable(compiled), method, settings.seed + index, settings.limits, start, tell)
            for index in range(settings.runs)
        ]
        path.add(target, best_feasible([one.answer for one in runs]))
        return runs

    def _relax(self, problem: Problem, target: float, path: WarmStartPath) -> Solution:
        guess = [None, *path.points(problem, target)][-1]
        solution = self._attempt(lambda clock: solve_relaxation(problem, clock, guess=guess))
        path.add(target, solution.answer)
        return solution

    def _prove(
        self,
        compiled: CompiledModel,
        target: float,
        starts: list[CheckedPoint],
        relaxed: Solution | None,
        label: str,
    ) -> Solution:
        """No search is needed where the relaxation's bound already proves a known point."""
        problem = compiled.problem
        starts = [*starts, *self.exact.guesses(problem, target)]
        if relaxed is not None and relaxed.answer is not None:
            starts.append(problem.check_reduced(relaxed.answer.point))
        start, floor = best_feasible(starts), relaxation_bound(relaxed)
        tell = self._ticker.of_solver(label, problem.original.sign)

        def prove(clock: Clock) -> Solution:
            # A start that uses up its tolerances to beat the bound is left to the engine.
            if relaxed is not None and start and start.cost >= floor - REL_GAP * abs(floor):
                known = Solution(
                    "feasible", "finished", "relaxation", relaxed.seconds, start, warm_started=True
                )
                if (known := with_bound(problem, known, floor)).status == "optimal":
                    return known
            return solve_to_optimality(compiled, clock, start, relaxed, tell)

        solution = self._attempt(prove)
        self.exact.add(target, solution.answer)
        # Where the solver failed, the relaxation's bound still holds.
        return with_bound(problem, solution, floor) if solution.answer is None else solution

    def _attempt(self, solve: Callable[[Clock], Solution]) -> Solution:
        """A solver that fails at one point costs no other."""
        clock = Clock(self._settings.proof_limit)
        try:
            solution = solve(clock)
        except SolverError as error:
            solution = Solution(
                "unknown", "solver_failed", "none", clock.elapsed, notes=(str(error),)
            )
        self.notes += solution.notes
        return solution


def _is_solved(solution: Solution) -> bool:
    return solution.stopped == "finished"
