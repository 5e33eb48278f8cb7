"""The deterministic PSO of Corazza, di Tollo, Fasano and Pesenti (2015)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isclose, sqrt
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.core.coefficients import Schedule, constant
from swarmgap.heuristics.core.limits import RunLimits
from swarmgap.heuristics.core.penalties import AdaptivePenalties, FixedPenalties
from swarmgap.heuristics.core.search import SearchResult
from swarmgap.heuristics.methods.pso import StaticPso, most_particles
from swarmgap.heuristics.methods.tuned_pso import tune_and_run
from swarmgap.heuristics.tuning.training import DEFAULT_RUNS, FEWEST_RUNS, Plan
from swarmgap.model.core.arrays import Floats
from swarmgap.model.core.errors import InputError
from swarmgap.model.core.options import one_of, whole
from swarmgap.model.penalized.form import PenalizedForm


@dataclass(frozen=True)
class Pso2015(StaticPso):
    """A swarm without random steps, whose particles start on orthogonal trajectories.

    Attributes:
        particles: Twice as many as search variables unless given; fewer above 1,581 variables.
        coefficients: Only constant: w = 0.7298, c1 = c2 = 1.49618.
        weights: How the penalty weights are set: adaptive (every 20 and 40 iterations), fixed, or
            revac (tuned once for a model, then fixed).
        tuning_runs: How many training runs REVAC may make.
        tuning_seed: The seed of the tuning, which is the same for all runs.
    """

    version: ClassVar[int] = 1
    source: ClassVar[str] = "Corazza, di Tollo, Fasano and Pesenti (2015)"
    schedules: ClassVar[Mapping[str, Schedule]] = {"constant": constant}
    usual_iterations: ClassVar[int] = 2000
    is_stochastic: ClassVar[bool] = False

    start: str = "orthogonal"
    refine: str = "never"
    weights: str = "adaptive"
    tuning_runs: int = DEFAULT_RUNS
    tuning_seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accept("weights", one_of, ("adaptive", "fixed", "revac"))
        self._accept("tuning_runs", whole, FEWEST_RUNS)
        self._accept("tuning_seed", whole)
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
        self, form: PenalizedForm, rng: np.random.Generator, budget: RunLimits, start: Floats | None
    ) -> SearchResult:
        if self.weights != "revac":
            return super().run(form, rng, budget, start)
        plan = Plan("revac", runs=self.tuning_runs, seed=self.tuning_seed, relevant=2)
        return tune_and_run(replace(self, weights="fixed"), plan, form, rng, budget, start)

    def is_deterministic(self, form: PenalizedForm) -> bool:
        return self.start == "orthogonal" and self._size(form) <= 2 * len(form.names)

    def _usual_size(self, variables: int) -> int:
        return max(min(2 * variables, most_particles(variables)), 2)

    def _penalty_rule(self, form: PenalizedForm) -> FixedPenalties:
        weights = form._weights(self.penalties)
        if self.weights == "adaptive":
            return AdaptivePenalties(weights, period=20)
        return FixedPenalties(weights)
