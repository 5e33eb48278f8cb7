"""Seeded data as plain lists. NumPy keeps the streams of ``RandomState`` the same for good."""

from math import dist

import numpy as np


class Draws:
    def __init__(self, seed):
        self._state = np.random.RandomState(seed)

    def integers(self, low, high, *shape):
        """Both ends are included."""
        return self._state.randint(low, high + 1, shape, dtype=np.int64).tolist()

    def reals(self, low, high, *shape):
        return self._state.uniform(low, high, shape).round(3).tolist()

    def sample(self, population, size):
        return self._state.permutation(population)[:size].tolist()

    def distances(self, n, m=None):
        """Rounded distances in a square of side 100, among n points or from them to m others."""
        origins = self.reals(0, 100, n, 2)
        ends = origins if m is None else self.reals(0, 100, m, 2)
        return [[round(dist(a, b)) for b in ends] for a in origins]
