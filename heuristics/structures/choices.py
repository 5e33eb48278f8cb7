"""Choose-one rows. A disjunction, and a window of an ordered set, give one each."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import choice_groups
from swarmgap.model.core.arrays import Floats

_MOST = 3000


class Choices(Neighbourhood):
    """Switches a group from its member to another."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        groups = choice_groups(space)
        self._columns, self._exact = groups.columns, groups.exact
        self._group = groups.of[self._columns]

    @property
    def is_present(self) -> bool:
        return bool(len(self._columns))

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        on, chosen = point[self._columns] > 0.5, np.full(len(self._exact), -1)
        chosen[self._group[on]] = self._columns[on]
        off = np.flatnonzero(~on)
        off = off[self.sample(len(off), _MOST)]
        pairs = np.stack([self._columns[off], chosen[self._group[off]]], axis=1)
        switches = Moves.padded(pairs, np.array([[1.0, -1.0]]))
        extra = self._columns[on & (np.bincount(self._group, on) > 1)[self._group]]
        if not len(extra):
            return switches
        return Moves.joined([switches, Moves.single(extra, -np.ones(len(extra)))])

    def draw(self, values: Floats) -> None:
        """Choose a cheap member of each group. Propagation sets the others to zero."""
        order = np.lexsort((self.noisy(self.space.costs[self._columns]), self._group))
        firsts = order[np.unique(self._group[order], return_index=True)[1]]
        is_open = np.bincount(self._group, ~np.isnan(values[self._columns])) == 0
        values[self._columns[firsts[self._exact & is_open]]] = 1.0
