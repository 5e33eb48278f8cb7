"""What one run may spend, and the loop that keeps it within that."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from math import ceil, inf
from typing import Literal

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.options import seconds, whole
from swarmgap.model.penalized.counter import EvaluationCounter
from swarmgap.model.penalized.trace import Recorder

Stall = int | Literal["auto"] | None


@dataclass(frozen=True)
class RunLimits:
    """Each limit is a cap. ``stall`` is how many iterations may pass without a better point.

    ``stall="auto"`` leaves it to the method when to give up. With ``None`` it never does, and runs
    until one of the caps.
    """

    max_evaluations: int | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    stall: Stall = "auto"

    def __post_init__(self) -> None:
        for name, least in (("max_evaluations", 1), ("max_iterations", 0), ("stall", 1)):
            if (given := getattr(self, name)) not in (None, "auto" if name == "stall" else None):
                object.__setattr__(self, name, whole(name, given, least))
        object.__setattr__(self, "time_limit", seconds("time_limit", self.time_limit))


class Iterations:
    """Yields 1, 2, ... while the budget covers another iteration, and then knows why it stopped."""

    def __init__(
        self,
        budget: RunLimits,
        counter: EvaluationCounter,
        cost: int,
        usual: int,
        *,
        parts: int = 1,
        patience: float = inf,
    ) -> None:
        """An iteration takes ``cost`` evaluations, as did the start, which is already paid.

        ``usual`` is the method's own number of iterations, and ``patience`` its own stall limit.
        The loop takes one of ``parts`` equal shares of what is left.
        """
        self._counter, self._cost = counter, cost
        until_time = budget.stall != "auto" and budget.time_limit is not None
        self._max_iterations: float = inf if budget.max_evaluations or until_time else usual
        if budget.max_iterations is not None:
            self._max_iterations = ceil(budget.max_iterations / parts)
        affordable = ((counter.limit - counter.used) / cost + 1) / parts - 1
        self.planned = min(self._max_iterations, affordable)
        self._share = affordable if parts > 1 else inf
        self._clock = Clock(counter.clock.remaining / parts if counter.clock else None)
        self._stall = patience if budget.stall == "auto" else budget.stall or inf
        self._improved = 0
        self.done = 0
        self.stopped = "max_iterations"

    def __iter__(self) -> Iterator[int]:
        for iteration in count(1):
            if reason := self._reason_to_stop():
                self.stopped = reason
                return
            self.done = iteration
            yield iteration

    def _reason_to_stop(self) -> str | None:
        counter = self._counter
        if self.done >= self._max_iterations:
            return "max_iterations"
        if self.done + 1 > self._share or not counter.promise(self._cost):
            return counter.why_spent
        if self.planned == inf and (reason := self._clock.expired()):
            return reason
        return "stalled" if self.done - self._improved >= self._stall else None

    @property
    def progress(self) -> float:
        """The share of the run that is over. The clock decides only where nothing else does."""
        if self.planned == inf:
            return min(self._clock.elapsed / self._clock.limit, 1.0)
        return min(self.done / max(self.planned, 1), 1.0)

    def note_improvement(self) -> None:
        self._improved = self.done


class UserCounter(EvaluationCounter):
    """The meter of a user's search, whose loop we cannot see. It keeps the best point seen.

    The first call of the form is the start, like the first evaluation of a swarm. Each later call
    is one iteration, whatever its number of points.
    """

    def __init__(
        self,
        budget: RunLimits,
        clock: Clock,
        progress: Callable[[int], None] | None,
        recorder: Recorder,
    ) -> None:
        super().__init__(budget.max_evaluations, clock, progress, recorder)
        self._max_iterations = inf if budget.max_iterations is None else budget.max_iterations
        self._stall = inf if budget.stall == "auto" else budget.stall or inf
        self._calls = self._improved = 0
        self._best = (inf, inf)
        self.best_point: Floats | None = None

    @property
    def iterations(self) -> int | None:
        """None if the search never called the form."""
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
        return "stalled" if self._calls - self._improved >= self._stall else None

    def record(self, points: Floats, cost: Floats, violations: Floats, tolerances: Floats) -> None:
        """Points are ranked by their violations, and feasible ones by their cost."""
        super().record(points, cost, violations, tolerances)
        if not len(points):
            return
        self._calls += 1
        violation = np.where(violations > tolerances, violations, 0.0).sum(axis=1)
        best = np.lexsort((cost, violation))[0]
        if self.best_point is None or (violation[best], cost[best]) < self._best:
            self.best_point, self._best = points[best].copy(), (violation[best], cost[best])
            self._improved = self._calls
