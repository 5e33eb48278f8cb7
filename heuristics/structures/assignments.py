"""Assignments and permutations: groups that choose among the same resources."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import Groups, choice_groups, choose_one_rows, disjoint
from swarmgap.model.core.arrays import Floats, Ints

_MOST_PAIRS, _MOST_SHIFTS, _LONGEST_SHIFT, _MOST_CELLS = 1200, 150, 12, 10**7


class Assignments(Neighbourhood):
    """Lets two groups exchange their resources. In a permutation it also shifts a stretch by one.

    A resource is a row that holds at most one member of each group, as a machine's capacity does.
    ``_table`` holds the column of each group and resource, or -1. Its last resource is "none".
    """

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        groups = choice_groups(space)
        self._columns = columns = groups.columns
        self._group, count = groups.of[columns], len(groups.exact)
        self._resource, self._is_permutation = _resources(space, groups)
        width = int(self._resource.max(initial=-1)) + 2
        self._table = np.full((count, width) if count * width < _MOST_CELLS else (0, 0), -1)
        if self._table.size:
            self._table[self._group, self._resource] = columns

    @property
    def is_present(self) -> bool:
        return len(self._table) > 1 and bool(np.bincount(self._resource).max() > 1)

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        table, count = self._table, len(self._table)
        on, held = point[self._columns] > 0.5, np.full(count, table.shape[1] - 1)
        held[self._group[on]] = self._resource[on]
        first, second = np.divmod(self.sample(count * count, 2 * _MOST_PAIRS), count)
        kept = (first < second) & (held[first] != held[second])
        pairs = np.stack([first[kept], second[kept]], axis=1)
        exchanges = self._reassigned(point, held, pairs, held[pairs[:, ::-1]])
        if not self._is_permutation or count < 3:
            return exchanges
        return Moves.joined([exchanges, self._shifts(point, held)])

    def _shifts(self, point: Floats, held: Ints) -> Moves:
        """Insertions, with either the groups or the resources as the positions."""
        count, rng = len(held), self.rng
        size, longest = min(_MOST_SHIFTS, count * count), min(_LONGEST_SHIFT, count)
        lengths = rng.integers(3, longest + 1, (size, 1))
        firsts, offsets = rng.integers(count - lengths + 1), np.arange(longest)
        turned = (offsets + rng.choice([-1, 1], (size, 1))) % lengths
        inside, orders = offsets < lengths, np.array([np.arange(count), np.argsort(held)])
        which = rng.integers(2, size=(size, 1))
        groups = orders[which, firsts + offsets * inside]
        sources = orders[which, firsts + turned * inside]
        return self._reassigned(point, held, groups, held[sources])

    def _reassigned(self, point: Floats, held: Ints, groups: Ints, resources: Ints) -> Moves:
        """The moves that give each row of groups these resources, where all columns exist."""
        old, new = self._table[groups, held[groups]], self._table[groups, resources]
        changes = held[groups] != resources
        is_missing = np.where(new < 0, resources < self._table.shape[1] - 1, point[new] > 0.5)
        steps = changes * ~(is_missing & changes).any(axis=1, keepdims=True) * 1.0
        return Moves.padded(np.hstack([old, new]), np.hstack([-steps, steps]))

    def draw(self, values: Floats) -> None:
        """The permutation of least cost under noise."""
        if self._is_permutation and np.isnan(values[self._columns]).all():
            table = self._table[:, :-1]
            costs = self.noisy(np.where(table < 0, np.inf, self.space.costs[table]))
            absent = 1e6 * np.abs(costs[table >= 0]).max()
            chosen = table[linear_sum_assignment(np.minimum(costs, absent))]
            values[chosen[chosen >= 0]] = 1.0


def _resources(space: Space, groups: Groups) -> tuple[Ints, bool]:
    """The resource of each grouped column, and whether each resource takes one group at most."""
    columns, rows = groups.columns, space.rows
    if not len(columns):
        return columns, False

    def crossing(sets: list[Ints]) -> Ints:
        inside = (members[groups.of[members] >= 0] for members in sets)
        apart = [one for one in inside if len(set(groups.of[one].tolist())) == len(one) > 1]
        return disjoint(apart, space.width)[0][columns]

    exact, loose = choose_one_rows(space)
    if (found := crossing(exact + loose)).min() >= 0:
        return found, bool(groups.exact.all())
    counts = rows.total(groups.of[rows.columns] >= 0)
    longest = np.argsort(-counts, kind="stable")[: min(int((counts > 2).sum()), 2000)]
    if (found := crossing([rows.members(row) for row in longest])).min() >= 0:
        return found, False
    # Without such rows, the members of each group count in the order in which they were declared.
    order = np.argsort(groups.of[columns], kind="stable")
    ranked = groups.of[columns][order]
    found[order] = np.arange(len(order)) - np.searchsorted(ranked, ranked)
    return found, False
