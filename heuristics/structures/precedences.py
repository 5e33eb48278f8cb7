"""Precedence orders: binaries that say which of two operations comes first."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.arcs import Arcs, find_arcs
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import choose_one_rows
from swarmgap.model.core.arrays import Floats, Ints

_MOST_CELLS, _DEEPEST = 20_000, 200


class Precedences(Neighbourhood):
    """Encodes an order as one key for each start time, and moves an operation past another.

    Each pair of operations has one binary, or two of which one is 1. ``_columns`` holds them, and
    ``_values`` their values when the pair's first operation comes first.
    """

    repairs = is_cheap = False

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        arcs = find_arcs(space)
        pairs = np.array(_pairs(space, arcs), np.intp).reshape(-1, 5)
        self._ends, self._columns = pairs[:, :2], pairs[:, 2:4]
        self._values = np.c_[pairs[:, 4], 1 - pairs[:, 4]].astype(float)
        self._fixed = arcs.tails[arcs.switches < 0], arcs.heads[arcs.switches < 0]
        self.owned = np.unique(self._columns[self._columns >= 0])
        # Row t lists the pairs of operation t, as positions in the flattened ends.
        ends = self._ends.ravel()
        order, self._operation = np.argsort(ends, kind="stable"), np.unique(ends, False, True)[1]
        place = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
        self._lists = np.full((self._operation.max(initial=0) + 1, place.max(initial=0) + 1), -1)
        self._lists[self._operation[order], place] = order

    @property
    def is_present(self) -> bool:
        return len(self._ends) > 2

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        ends = self._ends.ravel()
        moved = self.sample(len(ends), _MOST_CELLS // self._lists.shape[1])
        own, target = point[ends[moved], None], point[ends[moved ^ 1], None]
        is_first = point[self._columns[:, 0]] == self._values[:, 0]
        leads = np.c_[is_first, ~is_first].ravel()
        forwards, listed = leads[moved, None], self._lists[self._operation[moved]]
        others = point[ends[listed ^ 1]]
        between = (np.minimum(own, target) <= others) & (others <= np.maximum(own, target))
        passed = (
            (listed >= 0) & (leads[listed] == forwards) & (between | (listed == moved[:, None]))
        )
        columns = self._columns[listed // 2]
        steps = (1 - 2 * point[columns]) * passed[:, :, None]
        return Moves.padded(columns.reshape(len(moved), -1), steps.reshape(len(moved), -1))

    def draw(self, values: Floats) -> None:
        """A random order that respects the fixed precedences, and so has no cycle."""
        space, (tails, heads) = self.space, self._fixed
        gaps = self.rng.random(space.width) + 0.01
        keys = gaps.copy()
        if self.rng.random() < 0.5:  # Time windows suggest an order.
            times = np.unique(self._ends)
            middles = space.lower[times].clip(-1e9) + space.upper[times].clip(max=1e9)
            keys[times] = np.argsort(np.argsort(self.noisy(middles))) * 3 / len(times)
        for _ in range(_DEEPEST):
            before = keys.copy()
            np.maximum.at(keys, heads, keys[tails] + gaps[heads])
            if np.array_equal(before, keys):
                break
        is_first = keys[self._ends[:, :1]] < keys[self._ends[:, 1:]]
        used = self._columns >= 0
        values[self._columns[used]] = np.where(is_first, self._values, 1 - self._values)[used]


def _pairs(space: Space, arcs: Arcs) -> list[tuple[int, int, int, int, int]]:
    """For each pair: its two times, its binary, the other binary or -1, and the first value."""
    partner: dict[int, int] = {}
    for members in choose_one_rows(space)[0] if np.any(arcs.switches >= 0) else []:
        if len(members) == 2:
            partner[int(members[0])], partner[int(members[1])] = int(members[1]), int(members[0])
    switched: dict[tuple[int, bool], set[tuple[int, int]]] = defaultdict(set)
    columns: list[Ints] = [arcs.tails, arcs.heads, arcs.switches]
    for (tail, head, switch), on in zip(np.transpose(columns).tolist(), arcs.when_on, strict=True):
        if switch >= 0:
            switched[switch, bool(on)].add((tail, head))
    pairs, seen = [], set()
    for (switch, on), found in sorted(switched.items()):
        other = partner.get(switch, -1)
        opposite = switched.get((switch, not on), set()) | switched.get((other, on), set())
        mirrored = [(tail, head) for tail, head in sorted(found) if (head, tail) in opposite]
        if mirrored and switch not in seen:
            seen |= {switch, other}
            pairs.append((*mirrored[0], switch, other, int(on)))
    return pairs
