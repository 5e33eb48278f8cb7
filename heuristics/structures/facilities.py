"""Facilities with their customers: demands that may be served only from what is open."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import disjoint
from swarmgap.model.core.arrays import Floats, Ints

_BEST, _RANDOM, _MOST_CELLS = 40, 8, 10**6


class Facilities(Neighbourhood):
    """Opens, closes or swaps facilities, ranked as by Whitaker (1983) with no capacities.

    Customers whose assignment is binary move with them, each to its cheapest open facility.
    ``_table`` holds the column of each customer and facility, and ``_costs`` the cost of that.
    """

    is_cheap = False

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        facility_of = _facility_of(space)
        customers, demands = _customers(space, facility_of)
        served = np.concatenate([np.zeros(0, np.intp), *customers])
        self._sites, site = np.unique(facility_of[served], return_inverse=True)
        shape = len(customers), len(self._sites)
        is_dense = shape[0] * shape[1] <= min(_MOST_CELLS, 20 * len(served))
        self._table = np.full(shape if is_dense and len(served) >= 2 * shape[1] else (0, 0), -1)
        self._costs = np.zeros((0, 0))
        if not self._table.size:
            return
        self._table[np.repeat(np.arange(shape[0]), [len(c) for c in customers]), site] = served
        self._is_binary, costs = space.binary[served].all(), space.costs
        if not costs[served].any():  # In a p-centre model, the distances stand in the rows.
            costs = abs(space.rows.matrix).T @ (1 / _costly_coefficients(space))
        costs = costs[self._table] * demands[:, None]
        absent = np.abs(costs).max(axis=1).sum() + np.abs(space.costs[self._sites]).sum()
        # Where the customers are the sites, one that serves itself is open.
        is_own = self._table == self._sites
        self._switches = np.append(
            np.where(is_own.any(axis=0) & self._is_binary, -1, self._sites), -1
        )
        if np.ptp(costs, axis=1).max() > 1e-9 * absent:
            costs[is_own] = min(costs.min(), 0.0) - 1e-9 * absent
            self._costs = np.where(self._table < 0, 2 * absent, costs)

    @property
    def is_present(self) -> bool:
        return bool(self._costs.size)

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        is_open = point[self._sites] > 0.5
        opened, closed = np.flatnonzero(is_open), np.flatnonzero(~is_open)
        costs = np.c_[self._costs, np.full(len(self._costs), 2 * np.abs(self._costs).max())]
        # The site -1 stands for none, so that a drop and an addition are swaps too.
        leaving, entering = np.r_[opened, -1], np.r_[closed, -1]
        choices = np.r_[opened, -1, -1]
        ranks = choices[np.argsort(costs[:, choices], axis=1)[:, :2]]
        first, second = np.take_along_axis(costs, ranks, axis=1).T[:, :, None]
        kept, lost = (np.minimum(costs[:, entering], other) for other in (first, second))
        fixed = np.append(self.space.costs[self._sites], 0.0)
        totals = (ranks[:, 0] == leaving[:, None]) @ (lost - kept) + kept.sum(axis=0)
        totals += fixed[entering] - fixed[leaving, None]
        cells = np.arange(totals.size).reshape(totals.shape)
        picks = [
            self._promising(part.ravel(), totals) for part in (cells[:-1, :-1], cells[-1, :-1])
        ]
        picked = np.concatenate([*picks, self._promising(cells[:-1, -1], totals)])
        out, into = leaving[picked // len(entering)], entering[picked % len(entering)]
        columns = self._switches[np.c_[out, into]]
        steps = np.tile([-1.0, 1.0], (len(picked), 1))
        if self._is_binary:
            old, new = self._customers_after(point, costs, ranks, out[:, None], into[:, None])
            moved = (old != new) * 1.0
            columns, steps = (
                np.hstack([columns, old, new]),
                np.hstack([steps, -moved, moved * (1 - point[new])]),
            )
        return Moves.padded(columns, steps, totals.ravel()[picked])

    def _promising(self, cells: Ints, totals: Floats) -> Ints:
        cells = cells[np.argsort(totals.ravel()[cells], kind="stable")]
        return np.concatenate([cells[:_BEST], self.rng.permutation(cells[_BEST:])[:_RANDOM]])

    def _customers_after(
        self, point: Floats, costs: Floats, ranks: Ints, out: Ints, into: Ints
    ) -> tuple[Ints, Ints]:
        """The column that serves each customer before and after each move."""
        everyone, table = np.arange(len(costs)), np.c_[self._table, np.full(len(costs), -1)]
        is_served = (table >= 0) & (point[table] > 0.5)
        present = np.where(is_served.any(axis=1), is_served.argmax(axis=1), -1)
        nearest = np.where(ranks[:, 0] == out, ranks[:, 1], ranks[:, 0])
        site = np.where((present == out) | (present < 0), nearest, present)
        site = np.where(costs[everyone, into] < costs[everyone, site], into, site)
        return np.broadcast_to(table[everyone, present], site.shape), table[everyone, site]

    def draw(self, values: Floats) -> None:
        """Open random facilities, as many as the rows on their number allow."""
        space, count = self.space, len(self._sites)
        if not np.isnan(values[self._sites]).all():
            return
        is_site = np.isin(np.arange(space.width), self._sites)
        rows = space.decision_rows
        rows = rows[rows.total(~is_site[rows.columns]) == 0]
        sizes = self.rng.permutation(count)[:100] + 1
        points = np.zeros((len(sizes), space.width))
        points[:, self._sites] = self.rng.permutation(count) < sizes[:, None]
        values[self._sites] = is_open = points[rows.violation(points).argmin(), self._sites]
        if self._is_binary:
            nearest = np.where(is_open > 0, self._costs, np.inf).argmin(axis=1)
            chosen = self._table[np.arange(len(nearest)), nearest]
            values[chosen[chosen >= 0]] = 1.0


def _facility_of(space: Space) -> Ints:
    """For each column, a binary without which it must be zero, or -1."""
    sides, found = space.rows.sides, np.full(space.width, -1)
    opens = (sides.values < 0) & space.binary[sides.columns]
    uses = (sides.values > 0) & (space.lower[sides.columns] == 0)
    is_link = (sides.upper == 0) & (sides.total(opens) == 1)
    is_link &= sides.total(uses) == sides.lengths - 1
    binary = np.full(len(sides), -1)
    binary[sides.owner[opens]] = sides.columns[opens]
    entries = uses & is_link[sides.owner]
    found[binary[is_link]] = binary[is_link]
    found[sides.columns[entries]] = binary[sides.owner[entries]]
    return found


def _customers(space: Space, facility_of: Ints) -> tuple[list[Ints], Floats]:
    """The columns of each row that demands a sum from different facilities, and that sum."""
    sides = space.rows.sides
    fits = (facility_of[sides.columns] >= 0) & (sides.values < 0)
    rows = np.flatnonzero((sides.total(fits) == sides.lengths) & (sides.upper < 0))
    sets = {row: sides.members(row) for row in rows.tolist()}
    apart = [
        row
        for row, one in sets.items()
        if len(set(facility_of[one].tolist())) == len(one) and np.any(facility_of[one] != one)
    ]
    taken = np.array(apart, np.intp)[disjoint([sets[row] for row in apart], space.width)[1]]
    return [sets[row] for row in taken], sides.upper[taken] / sides.values[sides.starts[taken]]


def _costly_coefficients(space: Space) -> Floats:
    """Each row's largest coefficient of a variable that has a cost; infinite if it has none."""
    rows, sizes = space.rows, np.zeros(len(space.rows))
    np.maximum.at(sizes, rows.owner, np.abs(rows.values) * (space.costs[rows.columns] != 0))
    return np.where(sizes > 0, sizes, np.inf)
