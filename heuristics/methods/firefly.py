"""The firefly algorithm, as Kaucic, Piccotto, Sbaiz and Valentinuz (2022) run it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.encoding import Encoding
from swarmgap.heuristics.core.iteration import Decoded, Swarm
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.penalties import AdaptivePenalties
from swarmgap.heuristics.core.rebalancing import GENERATIONS, RebalancingSearch
from swarmgap.heuristics.core.refinement import refine
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import real
from swarmgap.model.penalized.search_problem import SearchProblem


@dataclass(frozen=True)
class Firefly(RebalancingSearch):
    """Each firefly moves towards every brighter one. Adaptive weights, with split and refine."""

    version: ClassVar[int] = 1
    source: ClassVar[str] = f"Yang (2010), as in {RebalancingSearch.source}"

    alpha: float = option(0.5, "The width of the uniform noise, as a share of the box.")
    beta_min: float = option(0.2, "The attraction from afar.")
    gamma: float = option(1.0, "How fast attraction fades with the squared distance.")
    alpha_decay: float = option(
        1.0, "The share of alpha that is left at the end. It shrinks by one factor each generation."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("alpha", real, 0)
        self._accept("beta_min", real, 0, 1)
        self._accept("gamma", real, 0)
        self._accept("alpha_decay", real, 0, 1)

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        encoding = Encoding(problem)

        def decoded(points: Floats) -> Decoded:
            return Decoded(points[:, encoding.columns], points)

        def move(swarm: Swarm, progress: float) -> Floats:
            fitness = swarm.present_fitness
            moved = attracted(swarm.positions, fitness, self.beta_min, self.gamma)
            alpha: float = self.alpha * self.alpha_decay**progress
            noise = alpha * (encoding.upper - encoding.lower) * (rng.random(moved.shape) - 0.5)
            if fitness.min() < fitness.max():  # the brightest stay, unless all are alike
                noise[fitness == fitness.min()] = 0.0
            return np.clip(moved + noise, encoding.lower, encoding.upper)

        points = self._first_points(problem, rng, start, lambda points: refine(problem, points))
        swarm = Swarm(
            problem, decoded(points), AdaptivePenalties(problem.penalty_weights(self.penalties))
        )
        iterations = limits.iterations(problem, len(points), GENERATIONS)
        return swarm.iterate(
            iterations, move, lambda moved: decoded(refine(problem, encoding.points(moved)))
        )


def attracted(positions: Floats, fitness: Floats, beta_min: float, gamma: float) -> Floats:
    """Each firefly after a step ``β (other - own)`` to each brighter one, the brightest first.

    ``β = β_min + (1 - β_min) exp(-γ r²)``, with the distance r before any step. The steps then
    make one weighted mean: each one's β, times the 1 - β of all later steps.
    """
    order = np.argsort(fitness, kind="stable")
    centred = positions - positions.mean(axis=0)
    squares = np.einsum("ij,ij->i", centred, centred)
    distances = np.maximum(squares[:, None] + squares - 2 * (centred @ centred.T), 0.0)[:, order]
    beta = beta_min + (1 - beta_min) * np.exp(-gamma * distances)
    beta *= fitness[order] < fitness[:, None]
    kept = np.cumprod(1 - beta[:, ::-1], axis=1)[:, ::-1]
    kept[kept < 1e-100] = 0.0  # subnormal numbers would slow the product down
    beta[:, :-1] *= kept[:, 1:]
    moved: Floats = kept[:, :1] * positions + beta @ positions[order]
    return moved
