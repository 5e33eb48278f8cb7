"""The rules by which the three methods choose the number of levels and the weight φ."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmgap.model.core.arrays import Floats

XI = 1e-6
"""Keeps a denominator from zero."""


def relative(value: float, best: float) -> float:
    """By how much ``value`` exceeds ``best``: the form of (3.3) and (3.4). Never negative."""
    share = (float(value) - float(best)) / (abs(float(best)) + XI)
    return share if 0 < share < np.inf else 0.0


class Levels(ABC):
    """``count`` is the number of levels in the coming generation."""

    count: int

    @abstractmethod
    def phi(self, aggregation: float) -> float:
        """The weight of the worse exemplar."""

    @abstractmethod
    def update(self, aggregation: float, gain: float, rng: np.random.Generator) -> None:
        """After a generation, with its s(g) of (3.3) and t(g) of (3.4)."""

    def tournament_probability(self, progress: float) -> float:
        """The chance that an exemplar's level is the better of two draws."""
        return 0.0


@dataclass
class AdaptiveLevels(Levels):
    """ALLSO, (3.5) to (3.7): when progress slows, more levels if the swarm is close, else fewer."""

    count: int
    min_levels: int
    max_levels: int
    threshold: float
    reset_chance: float
    gain: float = 0.0

    def phi(self, aggregation: float) -> float:
        return 0.35 + 0.1 / (1 + 10 * aggregation)

    def update(self, aggregation: float, gain: float, rng: np.random.Generator) -> None:
        if gain < self.gain or gain == 0:
            count = 2 * self.count if aggregation < self.threshold else self.count // 2
            self.count = min(max(count, self.min_levels), self.max_levels)
            if self.count != count and rng.random() < self.reset_chance:
                self.count = int(rng.integers(self.min_levels, self.max_levels + 1))
        self.gain = gain


class _PooledLevels(Levels):
    def __init__(self, pool: Sequence[int], phi: float, rng: np.random.Generator) -> None:
        self._pool, self._phi = pool, phi
        self._choose(int(rng.integers(len(pool))))

    def _choose(self, choice: int) -> None:
        self._choice, self.count = choice, self._pool[choice]

    def phi(self, aggregation: float) -> float:
        return self._phi


class DynamicLevels(_PooledLevels):
    """DLLSO: a count is drawn in proportion to exp(7 r), where r is the gain it last brought."""

    def __init__(self, pool: Sequence[int], phi: float, rng: np.random.Generator) -> None:
        super().__init__(pool, phi, rng)
        self.records = np.ones(len(pool))

    def update(self, aggregation: float, gain: float, rng: np.random.Generator) -> None:
        self.records[self._choice] = gain
        odds = np.exp(7 * (self.records - self.records.max()))
        self._choose(int(rng.choice(len(odds), p=odds / odds.sum())))


class LearntLevels(_PooledLevels):
    """RLLPSO: Q-learning. The state is the count, the action the next one, the reward the gain."""

    def __init__(
        self,
        pool: Sequence[int],
        phi: float,
        rates: tuple[float, float, float],
        rng: np.random.Generator,
    ) -> None:
        """``rates`` are the learning rate, the discount and the chance of the greedy action."""
        super().__init__(pool, phi, rng)
        self._rates, self._state = rates, self._choice
        self.values: Floats = np.zeros((len(pool), len(pool)))

    def tournament_probability(self, progress: float) -> float:
        return progress**2

    def update(self, aggregation: float, gain: float, rng: np.random.Generator) -> None:
        (rate, discount, epsilon), taken = self._rates, (self._state, self._choice)
        ahead = self.values[self._choice]
        self.values[taken] += rate * (gain + discount * ahead.max() - self.values[taken])
        self._state = self._choice
        is_open = (ahead == ahead.max()) | (rng.random() >= epsilon)
        self._choose(int(rng.choice(np.flatnonzero(is_open))))
