"""The two-phase PSO of Corazza, Fasano and Gusso (2011)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar, NamedTuple

import numpy as np

from swarmgap.heuristics.core.coefficients import Schedule, constriction, falling
from swarmgap.heuristics.core.iteration import Swarm, VelocityMove, unchanged
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.core.starts import include
from swarmgap.heuristics.methods.pso import StaticPso
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import flag, parse_int, real
from swarmgap.model.penalized.form import Penalties
from swarmgap.model.penalized.search_problem import SearchProblem

_MIN_GAIN = 1e-8


class _SwarmResult(NamedTuple):
    """The fitness and the position of a swarm's best, and its result after any refinement."""

    fitness: float
    position: Floats
    found: SearchResult


@dataclass(frozen=True)
class Pso2011(StaticPso):
    """Independent swarms under one fixed weight, then as many that start with their best points."""

    version: ClassVar[int] = 2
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
    patience: int | None = option(
        None,
        "If given, a swarm stops after so many iterations in a row that gain less than 1e-8. "
        "The paper's preliminary tests use 2,000.",
    )
    speed_limit: float | None = option(
        0.2,
        "The largest step in a variable, as a share of the box's width. The paper names no limit: "
        "for that, give none.",
    )
    second_phase: bool = option(
        True, "Whether a second phase follows the first. The paper's preliminary tests have none."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("swarms", parse_int, 1)
        self._accept_or_none("patience", parse_int, 1)
        self._accept_or_none("speed_limit", real, 0)
        self._accept("second_phase", flag)
        if self.speed_limit == 0:
            raise InputError("speed_limit=0 lets no particle move. For no limit, give none.")

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        particles, done = self._size(problem), 0
        results: list[_SwarmResult] = []
        for left in range(self.swarms * (2 if self.second_phase else 1), 0, -1):
            if not problem.counter.promise(particles):
                stopped = problem.counter.why_spent
                break
            positions, move = self._initialize(problem, particles, rng)
            include(positions, start)
            if len(results) >= self.swarms:
                firsts = sorted(results[: self.swarms], key=lambda one: one.fitness)[:particles]
                positions[-len(firsts) :] = [one.position for one in firsts]
            earlier_best = min((one.fitness for one in results), default=inf)
            swarm = Swarm(problem, unchanged(positions), self._penalty_rule(problem), earlier_best)
            iterations = limits.iterations(
                problem, particles, self.usual_iterations, parts=left, patience=self.patience or inf
            )
            found = swarm.iterate(iterations, move, lambda y: self._decode(problem, y), _MIN_GAIN)
            refined = self._refined(problem, swarm, found, start)
            results.append(_SwarmResult(swarm.fitness, found.point, refined))
            stopped, done = found.stopped, done + iterations.done
            if limits.max_iterations is not None:
                limits = replace(limits, max_iterations=limits.max_iterations - iterations.done)

        best = min(results, key=lambda one: one.fitness).found
        fitness = [one.fitness if one.fitness < inf else None for one in results]
        by_phase = {"first_phase": fitness[: self.swarms], "second_phase": fitness[self.swarms :]}
        details = best.details | {"swarm_fitness": by_phase}
        return replace(best, stopped=stopped, iterations=done, details=details)

    def _initialize(
        self, problem: SearchProblem, particles: int, rng: np.random.Generator
    ) -> tuple[Floats, VelocityMove]:
        positions, move = super()._initialize(problem, particles, rng)
        if self.speed_limit is not None:
            move.speed_limit = self.speed_limit * (problem.upper - problem.lower)
        return positions, move
