"""The deterministic PSO of Corazza, di Tollo, Fasano and Pesenti (2015)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isclose, sqrt
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import Schedule, constant
from swarmgap.heuristics.core.iteration import VelocityMove
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.parameters import option
from swarmgap.heuristics.core.penalties import AdaptivePenalties, FixedPenalties
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.methods.pso import StaticPso, most_particles
from swarmgap.heuristics.methods.tuned_pso import tune_and_run
from swarmgap.heuristics.tuning.training import DEFAULT_RUNS, FEWEST_RUNS, Plan
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import flag, one_of, parse_int
from swarmgap.model.penalized.search_problem import SearchProblem


@dataclass(frozen=True)
class Pso2015(StaticPso):
    """A swarm without random steps, whose particles start on orthogonal trajectories."""

    version: ClassVar[int] = 2
    source: ClassVar[str] = "Corazza, di Tollo, Fasano and Pesenti (2015)"
    schedules: ClassVar[Mapping[str, Schedule]] = {"constant": constant}
    usual_iterations: ClassVar[int] = 2000

    particles: int | None = option(
        None, "Twice as many as search variables unless given; fewer above 1,581 variables."
    )
    coefficients: str = option("constant", "Only constant: w = 0.7298, c1 = c2 = 1.49618.")
    start: str = "orthogonal"
    refine: str = "never"
    weights: str = option(
        "adaptive",
        "How the penalty weights are set: adaptive (every 20 and 40 iterations), fixed, or revac "
        "(tuned once for a model, then fixed).",
    )
    tuning_runs: int = option(DEFAULT_RUNS, "How many training runs REVAC may make.")
    tuning_seed: int = option(0, "The seed of the tuning, which is the same for all runs.")
    tuning_iterations: int | None = option(
        None, "The most iterations of a training run. Unless given, it is as long as a real run."
    )
    stochastic: bool = option(
        False, "Whether r1 and r2 are drawn at random, as in the standard PSO. Else both are 1."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("weights", one_of, ("adaptive", "fixed", "revac"))
        self._accept("tuning_runs", parse_int, FEWEST_RUNS)
        self._accept("tuning_seed", parse_int)
        self._accept_or_none("tuning_iterations", parse_int, 1)
        self._accept("stochastic", flag)
        if self.weights == "revac" and self.penalties is not None:
            raise InputError("weights=revac tunes the penalties. To set them, use weights=fixed.")
        w, c1, c2 = self._schedule(0)
        has_one_eigenvalue = any(isclose(c1 + c2, (1 + sign * sqrt(w)) ** 2) for sign in (1, -1))
        if w >= 1 or not 0 < c1 + c2 < 2 * (w + 1) or has_one_eigenvalue:
            raise InputError(
                f"inertia={w:g}, cognitive={c1:g} and social={c2:g} break conditions (6g) to (6i) "
                "of pso-2015. Keep inertia below 1, and cognitive + social between 0 and "
                "2 (inertia + 1) and different from (1 ± √inertia)²."
            )

    def run(
        self,
        problem: SearchProblem,
        rng: np.random.Generator,
        limits: RunLimits,
        start: Floats | None,
    ) -> SearchResult:
        if not self.tunes_itself:
            return super().run(problem, rng, limits, start)
        lengths = [n for n in (limits.max_iterations, self.tuning_iterations) if n is not None]
        budget = RunLimits(limits.max_evaluations, min(lengths, default=None))
        plan = Plan(
            "revac", runs=self.tuning_runs, seed=self.tuning_seed, budget=budget, relevant=2
        )
        return tune_and_run(replace(self, weights="fixed"), plan, problem, rng, limits, start)

    @property
    def tunes_itself(self) -> bool:
        return self.weights == "revac"

    def is_deterministic(self, problem: SearchProblem) -> bool:
        same_start = self.start == "orthogonal" and self._size(problem) <= 2 * len(problem.names)
        return same_start and not self.stochastic

    def _initialize(
        self, problem: SearchProblem, particles: int, rng: np.random.Generator
    ) -> tuple[Floats, VelocityMove]:
        positions, move = super()._initialize(problem, particles, rng)
        return positions, move if self.stochastic else replace(move, rng=None)

    def _usual_size(self, variables: int) -> int:
        return max(min(2 * variables, most_particles(variables)), 2)

    def _penalty_rule(self, problem: SearchProblem) -> FixedPenalties:
        weights = problem.penalty_weights(self.penalties)
        if self.weights == "adaptive":
            return AdaptivePenalties(weights, period=20)
        return FixedPenalties(weights)
