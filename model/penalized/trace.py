"""The history of a run: its convergence, its swarm's diversity and its penalty weights."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, nan
from typing import NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats

MOST_ENTRIES = 60


@dataclass(frozen=True, eq=False)
class Checkpoints:
    """A run after each iteration that ``is_checkpoint``, and after its last.

    ``cost`` and ``fitness`` are as in ``RunTrace``. The means are over the points evaluated last.
    """

    iterations: list[int]
    cost: Floats
    fitness: Floats
    mean_cost: Floats
    mean_fitness: Floats


def is_checkpoint(iteration: int) -> bool:
    """Whether it is one of 0, 10, 25, 50, 75, 100, 250, 500, 750, 1,000, 2,500, ..."""
    digits = str(iteration).rstrip("0")
    return iteration == 0 or (iteration >= 10 and digits in ("1", "25", "5", "75"))


@dataclass(frozen=True, eq=False)
class RunTrace:
    """One entry a recorded moment, the last being the end of the run. NaN is "not known".

    Attributes:
        cost: The cost of the best feasible point so far.
        fitness: The best penalised value: under ``penalties``, or else under the default weights.
        diversity: The mean distance of the particles to their centroid.
        penalties: (entries, families), the weights that the method reported.
    """

    evaluations: list[int]
    seconds: Floats
    cost: Floats
    fitness: Floats
    diversity: Floats
    penalties: Floats
    checkpoints: Checkpoints


class _Checkpoint(NamedTuple):
    iteration: int
    cost: float
    point: Floats | None
    fitness: float
    mean_cost: float
    mean_fitness: float


class _Entry(NamedTuple):
    evaluations: int
    seconds: float
    cost: float
    point: Floats | None
    fitness: float
    diversity: float
    penalties: Floats


def diversity(positions: Floats) -> float:
    """The mean distance to the centroid, one particle a row."""
    with np.errstate(all="ignore"):
        offsets = positions - positions.mean(axis=0)
        return float(np.sqrt(np.einsum("ij,ij->i", offsets, offsets)).mean())


class Recorder:
    """Keeps every step at first, then every second, every fourth, ..., so memory is bounded.

    With ``infers_swarm``, each batch of several points counts as the swarm.
    """

    def __init__(self, tolerances: Floats, weights: Floats, infers_swarm: bool) -> None:
        self._tolerances, self._weights, self._infers_swarm = tolerances, weights, infers_swarm
        self._reported = np.full(len(weights), nan)
        self._cost = self._fitness = inf
        self._point: Floats | None = None
        self._swarm: Floats | None = None
        self._diversity = nan
        self._entries: list[_Entry] = []
        self._steps, self._stride, self._is_kept = 0, 1, False
        self._last_batch: tuple[Floats, Floats] = np.full(1, nan), np.zeros((1, len(weights)))
        self._checkpoints: list[_Checkpoint] = []
        self._iterations = 0

    def step(
        self, used: int, seconds: float, points: Floats, cost: Floats, violations: Floats
    ) -> None:
        """A batch of points was evaluated."""
        feasible = np.where((violations <= self._tolerances).all(axis=1), cost, inf)
        if feasible[best := feasible.argmin()] < self._cost:
            self._cost, self._point = float(feasible[best]), points[best].copy()
        with np.errstate(all="ignore"):
            fitness = cost + violations @ self._weights
        self._fitness = float(np.fmin.reduce(fitness, initial=self._fitness))
        if self._infers_swarm and len(points) > 1:
            self._swarm = points
        self._last_batch = cost.copy(), violations.copy()

        if self._steps % self._stride == 0 and len(self._entries) == MOST_ENTRIES - 1:
            self._entries, self._stride = self._entries[::2], 2 * self._stride
        self._is_kept = self._steps % self._stride == 0
        self._steps += 1
        if self._is_kept:
            self._entries.append(self._entry(used, seconds, measures=self._infers_swarm))

    def observe(self, positions: Floats, fitness: float | None, weights: Floats | None) -> None:
        """The method's own account of the step that was just evaluated."""
        self._swarm = positions
        if fitness is not None:
            self._fitness = fitness
        if weights is not None:
            self._weights = self._reported = weights.copy()
        if self._is_kept:
            self._entries[-1] = self._entry(*self._entries[-1][:2], measures=True)

    def begin_iteration(self) -> None:
        """The last iteration, or the start, is over."""
        if is_checkpoint(self._iterations):
            self._checkpoints.append(self._checkpoint())
        self._iterations += 1

    def _checkpoint(self) -> _Checkpoint:
        cost, violations = self._last_batch
        with np.errstate(all="ignore"):
            means = float(cost.mean()), float((cost + violations @ self._weights).mean())
        return _Checkpoint(self._iterations, self._cost, self._point, self._fitness, *means)

    def _entry(self, used: int, seconds: float, measures: bool) -> _Entry:
        if measures and self._swarm is not None:
            self._diversity = diversity(self._swarm)
        state = self._cost, self._point, self._fitness, self._diversity, self._reported
        return _Entry(used, seconds, *state)

    def finish(
        self, used: int, seconds: float, final_cost: float, confirm: Callable[[Floats], Bools]
    ) -> RunTrace:
        """``final_cost`` is that of the run's checked answer, or inf if that is infeasible.

        Only points that ``confirm`` finds feasible on the full model count.
        """
        iterations, costs, points, *rest = zip(*self._checkpoints, self._checkpoint(), strict=True)
        cost = _confirmed(costs, points, final_cost, confirm)
        checkpoints = Checkpoints(list(iterations), cost, *map(np.array, rest))

        entries = [entry for entry in self._entries if entry.evaluations < used]
        entries.append(self._entry(used, seconds, measures=True))
        evaluations, times, costs, points, *rest = zip(*entries, strict=True)
        cost = _confirmed(costs, points, final_cost, confirm)
        fitness, spread, penalties = map(np.array, rest)
        return RunTrace(
            list(evaluations), np.array(times), cost, fitness, spread, penalties, checkpoints
        )


def _confirmed(
    costs: Sequence[float],
    points: Sequence[Floats | None],
    final_cost: float,
    confirm: Callable[[Floats], Bools],
) -> Floats:
    """The least cost so far of a point that ``confirm`` accepts, or NaN before the first."""
    cost = np.array(costs)
    fresh = np.flatnonzero(cost < np.r_[inf, cost[:-1]])
    confirmed = np.full(len(cost), inf)
    if fresh.size:
        feasible = confirm(np.array([points[index] for index in fresh.tolist()]))
        confirmed[fresh] = np.where(feasible, cost[fresh], inf)
    confirmed[-1] = min(confirmed[-1], final_cost)
    cost = np.minimum.accumulate(confirmed)
    cost[cost == inf] = nan
    return cost
