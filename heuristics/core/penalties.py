"""Penalty weights that stay fixed, or adapt to the progress of the swarm's best point."""

from __future__ import annotations

import numpy as np

from swarmgap.model.core.arrays import Floats
from swarmgap.model.penalized.form import DEFAULT_PENALTY


class FixedPenalties:
    """Fixed weights, one a family."""

    def __init__(self, weights: Floats) -> None:
        self.weights = weights

    def update(
        self, iteration: int, before: tuple[float, Floats], now: tuple[float, Floats]
    ) -> None:
        """``before`` and ``now`` are the objective and the violations of the swarm's best."""


class AdaptivePenalties(FixedPenalties):
    """Rules (11) and (12) of Corazza, di Tollo, Fasano and Pesenti (2021).

    Family i weighs εᵢ / ε₀. Every ``period`` iterations ε₀ follows the objective, and half as often
    each εᵢ follows its violation, both compared with the iteration before. With a period of 20
    they are rules (23) and (24) of the same authors (2015).
    """

    def __init__(self, weights: Floats, period: int = 5) -> None:
        super().__init__(weights)
        self._period = period
        self._common = 1 / DEFAULT_PENALTY
        self._own = weights / DEFAULT_PENALTY

    def update(
        self, iteration: int, before: tuple[float, Floats], now: tuple[float, Floats]
    ) -> None:
        if iteration % self._period == 0:
            if now[0] >= before[0]:
                self._common = min(3 * self._common, 1.0)
            # The paper's "below 0.9 times" assumes a positive objective.
            elif before[0] - now[0] > 0.1 * abs(before[0]):
                self._common = max(0.6 * self._common, 1e-15)
        if iteration % (2 * self._period) == 0:
            self._own = np.select(
                [now[1] > 0.95 * before[1], now[1] < 0.9 * before[1]],
                [np.minimum(2 * self._own, 1e4), np.maximum(self._own / 2, 1e-4)],
                self._own,
            )
        self.weights = self._own / self._common
