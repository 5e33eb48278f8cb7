"""The state of a particle swarm, one row a particle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarmgap.heuristics.core.coefficients import Coefficients
from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.penalized.form import weigh


def random_start(
    lower: Floats, upper: Floats, particles: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Positions uniform in the box, and velocities within half its width either way."""
    shape = (particles, len(lower))
    return lower + (upper - lower) * rng.random(shape), (upper - lower) * (rng.random(shape) - 0.5)


@dataclass
class PersonalBests:
    """Each particle's best position.

    Objective and violations are kept apart, so that they can be weighed again when the penalties
    change.
    """

    positions: Floats
    objective: Floats
    violations: Floats

    def global_best(self, penalties: Floats) -> int:
        return int(weigh(self.objective, self.violations, penalties).argmin())

    def update(
        self, positions: Floats, objective: Floats, violations: Floats, penalties: Floats
    ) -> Bools:
        """Keep the new positions that are better, and return which those are."""
        better = weigh(objective, violations, penalties) < weigh(
            self.objective, self.violations, penalties
        )
        self.positions[better] = positions[better]
        self.objective[better] = objective[better]
        self.violations[better] = violations[better]
        return better


def next_velocities(
    positions: Floats,
    velocities: Floats,
    bests: Floats,
    global_best: int,
    coefficients: Coefficients,
    rng: np.random.Generator | None,
) -> Floats:
    """The velocities ``w v + c1 r1 (personal best - y) + c2 r2 (global best - y)``.

    r1 and r2 are drawn for each coordinate. Without a generator both are 1.
    """
    shape = (2, *positions.shape)
    own, social = np.ones(shape) if rng is None else rng.random(shape)
    own *= coefficients.cognitive
    own *= bests - positions
    social *= coefficients.social
    social *= bests[global_best] - positions
    result: Floats = coefficients.inertia * velocities
    result += own
    result += social
    return result
