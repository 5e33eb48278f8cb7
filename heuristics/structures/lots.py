"""Whole lots under a budget: general integers whose prices add up in one row."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.indicators import find_indicators
from swarmgap.model.core.arrays import Floats

_TRADES = 500


class Lots(Neighbourhood):
    """Sells lots of one item, and buys lots of another for the proceeds. Indicators follow."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        is_lot, zeros = space.decisions & ~space.binary & np.isfinite(space.lower), space.origin * 0
        rows = space.rows.without(~is_lot, zeros, zeros)
        is_budget = np.abs(rows.total(np.sign(rows.values))) == rows.lengths
        self._budgets = rows[is_budget & (rows.lengths > 1)]
        self._indicators = find_indicators(space)

    @property
    def is_present(self) -> bool:
        return len(self._budgets) > 0

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        space, rng, rows = self.space, self.rng, self._budgets
        held = np.flatnonzero(point[rows.columns] > space.lower[rows.columns])
        if not len(held):
            return Moves.none()
        sold = held[rng.integers(len(held), size=_TRADES)]
        owners = rows.owner[sold]
        bought = rows.starts[owners] + rng.integers(rows.lengths[owners])
        # Half of the trades buy more of what is held, which a limit on the count always allows.
        ends = np.searchsorted(held, [rows.starts[owners], rows.starts[owners + 1]])
        bought = np.where(rng.random(_TRADES) < 0.5, held[rng.integers(*ends)], bought)
        columns = rows.columns[np.c_[sold, bought]]
        room = point[columns[:, 0]] - space.lower[columns[:, 0]]
        sales = np.floor(np.minimum(room ** rng.uniform(-0.3, 1.4, _TRADES), room)).clip(1)
        purchases = sales * rows.values[sold] / rows.values[bought] + rng.uniform(
            -0.2, 1.2, _TRADES
        )
        most = space.upper[columns[:, 1]] - point[columns[:, 1]]
        steps = np.c_[-sales, np.floor(purchases).clip(0, most)] * (sold != bought)[:, None]
        indicators = self._indicators.of[columns]
        switched = ((point[columns] + steps > 0) - point[indicators]) * (steps != 0)
        return Moves.padded(np.hstack([columns, indicators]), np.hstack([steps, switched]))

    def draw(self, values: Floats) -> None:
        """Spend the longest budget that has a floor on a few random items."""
        space, rows = self.space, self._budgets
        signs = np.sign(rows.values[rows.starts[:-1]])
        floors, caps = np.sort([signs * rows.lower, signs * rows.upper], axis=0)
        row = int(np.argmax(rows.lengths * ((floors > 0) & (caps < np.inf))))
        columns, prices = rows.members(row), np.abs(rows.values[rows.entries(np.array([row]))])
        if not 0 < floors[row] <= caps[row] < np.inf or not np.isnan(values[columns]).all():
            return
        count = int(np.ceil(len(columns) ** self.rng.random()))
        shares = self.rng.random(len(columns)) * (self.rng.permutation(len(columns)) < count)
        lots = np.floor(caps[row] * shares / shares.sum() / prices)
        bought = lots > 0
        values[columns[bought]] = lots.clip(space.lower[columns], space.upper[columns])[bought]
