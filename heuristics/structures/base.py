"""The interface of a recognised structure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.model.core.arrays import Floats, Ints


class Neighbourhood(ABC):
    """The moves and the starting values that suit one structure.

    Both are only proposals. Every row is enforced whether or not a structure knows of it.

    Attributes:
        repairs: Whether a move that breaks a row is worth a repair.
        is_cheap: Whether the moves are short enough for each step of the weighted search.
        owned: The columns whose structure the simpler neighbourhoods would only destroy.
    """

    repairs: ClassVar[bool] = True
    is_cheap: ClassVar[bool] = True
    owned: Ints = np.zeros(0, np.intp)

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.space, self.rng = space, rng

    @property
    @abstractmethod
    def is_present(self) -> bool:
        """Whether the model has this structure."""

    @abstractmethod
    def moves(self, point: Floats, slopes: Floats) -> Moves:
        """The moves from a point, or a sample that favours those which descend the ``slopes``."""

    def draw(self, values: Floats) -> None:  # noqa: B027 - a structure may have moves alone
        """Write random starting values into ``values``, where they are still NaN."""

    def sample(self, count: int, most: int) -> Ints:
        """All of ``range(count)``, or ``most`` random members if there are more."""
        return np.arange(count) if count <= most else self.rng.integers(count, size=most)

    def noisy(self, costs: Floats) -> Floats:
        """The costs with noise of a random strength, from nearly greedy to nearly blind."""
        finite = costs[np.isfinite(costs)]
        spread = (float(finite.std()) if finite.size else 0.0) or 1.0
        noise = self.rng.normal(size=costs.shape)
        return costs + spread * 10 ** self.rng.uniform(-1.5, 0.3) * noise
