"""Runs a ``Search`` or a plain function on a problem, within the run limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf
from operator import index
from typing import Any

import numpy as np

from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.returned import one_point, with_point
from swarmgap.heuristics.core.search import Search, SearchResult
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import BudgetExhausted, InputError
from swarmgap.model.penalized.counter import EvaluationCounter
from swarmgap.model.penalized.form import PenalizedForm
from swarmgap.model.penalized.search_problem import SearchProblem
from swarmgap.model.penalized.trace import Recorder

UserSearch = Callable[[SearchProblem, np.random.Generator], Any]
Progress = Callable[[int], None]

_STOPS = ("finished", "stalled", "max_iterations", "max_evaluations", "time_limit", "interrupted")


def execute(
    search: Search | UserSearch,
    form: PenalizedForm,
    rng: np.random.Generator,
    limits: RunLimits,
    clock: Clock,
    start: Floats | None = None,
    progress: Progress | None = None,
    recorder: Recorder | None = None,
) -> tuple[SearchResult, SearchProblem]:
    """Make one run. Return its result, and the problem whose counter it charged."""
    if not isinstance(search, Search):
        calls = _CallCounter(limits, clock, progress, recorder)
        problem = SearchProblem(form, calls)
        returned, stopped = _until_exhausted(lambda: search(problem, rng), calls)
        name = getattr(search, "__name__", "The search")
        point: Any = calls.best_point if returned is None else returned
        return with_point(name, SearchResult(point, stopped, calls.iterations), problem), problem

    kind = EvaluationCounter if search.handles_exhaustion else _BestPointCounter
    counter = kind(limits.max_evaluations, clock, progress, recorder)
    problem, name = SearchProblem(form, counter), type(search).__name__
    start = None if start is None else start.copy()
    # A particle that diverges is undefined, and loses every comparison.
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(counter, _BestPointCounter):
            found, stopped = _until_exhausted(
                lambda: search.run(problem, rng, limits, start), counter
            )
            if found is None:
                found = SearchResult(one_point(name, counter.best_point, problem), stopped)
        else:
            found = search.run(problem, rng, limits, start)
    if not isinstance(found, SearchResult):
        raise InputError(
            f"{name}.run returned a {type(found).__name__}. Return sg.SearchResult(point)."
        )
    return _checked(name, found, problem), problem


def _checked(name: str, found: SearchResult, problem: SearchProblem) -> SearchResult:
    """The result with plain Python numbers, so that a report of it can be saved."""
    if not isinstance(found.stopped, str) or found.stopped not in _STOPS:
        raise InputError(
            f"{name}.run returned stopped={found.stopped!r}. Choose from {', '.join(_STOPS)}."
        )
    unrefined = found.unrefined
    try:
        found = replace(
            found,
            unrefined=None if unrefined is None else one_point(name, unrefined, problem),
            iterations=None if found.iterations is None else index(found.iterations),
            fitness=None if found.fitness is None else float(found.fitness),
        )
    except TypeError:
        raise InputError(
            f"{name}.run returned iterations={found.iterations!r} and fitness={found.fitness!r}. "
            "Return an integer and a number, or leave them out."
        ) from None
    return with_point(name, found, problem)


def _until_exhausted(call: Callable[[], Any], counter: EvaluationCounter) -> tuple[Any, str]:
    """The value of ``call``, or None if it ran into a limit, and why it stopped."""
    try:
        return call(), "finished"
    except Exception as error:
        # Libraries such as SciPy wrap what an objective raises.
        if not any(isinstance(one, BudgetExhausted) for one in (error, error.__cause__)):
            raise
        return None, counter.why_spent


class _BestPointCounter(EvaluationCounter):
    """A counter that keeps the best point evaluated: by violation first, and then by cost."""

    best_point: Floats | None = None
    _best = (inf, inf)
    _calls = _last_improvement = 0

    def record(self, points: Floats, cost: Floats, violations: Floats, tolerances: Floats) -> None:
        super().record(points, cost, violations, tolerances)
        if not len(points):
            return
        self._calls += 1
        violation = np.where(violations > tolerances, violations, 0.0).sum(axis=1)
        best = np.lexsort((cost, violation))[0]
        if self.best_point is None or (violation[best], cost[best]) < self._best:
            self.best_point, self._best = points[best].copy(), (violation[best], cost[best])
            self._last_improvement = self._calls


class _CallCounter(_BestPointCounter):
    """The counter of a plain function, whose loop swarmgap cannot see.

    The first call of the form is the start, like the first evaluation of a swarm. Each later call
    is one iteration, whatever its number of points.
    """

    def __init__(
        self, limits: RunLimits, clock: Clock, progress: Progress | None, recorder: Recorder | None
    ) -> None:
        super().__init__(limits.max_evaluations, clock, progress, recorder)
        self._max_iterations = inf if limits.max_iterations is None else limits.max_iterations
        self._stall = inf if limits.stall == "auto" else limits.stall or inf

    def record(self, points: Floats, cost: Floats, violations: Floats, tolerances: Floats) -> None:
        if self._calls and len(points):
            self.begin_iteration()
        super().record(points, cost, violations, tolerances)

    @property
    def iterations(self) -> int | None:
        """The iterations so far, or None if the function never called the form."""
        return self._calls - 1 if self._calls else None

    @property
    def remaining(self) -> float:
        return 0 if self._reason_to_stop() else super().remaining

    @property
    def why_spent(self) -> str:
        return self._reason_to_stop() or super().why_spent

    def _reason_to_stop(self) -> str | None:
        if self._calls > self._max_iterations:
            return "max_iterations"
        return "stalled" if self._calls - self._last_improvement >= self._stall else None
