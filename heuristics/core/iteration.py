"""The loop that the published swarms share: move, repair, evaluate, adapt the penalties."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarmgap.heuristics.core.coefficients import Schedule
from swarmgap.heuristics.core.limits import Iterations
from swarmgap.heuristics.core.penalties import FixedPenalties
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.core.swarm import PersonalBests, next_velocities
from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.form import weigh
from swarmgap.model.penalized.search_problem import SearchProblem


class Decoded(NamedTuple):
    """The positions that the particles move on from, and the points that they decode to."""

    positions: Floats
    points: Floats


def unchanged(moved: Floats) -> Decoded:
    return Decoded(moved, moved)


class Swarm:
    """A particle swarm during a run. The constructor evaluates its starting points.

    ``moved`` holds each personal best as it was before any repair. ``points`` holds the point that
    was evaluated for it. ``earlier_best`` is the best fitness of the run's earlier swarms, which
    only the history sees.
    """

    def __init__(
        self,
        problem: SearchProblem,
        start: Decoded,
        penalties: FixedPenalties,
        earlier_best: float = np.inf,
    ) -> None:
        self.problem, self.penalties, self._earlier_best = problem, penalties, earlier_best
        self.positions = start.positions
        self._values = problem.evaluate(start.points)
        self.bests = PersonalBests(start.positions.copy(), *(part.copy() for part in self._values))
        self.moved, self.points = start.positions.copy(), start.points.copy()
        self._update_global_best()

    @property
    def present_fitness(self) -> Floats:
        return weigh(*self._values, self.penalties.weights)

    def iterate(
        self,
        iterations: Iterations,
        move: Callable[[Swarm, float], Floats],
        decode: Callable[[Floats], Decoded] = unchanged,
        min_gain: float = 0.0,
    ) -> SearchResult:
        """Run the loop. A gain below ``min_gain`` counts towards a stall."""
        bests, penalties = self.bests, self.penalties
        for iteration in iterations:
            before = bests.objective[self.global_best], bests.violations[self.global_best].copy()
            moved = move(self, iterations.progress)
            self.positions, points = decode(moved)
            self._values = self.problem.evaluate(points)
            better = bests.update(self.positions, *self._values, penalties.weights)
            self.moved[better], self.points[better] = moved[better], points[better]
            fitness = weigh(bests.objective, bests.violations, penalties.weights)
            global_best = fitness.argmin()
            if better[global_best] and self.fitness - fitness[global_best] >= min_gain:
                iterations.note_improvement()
            penalties.update(
                iteration, before, (bests.objective[global_best], bests.violations[global_best])
            )
            self._update_global_best()
        point = self.points[self.global_best].copy()
        return SearchResult(point, iterations.stopped, iterations.done, self.fitness)

    def _update_global_best(self) -> None:
        weights = self.penalties.weights
        fitness = weigh(self.bests.objective, self.bests.violations, weights)
        self.global_best, self.fitness = int(fitness.argmin()), float(fitness.min())
        self.problem.record(self.positions, min(self.fitness, self._earlier_best), weights)


@dataclass
class VelocityMove:
    """The step of every PSO. Without a generator it is deterministic.

    A particle that leaves the ``box`` stops at its edge. With ``reflects`` it is mirrored at the
    edge instead, and its velocity is reversed.
    """

    velocities: Floats
    schedule: Schedule
    rng: np.random.Generator | None
    box: tuple[Floats | float, Floats | float] | None = None
    speed_limit: Floats | float | None = None
    reflects: bool = False

    def __call__(self, swarm: Swarm, progress: float) -> Floats:
        self.velocities = next_velocities(
            swarm.positions,
            self.velocities,
            swarm.bests.positions,
            swarm.global_best,
            self.schedule(progress),
            self.rng,
        )
        if self.speed_limit is not None:
            self.velocities.clip(-self.speed_limit, self.speed_limit, out=self.velocities)
        moved = swarm.positions + self.velocities
        if self.box is None:
            return moved
        if self.reflects:
            inside = moved.clip(*self.box)
            np.negative(self.velocities, out=self.velocities, where=inside != moved)
            moved = 2 * inside - moved
        return moved.clip(*self.box, out=moved)
