"""The open nodes, as rows of arrays."""

from __future__ import annotations

from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from swarmgap.baselines.admm.semicontinuous import States
from swarmgap.model.core.arrays import Bools, Floats, Ints

_START_BYTES, _NODE_BYTES = 200e6, 250e6


class Nodes(NamedTuple):
    """A batch of nodes. ``passes`` counts each one's relaxations, or is ``READY_TO_BRANCH``.

    ``numbers`` holds their numbers in the log, if one is kept.
    """

    states: States
    bounds: Floats
    passes: Ints
    warm_starts: Floats
    numbers: Ints

    @staticmethod
    def fresh(states: States, warm_starts: Floats, bounds: Floats | float) -> Nodes:
        passes, numbers = np.zeros((2, len(states)), np.intp)
        return Nodes(states, np.full(len(states), bounds), passes, warm_starts, numbers)

    def only(self, rows: Bools | Ints | slice) -> Nodes:
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return Nodes._make([part[rows] for part in self])

    def joined(self, *others: Nodes) -> Nodes:
        others = tuple(other for other in others if len(other.bounds))
        return Nodes(*map(np.concatenate, zip(self, *others, strict=True))) if others else self


READY_TO_BRANCH = -1


class Pool:
    """A priority queue of nodes, least bound first, in bounded memory.

    Warm starts take most of the room, so only the more promising nodes keep theirs. When even the
    states fill their share, the nodes of greatest bound come first, as their subtrees end soonest.
    """

    def __init__(self, root: Nodes, share: float, start_bytes: float = _START_BYTES) -> None:
        self._default = root.warm_starts[0]
        self._max_warm_starts = max(int(share * start_bytes / self._default.nbytes), 64)
        self._max_nodes = share * _NODE_BYTES / 2 / (root.states.shape[1] + 24)
        self._states, self._bounds = root.states[:0], np.zeros(0)
        self._passes, self._slots = np.zeros(0, np.intp), np.zeros(0, np.intp)
        self._numbers, self._size = np.zeros(0, np.intp), 0
        # Pages that are never written cost no memory. Slot 0 holds the root's start.
        self._warm_starts = np.empty((self._max_warm_starts, len(self._default)))
        self._warm_starts[0] = self._default
        self._free: list[int] = []
        self._unused = iter(range(1, self._max_warm_starts))
        self.add(root)

    def __len__(self) -> int:
        return self._size

    @property
    def bound(self) -> float:
        return float(self._bounds[: self._size].min(initial=np.inf))

    def add(self, nodes: Nodes) -> None:
        count, size = len(nodes.bounds), self._size
        if not count:
            return
        if size + count > len(self._bounds):
            self._states, self._bounds = _longer(self._states, count), _longer(self._bounds, count)
            self._passes, self._slots = _longer(self._passes, count), _longer(self._slots, count)
            self._numbers = _longer(self._numbers, count)
        self._free += islice(self._unused, max(count - len(self._free), 0))
        if count > len(self._free):
            self._forget_warm_starts()
        new, slots = slice(size, size + count), self._free[-count:]
        del self._free[-count:]
        self._states[new], self._bounds[new], self._passes[new] = nodes[:3]
        self._numbers[new] = nodes.numbers
        self._warm_starts[slots], self._slots[new] = nodes.warm_starts[: len(slots)], 0
        self._slots[size : size + len(slots)], self._size = slots, size + count
        self._passes[size + len(slots) : size + count] = 0

    def _forget_warm_starts(self) -> None:
        warm = np.flatnonzero(self._slots[: self._size])
        worse = warm[np.argsort(self._bounds[warm])[len(warm) // 2 :]]
        self._free += self._slots[worse].tolist()
        self._slots[worse] = self._passes[worse] = 0

    def take(self, count: int) -> Nodes:
        size, count = self._size, min(count, self._size)
        keys = self._bounds[:size] if size < self._max_nodes else -self._bounds[:size]
        rows = np.argpartition(keys, count - 1)[:count] if count else np.zeros(0, np.intp)
        slots = self._slots[rows]
        taken = Nodes(
            self._states[rows],
            self._bounds[rows],
            self._passes[rows],
            self._warm_starts[slots],
            self._numbers[rows],
        )
        self._free += slots[slots > 0].tolist()
        self._size = size - count
        holes, last = rows[rows < self._size], np.ones(count, bool)
        last[rows[rows >= self._size] - self._size] = False
        for part in (self._states, self._bounds, self._passes, self._slots, self._numbers):
            part[holes] = part[self._size : size][last]
        return taken


def _longer(array: Any, rows: int) -> Any:
    return np.resize(array, (2 * (len(array) + rows), *array.shape[1:]))
