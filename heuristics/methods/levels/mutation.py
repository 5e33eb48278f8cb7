"""The mutation of the top level: Algorithm 1 of the paper."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.core.encoding import Coding
from swarmgap.model.core.arrays import Floats


def swap_chance(generation: int, falling: bool) -> float:
    """Equation (3.11), which rises from one half, or its mirror image."""
    rising = 1 / (1 + float(np.exp(-0.005 * generation)))
    return 1 - rising if falling else rising


def mutate(
    coding: Coding,
    positions: Floats,
    chance: float,
    most_swaps: int,
    reach: float,
    rng: np.random.Generator,
) -> Floats:
    """Swap amounts with this ``chance``. Else, or where there is nothing to swap, perturb them."""
    is_on = positions[:, : coding.pairs] != 0
    swaps = (rng.random(len(positions)) < chance) & is_on.any(axis=1) & ~is_on.all(axis=1)
    mutated = np.empty_like(positions)
    mutated[swaps] = swapped(coding, positions[swaps], most_swaps, rng)
    mutated[~swaps] = perturbed(coding, positions[~swaps], reach, rng)
    return mutated


def swapped(coding: Coding, positions: Floats, most: int, rng: np.random.Generator) -> Floats:
    """Equation (3.9): 1 to ``most`` amounts go to pairs that were off, as a share of the range."""
    is_on = positions[:, : coding.pairs] != 0
    on_first = np.argsort(rng.random(is_on.shape) - is_on, axis=1)
    held = is_on.sum(axis=1)
    count = np.minimum(
        rng.integers(most, size=len(held)) + 1, np.minimum(held, coding.pairs - held)
    )
    rows, turn = np.nonzero(np.arange(most) < count[:, None])
    sold, bought = on_first[rows, turn], on_first[rows, -1 - turn]

    span = coding.upper - coding.least
    share = (positions[rows, sold] - coding.least[sold]) / np.where(span > 0, span, 1.0)[sold]
    mutated = positions.copy()
    mutated[rows, bought], mutated[rows, sold] = coding.least[bought] + share * span[bought], 0.0
    return mutated


def perturbed(coding: Coding, positions: Floats, reach: float, rng: np.random.Generator) -> Floats:
    """Equation (3.10): all but the amounts that are off move by up to ``reach`` of their range."""
    step = reach * (coding.upper - coding.least)
    low, high = (np.clip(positions + way, coding.least, coding.upper) for way in (-step, step))
    mutated: Floats = low + (high - low) * rng.random(positions.shape)
    mutated[:, : coding.pairs] *= positions[:, : coding.pairs] != 0
    return mutated
