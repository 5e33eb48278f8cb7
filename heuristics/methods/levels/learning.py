"""Particles learn from two others in higher levels: (3.1) and (3.8) of the paper."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats, Ints


def exemplars(
    particles: int, levels: int, tournament_probability: float, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The ranks of the two exemplars of each particle below the top level, in order of rank.

    They are in two different higher levels, the better first. For the second level they are two
    different particles of the first. With the ``tournament_probability``, a level is the better of
    two draws.
    """
    size = particles // levels
    level = np.minimum(np.arange(size, particles) // size, levels - 1)

    def draw(choices: Ints) -> Ints:
        one, other = rng.integers(choices, size=(2, len(level)))
        drawn: Ints = np.where(
            rng.random(len(level)) < tournament_probability, np.minimum(one, other), one
        )
        return drawn

    first, second = draw(level), draw(np.maximum(level - 1, 1))
    second += (second >= first) & (level > 1)
    seat = rng.integers(size, size=len(level))
    other_seat = (seat + rng.integers(level == 1, size)) % size
    ranks = first * size + seat, second * size + other_seat
    return np.minimum(*ranks), np.maximum(*ranks)


def learn(
    positions: Floats,
    velocities: Floats,
    better: Floats,
    worse: Floats,
    phi: float,
    speed_limit: Floats,
    rng: np.random.Generator,
) -> None:
    """Make ``velocities`` ``r1 v + r2 (better - x) + φ r3 (worse - x)``, within the limit.

    The exemplars are overwritten too.
    """
    r1, r2, r3 = rng.random((3, *positions.shape), np.float32)
    velocities *= r1
    better -= positions
    better *= r2
    worse -= positions
    worse *= r3
    worse *= phi
    velocities += better
    velocities += worse
    np.minimum(velocities, speed_limit, out=velocities)
    np.maximum(velocities, -speed_limit, out=velocities)
