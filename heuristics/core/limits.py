"""The limits of one run, and the loop that obeys them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import ceil, inf
from typing import Literal

from swarmgap.model.core.clock import Clock
from swarmgap.model.core.options import parse_int, seconds
from swarmgap.model.penalized.counter import EvaluationCounter
from swarmgap.model.penalized.search_problem import SearchProblem

Stall = int | Literal["auto"] | None


@dataclass(frozen=True)
class RunLimits:
    """The limits of one run. ``stall`` is how many iterations may pass without a better point.

    With ``stall="auto"`` the method decides when to give up. With ``None`` it runs until another
    limit.
    """

    max_evaluations: int | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    stall: Stall = "auto"

    def __post_init__(self) -> None:
        for name, least in (("max_evaluations", 1), ("max_iterations", 0), ("stall", 1)):
            if (given := getattr(self, name)) not in (None, "auto" if name == "stall" else None):
                object.__setattr__(self, name, parse_int(name, given, least))
        object.__setattr__(self, "time_limit", seconds("time_limit", self.time_limit))

    def iterations(
        self,
        problem: SearchProblem,
        evaluations: int,
        default: float = 100,
        *,
        parts: int = 1,
        patience: float = inf,
    ) -> Iterations:
        """The loop of a search, which ends at the first limit that it meets.

        Args:
            problem: The problem of the run. Evaluate the starting points before this call.
            evaluations: How many evaluations one iteration takes; 0 if that is not known.
            default: The number of iterations if no limit sets it.
            parts: The loop takes one of so many equal shares of what is left.
            patience: The stall limit if ``stall`` is ``"auto"``.
        """
        return Iterations(self, problem.counter, evaluations, default, parts, patience)


class Iterations:
    """Yields 1, 2, ... while the limits allow another iteration.

    ``done`` counts the iterations so far. After the loop, ``stopped`` names the limit that ended
    it.
    """

    def __init__(
        self,
        limits: RunLimits,
        counter: EvaluationCounter,
        evaluations: int,
        default: float,
        parts: int,
        patience: float,
    ) -> None:
        self._counter, self._evaluations = counter, evaluations
        until_time = limits.stall != "auto" and limits.time_limit is not None
        self._max_iterations: float = inf if limits.max_evaluations or until_time else default
        if limits.max_iterations is not None:
            self._max_iterations = ceil(limits.max_iterations / parts)
        left = (counter.limit - counter.used) / evaluations if evaluations else inf
        affordable = (left + 1) / parts - 1
        self.planned = min(self._max_iterations, affordable)
        self._share = affordable if parts > 1 else inf
        self._clock = Clock(counter.clock.remaining / parts if counter.clock else None)
        self._stall = patience if limits.stall == "auto" else limits.stall or inf
        self._improved = 0
        self.done = 0
        self.stopped = "max_iterations"

    def __iter__(self) -> Iterator[int]:
        for iteration in count(1):
            if reason := self._reason_to_stop():
                self.stopped = reason
                return
            self._counter.begin_iteration()
            self.done = iteration
            yield iteration

    def _reason_to_stop(self) -> str | None:
        counter = self._counter
        if self.done >= self._max_iterations:
            return "max_iterations"
        if self.done + 1 > self._share or not counter.promise(self._evaluations):
            return counter.why_spent
        if self.planned == inf and counter.used and (reason := self._clock.expired()):
            return reason
        return "stalled" if self.done - self._improved >= self._stall else None

    @property
    def progress(self) -> float:
        """The share of the run that is over. The clock decides only where nothing else does."""
        if self.planned == inf:
            return min(self._clock.elapsed / self._clock.limit, 1.0)
        return min(self.done / max(self.planned, 1), 1.0)

    def note_improvement(self) -> None:
        """Record that this iteration found a better point, which restarts the stall count."""
        self._improved = self.done
