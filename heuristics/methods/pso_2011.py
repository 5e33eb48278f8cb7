"""The two-phase PSO of Corazza, Fasano and Gusso (2011)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import Schedule, constriction, falling
from swarmgap.heuristics.core.iteration import Swarm, unchanged
from swarmgap.heuristics.core.limits import Iterations, RunLimits
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.core.starts import include
from swarmgap.heuristics.methods.pso import StaticPso
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import whole
from swarmgap.model.penalized.form import PenalizedForm, Penalties

_MIN_GAIN = 1e-8


@dataclass(frozen=True)
class Pso2011(StaticPso):
    """Independent swarms under one fixed weight, then as many that start with their best points.

    Attributes:
        particles: The size of each swarm.
        coefficients: falling (w from 0.9 to 0.4, c = 1.85) or constriction (2.05 twice).
        penalties: The weights of the families, 1 / epsilon in the paper.
        swarms: How many swarms each phase has. All share the budget.
        patience: A swarm stops after so many iterations in a row that gain less than 1e-8.
    """

    version: ClassVar[int] = 1
    source: ClassVar[str] = "Corazza, Fasano and Gusso (2011)"
    schedules: ClassVar[Mapping[str, Schedule]] = {"falling": falling, "constriction": constriction}
    usual_iterations: ClassVar[int] = 500

    particles: int | None = 200
    coefficients: str = "falling"
    penalties: Penalties = 1e6
    refine: str = "never"
    swarms: int = 3
    patience: int = 2000

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("swarms", whole, 1)
        self._accept("patience", whole, 1)

    def run(
        self, form: PenalizedForm, rng: np.random.Generator, budget: RunLimits, start: Floats | None
    ) -> SearchResult:
        particles, done = self._size(form), 0
        results: list[tuple[float, Floats, SearchResult]] = []
        for left in range(2 * self.swarms, 0, -1):
            if not form._counter.promise(particles):
                stopped = form._counter.why_spent
                break
            positions, move = self._initialize(form, particles, rng)
            include(positions, start)
            if left <= self.swarms:
                firsts = sorted(results[: self.swarms], key=lambda result: result[0])[:particles]
                positions[-len(firsts) :] = [position for _, position, _ in firsts]
            swarm = Swarm(form, unchanged(positions), self._penalty_rule(form))
            iterations = Iterations(
                budget,
                form._counter,
                particles,
                self.usual_iterations,
                parts=left,
                patience=self.patience,
            )
            found = swarm.iterate(iterations, move, lambda y: self._decode(form, y), _MIN_GAIN)
            results.append((swarm.fitness, found.point, self._refined(form, swarm, found, start)))
            stopped, done = found.stopped, done + iterations.done
            if budget.max_iterations is not None:
                budget = replace(budget, max_iterations=budget.max_iterations - iterations.done)
        best = min(results, key=lambda result: result[0])[2]
        return replace(best, stopped=stopped, iterations=done)
