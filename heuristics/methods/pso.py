"""The base of all PSOs, and PSO-S and PSO-D of Corazza, di Tollo, Fasano and Pesenti (2021)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import SCHEDULES, Coefficients, Schedule, overridden
from swarmgap.heuristics.core.iteration import Decoded, Swarm, VelocityMove, unchanged
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import Parameter, option
from swarmgap.heuristics.core.penalties import AdaptivePenalties, FixedPenalties
from swarmgap.heuristics.core.refinement import refine
from swarmgap.heuristics.core.search import Search, SearchResult
from swarmgap.heuristics.core.starts import holdings_start, include, need_holdings, orthogonal_start
from swarmgap.heuristics.core.swarm import random_start
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.options import flag, one_of, parse_int, real
from swarmgap.model.penalized.form import Penalties, weigh
from swarmgap.model.penalized.search_problem import SearchProblem

_FEWEST_PARTICLES, _MOST_PARTICLES = 10, 1000
_MOST_COORDINATES = 5_000_000
_COEFFICIENTS = (
    Parameter("inertia", 0.0, 1.0),
    Parameter("cognitive", 0.0, 2.5),
    Parameter("social", 0.0, 2.5),
)


@dataclass(frozen=True)
class Pso(Search):
    """The parameters of every PSO."""

    handles_exhaustion: ClassVar[bool] = True
    schedules: ClassVar[Mapping[str, Schedule]] = SCHEDULES
    starts: ClassVar[tuple[str, ...]] = ("random", "orthogonal", "holdings")

    particles: int | None = option(None, "The size of the swarm.")
    coefficients: str = "constant"
    inertia: float | None = option(None, "A number holds w constant, whatever the coefficients.")
    cognitive: float | None = option(None, "The same for c1, the attraction to the personal best.")
    social: float | None = option(None, "The same for c2, the attraction to the global best.")
    penalties: Penalties = option(
        None, "The weights of the families: one for all, or by name. 10,000 unless given."
    )
    start: str = option(
        "random", "random, orthogonal (2015), or holdings (2022; needs a cap on turnover)."
    )
    orthogonal_at: int = option(0, "The iteration k for which the orthogonal start is made.")

    def __post_init__(self) -> None:
        self._accept("particles", parse_int, 1)
        self._accept("coefficients", one_of, self.schedules)
        for name in Coefficients._fields:
            self._accept(name, real, 0)
        self._accept("start", one_of, self.starts)
        self._accept("orthogonal_at", parse_int)

    def check(self, problem: SearchProblem) -> None:
        problem.penalty_weights(self.penalties)
        if self.start == "holdings":
            need_holdings(problem)

    def tunable(self, problem: SearchProblem) -> list[Parameter]:
        return [*Parameter.penalties(problem), *_COEFFICIENTS]

    @property
    def _schedule(self) -> Schedule:
        schedule = self.schedules[self.coefficients]
        return overridden(schedule, self.inertia, self.cognitive, self.social)

    def _size(self, problem: SearchProblem) -> int:
        return int(min(self.particles or self._usual_size(len(problem.names)), problem.remaining))

    def _usual_size(self, variables: int) -> int:
        return max(min(variables, _MOST_PARTICLES, most_particles(variables)), _FEWEST_PARTICLES)


@dataclass(frozen=True)
class StaticPso(Pso):
    """A swarm on the penalised form with fixed weights. Its best point is refined at the end."""

    version: ClassVar[int] = 1
    source: ClassVar[str] = "Corazza, di Tollo, Fasano and Pesenti (2021)"
    usual_iterations: ClassVar[int] = 100

    particles: int | None = option(
        None, "As many as search variables unless given, but from 10 to 1,000."
    )
    coefficients: str = option(
        "constant", "constant or linear, the first and second setting of the 2021 paper."
    )
    refine: str = option(
        "end", "When to split and refine: in each iteration, at the end, or never."
    )
    clamp: bool = option(
        False, "Whether particles stop at the edge of the box. The paper's do not."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("refine", one_of, ("each", "end", "never"))
        self._accept("clamp", flag)

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        positions, move = self._initialize(problem, self._size(problem), rng)
        include(positions, start)
        swarm = Swarm(problem, unchanged(positions), self._penalty_rule(problem))
        iterations = limits.iterations(problem, len(positions), self.usual_iterations)
        found = swarm.iterate(iterations, move, lambda moved: self._decode(problem, moved))
        return self._refined(problem, swarm, found, start)

    def _penalty_rule(self, problem: SearchProblem) -> FixedPenalties:
        return FixedPenalties(problem.penalty_weights(self.penalties))

    def _initialize(
        self, problem: SearchProblem, particles: int, rng: np.random.Generator
    ) -> tuple[Floats, VelocityMove]:
        box = problem.lower, problem.upper
        if self.start == "orthogonal":
            positions, velocities = orthogonal_start(
                *box, particles, self._schedule(0), self.orthogonal_at, rng
            )
        elif self.start == "holdings":
            positions = holdings_start(problem, particles, rng)
            velocities = np.zeros_like(positions)
        else:
            positions, velocities = random_start(*box, particles, rng)
        return positions, VelocityMove(velocities, self._schedule, rng, box if self.clamp else None)

    def _decode(self, problem: SearchProblem, moved: Floats) -> Decoded:
        return unchanged(refine(problem, moved) if self.refine == "each" else moved)

    def _refined(
        self, problem: SearchProblem, swarm: Swarm, found: SearchResult, start: Floats | None
    ) -> SearchResult:
        if self.refine == "never":
            return found
        unrefined = swarm.moved[[swarm.global_best]]
        is_start = start is not None and np.array_equal(unrefined[0], start)
        point = unrefined if is_start else refine(problem, unrefined)
        # These two values are for the record alone, so the budget does not pay for them.
        objective, violations = problem.evaluate_for_report(np.r_[point, unrefined])
        fitness = weigh(objective, violations, swarm.penalties.weights).tolist()
        sign = 1.0 if problem.sense == "minimize" else -1.0
        record = {"before_refinement": {"objective": sign * objective[1], "fitness": fitness[1]}}
        return replace(
            found, point=point[0], fitness=fitness[0], details=record, unrefined=unrefined[0]
        )


@dataclass(frozen=True)
class DynamicPso(StaticPso):
    """A swarm whose weights adapt every 5 and 10 iterations. Each move is split and refined."""

    version: ClassVar[int] = 1

    refine: str = "each"

    def _penalty_rule(self, problem: SearchProblem) -> FixedPenalties:
        return AdaptivePenalties(problem.penalty_weights(self.penalties))


def most_particles(variables: int) -> int:
    """A default swarm is never so large that it strains the memory."""
    return _MOST_COORDINATES // max(variables, 1)
