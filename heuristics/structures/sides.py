"""Long and short sides: sets of semicontinuous variables, each with a budget of its own."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import disjoint
from swarmgap.heuristics.structures.indicators import find_indicators
from swarmgap.model.core.arrays import Floats

_MOST = 30


class Sides(Neighbourhood):
    """Swaps a small position for one of low reduced cost on the same side.

    A long-only portfolio has one side, and a plan has one for each period. If the entering asset
    is held on the other side, the repair of the move closes it there.
    """

    is_cheap = False

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        self._indicators, sides = find_indicators(space), space.rows.sides
        spends = (self._indicators.of[sides.columns] >= 0) & space.derived[sides.columns]
        spends &= sides.values < 0
        counts = sides.total(spends)
        rows = np.flatnonzero((counts > 2) & (sides.upper < 0))
        # The plainest row of each set of variables is its budget.
        unevenness = sides.total(np.abs(sides.values + 1))[rows]
        rows = rows[np.lexsort((unevenness, -counts[rows]))]
        entries = [part[spends[part]] for part in map(sides.entries, rows[:, None])]
        taken = disjoint([sides.columns[part] for part in entries], space.width)[1]
        self._sides = [
            (sides.columns[entries[k]], sides.values[entries[k]] / sides.upper[rows[k]])
            for k in taken
        ]

    @property
    def is_present(self) -> bool:
        return bool(self._sides)

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        pairs, priorities = [], []
        for side in self.rng.permutation(len(self._sides))[:4]:
            columns, shares = self._sides[side]
            binaries = self._indicators.of[columns]
            on = point[binaries] > 0.5
            out = binaries[on][np.argsort((point[columns] * shares)[on], kind="stable")][:_MOST]
            reduced = slopes[binaries] / (self._indicators.most[columns] * shares)
            into = binaries[~on][np.argsort(reduced[~on], kind="stable")][:_MOST]
            leaving, entering = np.indices((len(out), len(into))).reshape(2, -1)
            pairs.append(np.c_[out[leaving], into[entering]])
            priorities.append((leaving + 2.0) * (entering + 1.0))
        return Moves.padded(np.vstack(pairs), np.array([[-1.0, 1.0]]), np.concatenate(priorities))

    def draw(self, values: Floats) -> None:
        """Turn on enough of each side to fill its budget, and no more than the budget pays for."""
        of, least, most = self._indicators
        for columns, shares in self._sides:
            order = self.rng.permutation(len(columns))
            enough = np.searchsorted(np.cumsum((most[columns] * shares)[order]), 1 - 1e-9) + 1
            paid = np.searchsorted(np.cumsum((least[columns] * shares)[order]), 1 + 1e-9)
            count = self.rng.integers(enough, max(enough, paid) + 1)
            if np.isnan(values[of[columns]]).all():
                values[of[columns[order[:count]]]] = 1.0
