"""Counts the evaluations of a run against its limits, and feeds its history."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.clock import Clock
from swarmgap.model.core.errors import BudgetExhausted
from swarmgap.model.penalized.trace import Recorder


class EvaluationCounter:
    """The evaluations and the time that a run has left. ``solves`` counts its LPs and NLPs."""

    def __init__(
        self,
        max_evaluations: int | None = None,
        clock: Clock | None = None,
        progress: Callable[[int], None] | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        self.limit = inf if max_evaluations is None else max_evaluations
        self.clock = clock
        self.used = self._promised = 0
        self.solves = {"lp": 0, "nlp": 0}
        self.progress = progress
        self._recorder = recorder

    @property
    def remaining(self) -> float:
        # The first call is always served, so that every run has a point to show.
        expired = self.used > 0 and self.clock is not None and self.clock.expired()
        return max(self._promised - self.used, 0) if expired else self.limit - self.used

    def promise(self, evaluations: int) -> bool:
        """Whether so many remain. If they do, they are served even after the clock runs out."""
        self._promised = 0
        if covered := self.remaining >= evaluations:
            self._promised = self.used + evaluations
        return covered

    @property
    def why_spent(self) -> str:
        """The limit that ended the run, once no evaluation remains."""
        return (self.clock.expired() if self.clock else None) or "max_evaluations"

    def charge(self, evaluations: int) -> None:
        """Pay for gradients, or for values that ``record`` does not see."""
        if evaluations > self.remaining:
            raise BudgetExhausted(f"The budget ended after {self.used} evaluations.")
        self.used += evaluations

    def record(self, points: Floats, cost: Floats, violations: Floats, tolerances: Floats) -> None:
        self.used += len(points)
        if self.progress is not None:
            self.progress(self.used)
        if self._recorder is not None and self.clock is not None and len(points):
            self._recorder.step(self.used, self.clock.elapsed, points, cost, violations)

    def begin_iteration(self) -> None:
        """Tell the history that the last iteration, or the start, is over."""
        if self._recorder is not None:
            self._recorder.begin_iteration()

    def observe(
        self, positions: Floats, fitness: float | None = None, weights: Floats | None = None
    ) -> None:
        """Pass a population to the history, as ``SearchProblem.record`` describes."""
        if self._recorder is not None:
            self._recorder.observe(positions, fitness, weights)
