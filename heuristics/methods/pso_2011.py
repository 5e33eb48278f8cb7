"""The two-phase PSO of Corazza, Fasano and Gusso (2011)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import Schedule, constriction, falling
from swarmgap.heuristics.core.iteration import Swarm, unchanged
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.core.starts import include
from swarmgap.heuristics.methods.pso import StaticPso
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import parse_int
from swarmgap.model.penalized.form import Penalties
from swarmgap.model.penalized.search_problem import SearchProblem

_MIN_GAIN = 1e-8


@dataclass(frozen=True)
class Pso2011(StaticPso):
    """Independent swarms under one fixed weight, then as many that start with their best points."""

    version: ClassVar[int] = 1
    source: ClassVar[str] = "Corazza, Fasano and Gusso (2011)"
    schedules: ClassVar[Mapping[str, Schedule]] = {"falling": falling, "constriction": constriction}
    usual_iterations: ClassVar[int] = 500

    particles: int | None = option(200, "The size of each swarm.")
    coefficients: str = option(
        "falling", "falling (w from 0.9 to 0.4, c = 1.85) or constriction (2.05 twice)."
    )
    penalties: Penalties = option(1e6, "The weights of the families, 1 / epsilon in the paper.")
    refine: str = "never"
    swarms: int = option(3, "How many swarms each phase has. All share the budget.")
    patience: int = option(
        2000, "A swarm stops after so many iterations in a row that gain less than 1e-8."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("swarms", parse_int, 1)
        self._accept("patience", parse_int, 1)

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        particles, done = self._size(problem), 0
        results: list[tuple[float, Floats, SearchResult]] = []
        for left in range(2 * self.swarms, 0, -1):
            if not problem.counter.promise(particles):
                stopped = problem.counter.why_spent
                break
            positions, move = self._initialize(problem, particles, rng)
            include(positions, start)
            if left <= self.swarms:
                firsts = sorted(results[: self.swarms], key=lambda result: result[0])[:particles]
                positions[-len(firsts) :] = [position for _, position, _ in firsts]
            swarm = Swarm(problem, unchanged(positions), self._penalty_rule(problem))
            iterations = limits.iterations(
                problem,
                particles,
                self.usual_iterations,
                parts=left,
                patience=self.patience,
            )
            found = swarm.iterate(iterations, move, lambda y: self._decode(problem, y), _MIN_GAIN)
            results.append(
                (swarm.fitness, found.point, self._refined(problem, swarm, found, start))
            )
            stopped, done = found.stopped, done + iterations.done
            if limits.max_iterations is not None:
                limits = replace(limits, max_iterations=limits.max_iterations - iterations.done)
        best = min(results, key=lambda result: result[0])[2]
        return replace(best, stopped=stopped, iterations=done)
