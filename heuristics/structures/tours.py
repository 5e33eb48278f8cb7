"""Tours and routes: binaries of arcs, of which one leaves each node and one enters it."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.arcs import find_arcs
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import disjoint, sets_of
from swarmgap.model.core.arrays import Floats, Ints

_MOST_CELLS, _BEST, _RANDOM = 40_000, 300, 60
_ABSENT, _STAY = -1, -2


class Tours(Neighbourhood):
    """Encodes the arcs as one cyclic sequence of nodes, in which a depot may occur many times.

    A move reverses a stretch (2-opt), or exchanges two stretches, of which one may be empty
    (Or-opt, swaps and 2-opt*). ``_table`` holds the column of each arc. The depot is the last node.
    """

    repairs = is_cheap = False

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        self._table = table = _arc_table(space)
        table[space.upper[table] == 0] = _ABSENT
        self._depot, self._arcs = len(table) - 1, table[table >= 0]
        self._has_depot = bool(np.any(table[-1] >= 0))
        table[-1, -1] = _STAY
        is_arc, rows = np.zeros(space.width, bool), space.rows
        is_arc[self._arcs] = True
        is_mixed = rows.total(~space.binary[rows.columns]) > 0
        if np.any(is_mixed & (rows.total(is_arc[rows.columns]) > 0)):
            self.owned = self._arcs

    @property
    def is_present(self) -> bool:
        return len(self._table) > 3

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        sequence = self._sequence(point)
        tours = sequence[self._rearranged(sequence)]
        arcs = self._table[tours, np.roll(tours, -1, axis=1)]
        on = self._arcs[point[self._arcs] > 0.5]
        gains = slopes[on].sum() - np.append(slopes, [0.0, 0.0])[arcs].sum(1)
        # An arc that does not exist is left out, which is a gain only if the point lacks arcs too.
        lacking = (self._table[sequence, np.roll(sequence, -1)] == _ABSENT).sum()
        order = np.flatnonzero((arcs == _ABSENT).sum(axis=1) <= lacking)
        order = order[np.unique(-gains[order], return_index=True)[1]] if slopes[on].any() else order
        best = min(_BEST, int((gains[order] > 0).sum()))
        arcs = arcs[np.r_[order[:best], self.rng.permutation(order[best:])[:_RANDOM]]]
        place = np.full(self.space.width + 2, len(on))
        place[on] = np.arange(len(on))
        leaves = np.ones((len(arcs), len(on) + 1))
        leaves[np.arange(len(arcs))[:, None], place[arcs]] = 0.0
        is_allowed = leaves[:, :-1] @ self.space.lower[on] == 0
        arcs, leaves = arcs[is_allowed], leaves[is_allowed]
        columns = np.hstack([arcs, np.broadcast_to(on, (len(arcs), len(on)))])
        return Moves.padded(columns, np.hstack([place[arcs] == len(on), -leaves[:, :-1]]))

    def _sequence(self, point: Floats) -> Ints:
        """The nodes in the order of the arcs that are on. Subtours are joined into one sequence."""
        is_on, depot = (self._table >= 0) & (point[self._table] > 0.5), self._depot
        following = np.where(is_on.any(axis=1), is_on.argmax(axis=1), depot).tolist()
        sequence, seen = [], {depot}
        for node in [*np.flatnonzero(is_on[depot]).tolist(), *range(depot)]:
            if node not in seen and is_on[depot, node]:
                sequence.append(depot)
            while node not in seen:
                seen.add(node)
                sequence.append(node)
                node = following[node]
        # The last depot begins an empty route, which a move may fill.
        return np.array(sequence + [depot] * self._has_depot)

    def _rearranged(self, sequence: Ints) -> Ints:
        """Random rearrangements of the positions, one a row."""
        rng, size = self.rng, len(sequence)
        count = min(_MOST_CELLS // size, 4 * size * size)
        shift, kind = rng.integers(size, size=(count, 1)), rng.integers(5, size=(count, 1))
        # The stretches are [0, a) and [b, c), counted from the shift.
        b = rng.integers(1, size, (count, 1))
        a, length = rng.geometric(0.55, (2, count, 1))
        a = np.where(kind == 0, b, np.where(kind == 1, rng.integers(1, b + 1), a))
        length = np.where(kind < 3, 0, length)
        if self._has_depot:
            depots = np.flatnonzero(np.tile(sequence, 3) == self._depot)
            ends = [depots[np.searchsorted(depots, at)] - at for at in (shift, shift + b)]
            a, length = np.where(kind == 4, ends[0], a), np.where(kind == 4, ends[1], length)
        a, c = np.minimum(a, b), np.minimum(b + length, size)
        flips = (rng.random((2, count, 1)) < 0.3) | (kind == 0)
        at, second, middle = np.arange(size), c - b, c - a
        source = np.where(flips[0], c - 1 - at, at - middle)
        source = np.where(at < middle, at - second + a, source)
        source = np.where(at < second, np.where(flips[1], c - 1 - at, at + b), source)
        return np.asarray((np.where(at < c, source, at) + shift) % size)

    def draw(self, values: Floats) -> None:
        """A nearest-neighbour tour under noise, cut into a random number of routes."""
        table, depot, rng = self._table, self._depot, self.rng
        costs = self.noisy(np.where(table < 0, np.inf, self.space.costs[table]))[:, :depot]
        sequence, left = [int(rng.integers(depot))], np.ones(depot, bool)
        for _ in range(depot - 1):
            left[sequence[-1]] = False
            sequence.append(int(np.flatnonzero(left)[costs[sequence[-1], left].argmin()]))
        tour = np.array(sequence)
        trials = [tour]
        if self._has_depot:
            counts = rng.permutation(np.arange(1, min(depot, 30) + 1))
            cuts = (np.arange(count) * depot // count for count in counts)
            trials = [np.insert(tour, places, depot) for places in cuts]
        points = np.tile(self.space.origin, (len(trials), 1))
        for point, trial in zip(points, trials, strict=True):
            arcs = table[trial, np.roll(trial, -1)]
            point[arcs[arcs >= 0]] = 1.0
        values[self._arcs] = points[self.space.decision_rows.violation(points).argmin(), self._arcs]


def _arc_table(space: Space) -> Ints:
    """The column of the arc between each two nodes. It has one node if the model has no tour."""
    none, binary = np.full((1, 1), _ABSENT), space.program.variables.binary
    sets = sets_of(space.stated_rows, binary)[0]
    tails, taken, left = disjoint(sets, space.width)
    heads, crossing, _ = disjoint([sets[index] for index in left], space.width)
    count, columns = len(taken), np.flatnonzero((tails >= 0) | (heads >= 0))
    if count < 3 or count != len(crossing) or count > 2000:
        return none
    table = np.full((count + 1, count + 1), _ABSENT)
    table[tails[columns], heads[columns]] = columns
    if np.count_nonzero(table >= 0) < len(columns):
        return none
    # Each node has a leaving and an entering row. No arc lies in both, or else a rank joins them.
    absent = table[:-1, :-1] < 0
    if np.all(absent.sum(axis=0) == 1) and np.all(absent.sum(axis=1) == 1):
        return table[:, np.r_[absent.argmax(axis=1), count]]
    arcs = find_arcs(space)
    ranked = (arcs.switches >= 0) & arcs.when_on & (tails[arcs.switches] >= 0)
    ranked &= heads[arcs.switches] >= 0
    switches = arcs.switches[ranked]
    for first, second in ((arcs.tails, arcs.heads), (arcs.heads, arcs.tails)):
        entering, own = np.full(space.width, -1), np.full(count, -1)
        entering[second[ranked]] = heads[switches]
        own[tails[switches]] = entering[first[ranked]]
        unused = np.setdiff1d(np.arange(count), own)
        if len(unused) == np.count_nonzero(own < 0) <= 2:
            own[own < 0] = unused
            return table[:, np.r_[own, count]]
    return none
