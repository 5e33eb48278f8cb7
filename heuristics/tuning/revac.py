"""REVAC (Nannen and Eiben, 2007), in the two stages of Corazza, di Tollo, Fasano and Pesenti.

The better half of a pool of settings are the parents. For each parameter they define a
distribution: take a parent at random, and draw uniformly between its neighbours below and above.
Children drawn from it replace the oldest of the pool. The distribution starts uniform, and loses
entropy where the parameter matters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from swarmgap.heuristics.tuning.space import Measure, Space, Trial, Tuned, setting_at
from swarmgap.model.core.arrays import Floats

_LARGEST_POOL, _SMALLEST_POOL = 100, 4
_NARROWEST = 1e-12


def revac(
    space: Space,
    measure: Measure,
    runs: int,
    rng: np.random.Generator,
    relevant: int = 3,
    offspring: int = 1,
) -> Tuned:
    """Tune all parameters with half the ``runs``, and then the most ``relevant`` ones again.

    Each parameter ends at the median of its parents. A batch of ``offspring`` is drawn from the
    same parents, so that it can be measured in parallel.
    """
    instances, stopped = count(), False
    shares = np.full(len(space), np.nan)

    def stage(free: list[int], budget: int) -> Floats:
        def scores(points: Floats) -> list[float]:
            nonlocal stopped
            full = np.tile(shares, (len(points), 1))
            full[:, free] = points
            known = list(measure(_trials(space, full, instances)))
            stopped = len(known) < len(points)
            return known

        return evolve(len(free), scores, budget, rng, offspring)

    second = runs // 2 if len(space) > relevant else 0
    parents = stage(list(range(len(space))), runs - second)
    if not len(parents):
        return Tuned({})
    shares[:] = np.median(parents, axis=0)
    weights = relevance(parents)
    if second and not stopped:
        chosen = np.argsort(-weights, kind="stable")[:relevant].tolist()
        parents = stage(chosen, second)
        if not stopped:
            shares[chosen] = np.median(parents, axis=0)
    setting = setting_at(space, shares)
    return Tuned(setting, dict(zip(setting, weights.tolist(), strict=True)))


def _trials(space: Space, points: Floats, instances: Iterator[int]) -> list[Trial]:
    return [Trial(setting_at(space, point), next(instances)) for point in points]


def evolve(
    size: int,
    measure: Callable[[Floats], list[float]],
    runs: int,
    rng: np.random.Generator,
    offspring: int = 1,
) -> Floats:
    """The last parents, of shape (parents, size). The pool takes a quarter of the runs at most."""
    places = min(max(runs // 4, _SMALLEST_POOL), _LARGEST_POOL, runs)
    pool, scores = np.empty((0, size)), np.empty(0)
    newcomers: Floats = rng.random((places, size))
    while True:
        known = measure(newcomers)
        pool = np.r_[pool, newcomers[: len(known)]][-places:]
        scores = np.r_[scores, known][-places:]
        parents: Floats = pool[np.argsort(scores, kind="stable")[: (len(pool) + 1) // 2]]
        runs -= len(newcomers)
        if len(known) < len(newcomers) or not runs:
            return parents
        newcomers = children(parents, min(offspring, runs), rng)


def intervals(parents: Floats) -> tuple[Floats, Floats]:
    """The neighbours below and above each sorted value, with the values mirrored at 0 and 1.

    Among 50 parents they are the fifth neighbours. Among fewer they are nearer, down to the second.
    """
    order = min(max(round(len(parents) / 10), 2), len(parents))
    values = np.sort(parents, axis=0)
    mirrored = np.r_[-values[:order][::-1], values, 2 - values[::-1][:order]]
    return mirrored[: -2 * order], mirrored[2 * order :]


def children(parents: Floats, number: int, rng: np.random.Generator) -> Floats:
    """Each coordinate comes from a parent of its own."""
    below, above = intervals(parents)
    size = parents.shape[1]
    chosen = rng.integers(len(parents), size=(number, size)), np.arange(size)
    return _reflected(rng.uniform(below[chosen], above[chosen]))


def _reflected(values: Floats) -> Floats:
    return np.asarray(1 - np.abs(1 - np.abs(values)))


def entropy(below: Floats, above: Floats) -> float:
    """In bits, of one coordinate of a child. The uniform distribution has 0, and others less."""
    above = np.maximum(above, below + _NARROWEST)
    edges = np.unique(_reflected(np.r_[0.0, 1.0, below, above]))
    middles = (edges[1:] + edges[:-1])[:, None] / 2
    covering = sum((below < x) & (x < above) for x in (-middles, middles, 2 - middles))
    density = np.mean(covering / (above - below), axis=1)
    return -float(np.diff(edges) @ (density * np.log2(np.where(density > 0, density, 1))))


def relevance(parents: Floats) -> Floats:
    """Each parameter's share of the entropy that all have lost."""
    below, above = intervals(parents)
    lost = np.maximum(-np.array(list(map(entropy, below.T, above.T))), _NARROWEST)
    return np.asarray(lost / lost.sum())
