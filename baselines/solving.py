"""Exact solves and relaxation bounds: run the engines until one proves its answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from swarmgap.baselines.claims import Gaps, judge, refutes, resolution
from swarmgap.baselines.conditioning import rescaling_note
from swarmgap.baselines.engines import HIGHS, SCIP, TREE, run_engine
from swarmgap.baselines.highs import one_thread
from swarmgap.baselines.history import History
from swarmgap.baselines.nearest import nearest_exact
from swarmgap.baselines.outcome import Outcome, Progress, Task
from swarmgap.baselines.ratio import find_ratio
from swarmgap.baselines.scalarising import maximise_ratio
from swarmgap.baselines.solution import Solution
from swarmgap.model.arrays import Floats
from swarmgap.model.clock import Clock
from swarmgap.model.errors import UnsupportedModelError
from swarmgap.model.problem import Answer, Problem
from swarmgap.model.tolerances import NEGLIGIBLE, REL_GAP

_RELAXATION_GAP = 1e-7
"""What a relaxation aims for. It counts as solved within the usual gap."""

_ZERO_AIM = 0.1
"""An engine aims for this share of the cost that counts as zero."""

_FINEST_GAP = 1e-9
"""No further attempt is made to narrow a relative gap of this size."""

_STRICTER = 1e3
"""Once an engine's point has missed a row, later attempts meet nonlinear rows this much better."""

_MOST_RESCALINGS = 3
_FAR_FROM_UNIT = 64.0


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
    gaps = Gaps(REL_GAP if rel_gap is None else rel_gap, abs_gap)
    zero = _ZERO_AIM * problem.zero if abs_gap is None else 0.0
    task = Task(clock, gaps.relative, abs_gap or 0.0, progress=progress, zero=zero)
    return _solve(problem, engine, task, gaps, start if start and start.feasible else None)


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
    task = Task(clock, _RELAXATION_GAP, 0.0, progress=progress, zero=_ZERO_AIM * problem.zero)
    start = None if guess is None else relaxed.assess(guess[relaxed.search_columns])
    solution = _solve(
        relaxed, engine, task, Gaps(REL_GAP), start if start and start.feasible else None
    )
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
    answers = [solution.answer] if solution.answer and solution.cost is not None else []
    if answers and refutes(problem, answers[0], bound):
        return solution
    judged = judge(problem, solution.engine, Outcome(None, bound), answers, Gaps(REL_GAP))
    stopped = "finished" if judged.status == "optimal" else solution.stopped
    return replace(solution, status=judged.status, stopped=stopped, bound=judged.bound)


def _solve(problem: Problem, engine: str, task: Task, gaps: Gaps, start: Answer | None) -> Solution:
    began, history = task.clock.elapsed, History(task)
    attempts = _Attempts(problem, replace(task, progress=history.record), gaps, start)
    with one_thread():
        solution = attempts.by_ratio(engine) or attempts.by_engines(engine)
    if _gave_up(solution) and (note := rescaling_note(problem.written)):
        solution = replace(solution, notes=(*solution.notes, note))
    solution = replace(solution, seconds=task.clock.elapsed - began, warm_started=start is not None)
    return replace(solution, history=history.ending_in(solution))


