"""Knapsacks, covers and counts: rows in which one integer can take the place of another."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import choice_groups
from swarmgap.model.core.arrays import Floats, Ints

_CORE, _SHARED = 22, 400


class Knapsacks(Neighbourhood):
    """Takes one item out and puts another in.

    The pairs are those of the core, whose gain for their weight is nearest to the break, and a
    sample of those that share a row.
    """

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        groups, self._free = choice_groups(space), space.decisions.copy()
        self._free[groups.columns[groups.exact[groups.of[groups.columns]]]] = False
        rows = space.rows.without(~self._free, np.zeros(space.width), np.zeros(space.width))
        self._rows = rows = rows[rows.lengths > 1]
        shares = np.abs(rows.values) / rows.total(np.abs(rows.values))[rows.owner]
        self._weights = np.bincount(rows.columns, shares, space.width) + 1e-9
        self._columns = np.flatnonzero(self._free)

    @property
    def is_present(self) -> bool:
        return len(self._columns) > 1

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        can_fall, can_rise = point > self.space.lower, point < self.space.upper
        ratios = slopes / self._weights
        out = self._core(self._columns[can_fall[self._columns]], -ratios)
        into = self._core(self._columns[can_rise[self._columns]], ratios)
        pairs = np.stack([np.repeat(out, len(into)), np.tile(into, len(out))], axis=1)
        rows = self._rows
        entries = np.flatnonzero(can_fall[rows.columns])
        if len(entries) and max(len(out), len(into)) == _CORE:
            entries = entries[self.rng.integers(len(entries), size=_SHARED)]
            owners = rows.owner[entries]
            others = rows.columns[rows.starts[owners] + self.rng.integers(rows.lengths[owners])]
            shared = np.stack([rows.columns[entries], others], axis=1)
            pairs = np.concatenate([pairs, shared[can_rise[others]]])
        return Moves.padded(pairs[pairs[:, 0] != pairs[:, 1]], np.array([[-1.0, 1.0]]))

    def _core(self, columns: Ints, ratios: Floats) -> Ints:
        """A sample of the columns that favours the least ratios."""
        if len(columns) <= _CORE:
            return columns
        columns = self.rng.permutation(columns)
        columns = columns[np.argsort(ratios[columns], kind="stable")]
        keys = np.arange(3, len(columns) + 3) * self.rng.exponential(size=len(columns))
        return columns[np.argpartition(keys, _CORE)[:_CORE]]
