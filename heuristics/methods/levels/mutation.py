"""The mutation of the top level: Algorithm 1 of the paper."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.core.encoding import Encoding
from swarmgap.model.core.arrays import Floats


def swap_chance(generation: int, falling: bool) -> float:
    """Equation (3.11), which rises from one half, or its mirror image."""
    rising = 1 / (1 + float(np.exp(-0.005 * generation)))
    return 1 - rising if falling else rising


def mutate(
    encoding: Encoding,
    positions: Floats,
    chance: float,
    max_swaps: int,
    radius: float,
    rng: np.random.Generator,
) -> Floats:
    """Swap weights with this ``chance``. Otherwise, or if nothing can swap, perturb them."""
    is_on = positions[:, : encoding.link_count] != 0
    swaps = (rng.random(len(positions)) < chance) & is_on.any(axis=1) & ~is_on.all(axis=1)
    mutated = np.empty_like(positions)
    mutated[swaps] = swapped(encoding, positions[swaps], max_swaps, rng)
    mutated[~swaps] = perturbed(encoding, positions[~swaps], radius, rng)
    return mutated


def swapped(
    encoding: Encoding, positions: Floats, max_swaps: int, rng: np.random.Generator
) -> Floats:
    """Equation (3.9): move 1 to ``max_swaps`` weights to assets that were not held."""
    is_on = positions[:, : encoding.link_count] != 0
    on_first = np.argsort(rng.random(is_on.shape) - is_on, axis=1)
    held = is_on.sum(axis=1)
    count = np.minimum(
        rng.integers(max_swaps, size=len(held)) + 1, np.minimum(held, encoding.link_count - held)
    )
    rows, swap = np.nonzero(np.arange(max_swaps) < count[:, None])
    sold, bought = on_first[rows, swap], on_first[rows, -1 - swap]

    span = encoding.upper - encoding.on_lower
    share = (positions[rows, sold] - encoding.on_lower[sold]) / np.where(span > 0, span, 1.0)[sold]
    mutated = positions.copy()
    mutated[rows, bought], mutated[rows, sold] = (
        encoding.on_lower[bought] + share * span[bought],
        0.0,
    )
    return mutated


def perturbed(
    encoding: Encoding, positions: Floats, radius: float, rng: np.random.Generator
) -> Floats:
    """Equation (3.10): move each variable that is on by up to ``radius`` of its range."""
    step = radius * (encoding.upper - encoding.on_lower)
    low, high = (
        np.clip(positions + way, encoding.on_lower, encoding.upper) for way in (-step, step)
    )
    mutated: Floats = low + (high - low) * rng.random(positions.shape)
    mutated[:, : encoding.link_count] *= positions[:, : encoding.link_count] != 0
    return mutated
