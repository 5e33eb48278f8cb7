"""Steps of one integer, which every model with integers has."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import choice_groups
from swarmgap.model.core.arrays import Floats

_MOST, _LONGEST = 2000, 1e4


class Steps(Neighbourhood):
    """Flips a binary, or moves another integer by one or by a random distance."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        groups, free = choice_groups(space), space.decisions.copy()
        free[groups.columns[groups.exact[groups.of[groups.columns]]]] = False
        self._binaries = np.flatnonzero(free & space.binary)
        self._others = np.flatnonzero(free & ~space.binary)

    @property
    def is_present(self) -> bool:
        return bool(len(self._binaries) or len(self._others))

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        columns = self._binaries[self.sample(len(self._binaries), _MOST)]
        flips = Moves.single(columns, 1 - 2 * point[columns])
        if not len(self._others):
            return flips
        columns = self._others[self.sample(len(self._others), _MOST // 4)]
        lower, upper, at = self.space.lower[columns], self.space.upper[columns], point[columns]
        reach = np.minimum(upper - lower, np.maximum(np.abs(at), _LONGEST))
        far = np.ceil(reach ** self.rng.random((2, len(columns))))
        steps = np.r_[far, np.ones_like(far)] * np.array([[1], [-1], [1], [-1]])
        steps = steps.clip(lower - at, upper - at).reshape(-1, 1)
        return Moves.joined([flips, Moves.padded(np.tile(columns, 4)[:, None], steps)])