class _Attempts:
    """Collects the points and the bounds of several runs of the engines on one problem."""

    def __init__(self, problem: Problem, task: Task, gaps: Gaps, start: Answer | None) -> None:
        self._problem, self._task, self._gaps = problem, task, gaps
        self._answers = [] if start is None else [start]
        self._claims: list[tuple[str, float]] = []
        self._notes: list[str] = []
        self._nodes = 0

    @property
    def _best(self) -> Answer | None:
        return min(self._answers, key=lambda answer: answer.cost, default=None)

    def by_ratio(self, engine: str) -> Solution | None:
        """Solve a ratio by weighted sums. The engine is named SCIP if any of them went there."""
        if engine not in ("auto", TREE) or (ratio := find_ratio(self._problem.written)) is None:
            return None
        used = set()

        def solve(weighted: Problem, task: Task, start: Answer | None) -> Solution:
            solution = _solve(weighted, "auto", task, Gaps(task.rel_gap, task.abs_gap), start)
            used.add(solution.engine)
            return solution

        outcome = maximise_ratio(self._problem, ratio, self._task, self._best, solve)
        if outcome is None:
            return None
        solution = self._judged(SCIP if SCIP in used else TREE, outcome)
        if outcome.unbounded:  # by a point that meets the constraints, but has no ratio
            return replace(solution, status="unbounded", stopped="finished")
        return solution

    def by_engines(self, engine: str) -> Solution:
        """Run the engine that suits the model. Where it gives up with time to spare, try again."""
        solution = self._run(engine, self._task, self._problem.written.variables.unit)
        if not _gave_up(solution):
            return solution
        for other, task, sizes in self._retries(solution.engine, engine == "auto"):
            if self._may_improve(solution, other):
                with suppress(UnsupportedModelError):
                    solution = self._run(other, task, sizes)
            if not _gave_up(solution):
                break
        return solution

    def _may_improve(self, solution: Solution, engine: str) -> bool:
        cost = solution.cost
        if cost is not None and cost - solution.bound <= _FINEST_GAP * abs(cost):
            return False
        failed_elsewhere = solution.stopped == "solver_failed" and solution.engine != engine
        return solution.stopped == "numerical_trouble" or failed_elsewhere

    def _retries(self, first: str, any_engine: bool) -> Iterator[tuple[str, Task, Floats]]:
        """The same engine in units that suit the best point, and then each more general engine."""
        engines = [HIGHS, TREE, SCIP] if any_engine else [first]
        if self._task.rel_gap < _RELAXATION_GAP and first != SCIP and any_engine:
            engines.remove(SCIP)  # It cannot reach such a gap.
        if first not in engines:
            return
        for engine in engines[engines.index(first) :]:
            last = None
            for _ in range(_MOST_RESCALINGS):
                task, sizes = self._rescaled()
                if last and _is_near(last[0], task.magnitude) and np.array_equal(last[1], sizes):
                    break
                last = task.magnitude, sizes
                yield engine, task, sizes
            if engine == TREE and np.any(self._problem.written.variables.odd_units != 1):
                # Our own bounds hold in any units, and the modeller's may be the better ones.
                yield engine, self._rescaled()[0], np.ones(len(self._problem.written.variables))

    def _rescaled(self) -> tuple[Task, Floats]:
        """The task and the variables' sizes that the best point suggests."""
        variables, task, best = self._problem.written.variables, self._task, self._best
        if best is None:
            return task, variables.least_size
        values = np.abs(best.full_point)
        is_far = (values > _FAR_FROM_UNIT * variables.unit) | (
            (values < variables.unit / _FAR_FROM_UNIT)
            & (values > NEGLIGIBLE * variables.least_size)
        )
        sizes = np.where(is_far, np.maximum(values, variables.least_size), variables.unit)
        rounding, zero = resolution(self._problem, best)
        if self._gaps.absolute is None:
            task = replace(task, abs_gap=rounding, zero=_ZERO_AIM * zero)
        magnitude = max(abs(best.cost), task.abs_gap / REL_GAP, _ZERO_AIM * zero / REL_GAP)
        return replace(task, magnitude=magnitude), sizes

    def _run(self, engine: str, task: Task, sizes: Floats) -> Solution:
        return self._judged(*run_engine(self._problem, engine, task, self._best, sizes))

    def _judged(self, engine: str, outcome: Outcome) -> Solution:
        """Check the outcome's point on the model as written, and weigh all that is known so far."""
        problem = self._problem
        if outcome.point is not None:
            self._consider(outcome.point)
        self._claims.append((engine, outcome.bound))
        self._drop_refuted_claims()
        self._nodes += outcome.nodes
        bound = max((bound for _, bound in self._claims), default=-inf)
        outcome = replace(outcome, bound=bound, nodes=self._nodes)
        solution = judge(problem, engine, outcome, self._answers, self._gaps)
        if solution.status in ("feasible", "unknown"):
            self._notes += outcome.notes
            return replace(solution, notes=tuple(dict.fromkeys(self._notes)))
        return solution

    def _consider(self, point: Floats) -> None:
        """Keep an engine's point if it is feasible, or else the nearest one that is."""
        problem = self._problem
        found: Answer | None = problem.assess(point)
        if found and not found.feasible:
            self._task = replace(self._task, strictness=_STRICTER)
            found = nearest_exact(problem, found.point, seconds=self._task.clock.remaining + 1)
        if found is None:
            return
        self._answers.insert(0, found)
        # A large penalty turns a value that is only rounding into a real cost.
        variables = problem.written.variables
        negligible = (
            np.abs(found.full_point) < 10 * NEGLIGIBLE * variables.unit
        ) & ~variables.discrete
        if found.full_point[negligible].any():
            cleared = problem.verdict(found.full_point * ~negligible)
            if cleared.feasible and cleared.cost < found.cost - _FINEST_GAP * abs(found.cost):
                self._answers.insert(0, cleared)

    def _drop_refuted_claims(self) -> None:
        best, sign = self._best, self._problem.written.sign
        for engine, bound in list(self._claims):
            if best is not None and refutes(self._problem, best, bound):
                self._claims.remove((engine, bound))
                claim = "infeasibility" if bound == inf else f"the bound {sign * bound:.9g}"
                self._notes.append(
                    f"The engine {engine} claimed {claim}, but a feasible point has the objective "
                    f"{sign * best.cost:.9g}, so that claim is dropped."
                )


def _gave_up(solution: Solution) -> bool:
    """Whether the work ended without a proof, though there was time left."""
    return solution.stopped in ("numerical_trouble", "solver_failed")


def _is_near(old: float | None, new: float | None) -> bool:
    return old == new or (old is not None and new is not None and 0.1 < new / old < 10)
