"""Algorithm 2 of the paper, with the three rules for the number of levels."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from swarmgap.heuristics.core.encoding import Encoding
from swarmgap.heuristics.core.limits import Iterations, RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.penalties import AdaptivePenalties
from swarmgap.heuristics.core.rebalancing import GENERATIONS, RebalancingSearch
from swarmgap.heuristics.core.refinement import refine
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.methods.levels.counts import (
    AdaptiveLevels,
    DynamicLevels,
    LearntLevels,
    Levels,
    relative,
)
from swarmgap.heuristics.methods.levels.learning import exemplars, learn
from swarmgap.heuristics.methods.levels.mutation import mutate, swap_chance
from swarmgap.heuristics.methods.levels.population import Population
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import flag, one_of, parse_int, real
from swarmgap.model.penalized.form import weigh
from swarmgap.model.penalized.search_problem import SearchProblem

_BLOCK = 30_000
"""So many coordinates move at a time, since they then stay in the processor's cache."""


@dataclass(frozen=True)
class LevelSearch(RebalancingSearch):
    """The parameters of all three level-based methods."""

    mutation: bool = option(
        True, "Whether the top level is mutated, by swaps and by perturbations."
    )
    swap_chance: str = option(
        "rising", "rising, as in equation (3.11), or falling, as in the text around it."
    )
    constraints: str = option(
        "projection",
        "projection, with a self-adaptive penalty for what it leaves; or l1, the adaptive weights"
        " with split and refine.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("mutation", flag)
        self._accept("swap_chance", one_of, ("rising", "falling"))
        self._accept("constraints", one_of, ("projection", "l1"))
        if self.penalties is not None and self.constraints != "l1":
            raise InputError(
                "The self-adaptive penalty has no weights. Drop penalties, or add constraints=l1."
            )

    @abstractmethod
    def _levels(self, max_levels: int, rng: np.random.Generator) -> Levels:
        """A rule that never chooses more than ``max_levels`` levels."""

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        swarm = _LevelSwarm(self, problem, rng, start)
        iterations = limits.iterations(problem, len(swarm.population.points), GENERATIONS)
        for _ in iterations:
            swarm.advance(iterations)
        best = swarm.population.points[swarm.population.order[0]].copy()
        return SearchResult(best, iterations.stopped, iterations.done, swarm.report())


class _LevelSwarm:
    def __init__(
        self,
        search: LevelSearch,
        problem: SearchProblem,
        rng: np.random.Generator,
        start: Floats | None,
    ) -> None:
        self._search, self.problem, self._rng = search, problem, rng
        self._encoding = encoding = Encoding(problem)
        self._penalties = None
        if search.constraints == "l1":
            self._penalties = AdaptivePenalties(problem.penalty_weights(search.penalties))
        points = search._first_points(
            problem, rng, start, lambda y: self._decode(y[:, encoding.columns])
        )
        self.population = Population(problem, points, self._penalties)
        self._velocities = np.zeros((len(points), len(encoding.lower)))
        self._levels = search._levels(max(len(points) // 2, 2), rng)
        self.report()

    def advance(self, iterations: Iterations) -> None:
        population, levels = self.population, self._levels
        before, size = population.best, len(population.points) // levels.count
        improved = self._search.mutation and self._mutate(size, iterations)

        defined = population.objective[population.objective < np.inf]
        aggregation = relative(defined.mean(), population.best[0]) if defined.size else 0.0
        points = self._learn(
            size, levels.phi(aggregation), levels.tournament_probability(iterations.progress)
        )
        improved |= population.offer(population.order[size:], points, population.order)
        population.sort()
        if improved:
            iterations.note_improvement()
        levels.update(aggregation, relative(before[0], population.best[0]), self._rng)
        if self._penalties is not None:
            self._penalties.update(iterations.done, before, population.best)
            population.sort()
        self.report()

    def report(self) -> float:
        """Tell the history, and return the best particle's fitness under the ℓ1 weights."""
        population, problem = self.population, self.problem
        weights = self._penalties.weights if self._penalties else None
        fitness = weigh(
            population.objective, population.violations, problem.penalty_weights(weights)
        )
        best = float(fitness[population.order[0]])
        problem.record(population.points[:, self._encoding.columns], best, weights)
        return best

    def _decode(self, positions: Floats) -> Floats:
        if self._penalties is None:
            return self._encoding.project(positions)
        return refine(self.problem, self._encoding.points(positions))

    def _mutate(self, size: int, iterations: Iterations) -> bool:
        population, encoding = self.population, self._encoding
        top = population.order[:size]
        mutated = mutate(
            encoding,
            population.points[top][:, encoding.columns],
            swap_chance(iterations.done, self._search.swap_chance == "falling"),
            max(self.problem.structure.max_cardinality // 20, 1),
            1 - iterations.progress * (1 - 1 / (iterations.planned + 1)),
            self._rng,
        )
        improved = population.offer(top, self._decode(mutated), top)
        population.sort_first(size)
        return improved

    def _learn(self, size: int, phi: float, tournament_probability: float) -> Floats:
        """The new points of all particles below the top level, in order of rank."""
        encoding, order, rng = self._encoding, self.population.order, self._rng
        positions = self.population.points[:, encoding.columns]
        better, worse = exemplars(len(order), self._levels.count, tournament_probability, rng)
        trios = np.array([order[size:], order[better], order[worse]])
        limit = np.maximum(encoding.upper, encoding.upper - encoding.lower)
        points = np.empty((trios.shape[1], len(self.problem.names)))
        step = max(_BLOCK // max(len(limit), 1), 1)
        for first in range(0, len(points), step):
            rows = trios[:, first : first + step]
            (own, *models), velocities = positions[rows], self._velocities[rows[0]]
            learn(own, velocities, models[0], models[1], phi, limit, rng)
            self._velocities[rows[0]] = velocities
            points[first : first + step] = self._decode(own + velocities)
        return points


@dataclass(frozen=True)
class Allso(LevelSearch):
    """Particles learn from higher levels, whose number adapts to how close the swarm is."""

    version: ClassVar[int] = 1

    min_levels: int = option(2, "The fewest levels.")
    max_levels: int = option(
        50, "The most levels, but never more than half the particles. It starts with 20."
    )
    threshold: float = option(
        0.01,
        "When progress slows, the levels double if the aggregation is below this, and else halve.",
    )
    reset_chance: float = option(0.01, "The chance that a count out of range is drawn anew.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("min_levels", parse_int, 2)
        self._accept("max_levels", parse_int, self.min_levels)
        self._accept("threshold", real, 0)
        self._accept("reset_chance", real, 0, 1)

    def _levels(self, max_levels: int, rng: np.random.Generator) -> Levels:
        min_levels, max_levels = min(self.min_levels, max_levels), min(self.max_levels, max_levels)
        first = min(max(20, min_levels), max_levels)
        return AdaptiveLevels(first, min_levels, max_levels, self.threshold, self.reset_chance)


@dataclass(frozen=True)
class Dllso(LevelSearch):
    """Particles learn from higher levels, whose number is drawn by its recent success."""

    version: ClassVar[int] = 1
    source: ClassVar[str] = f"Yang and others (2018), as in {LevelSearch.source}"

    levels: tuple[int, ...] = option(
        (4, 6, 8, 10, 20, 50), "The numbers of levels to choose from; as text, 4+6+8."
    )
    phi: float = option(0.4, "The weight of the worse of a particle's two exemplars.")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("levels", _counts)
        self._accept("phi", real, 0, 1)

    def _pool(self, max_levels: int) -> list[int]:
        return sorted({min(count, max_levels) for count in self.levels})

    def _levels(self, max_levels: int, rng: np.random.Generator) -> Levels:
        return DynamicLevels(self._pool(max_levels), self.phi, rng)


@dataclass(frozen=True)
class Rllpso(Dllso):
    """Particles learn from higher levels, whose number is chosen by Q-learning."""

    version: ClassVar[int] = 1
    source: ClassVar[str] = f"Wang, Wang and Sun (2022), as in {LevelSearch.source}"

    learning_rate: float = option(0.4, "Alpha of the Q-learning.")
    discount: float = option(0.8, "Gamma of the Q-learning.")
    greed: float = option(0.9, "The chance of the best known action, epsilon.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("learning_rate", "discount", "greed"):
            self._accept(name, real, 0, 1)

    def _levels(self, max_levels: int, rng: np.random.Generator) -> Levels:
        rates = self.learning_rate, self.discount, self.greed
        return LearntLevels(self._pool(max_levels), self.phi, rates, rng)


def _counts(name: str, given: Any) -> tuple[int, ...]:
    parts = given.split("+") if isinstance(given, str) else given
    listed = list(parts) if isinstance(parts, Iterable) else [parts]
    return tuple(parse_int(name, count, 2) for count in listed or [given])
