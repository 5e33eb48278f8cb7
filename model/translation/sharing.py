"""Decides when a subexpression that is used several times is translated only once.

Expanding each use in place fixes the order in which coefficients are added. Their rounding, and so
the model's hash, depends on that order. But where each level of an expression uses the one below
twice, as in ``wealth[t + 1] = wealth[t] + rate * wealth[t]``, the work doubles with each level.
So uses are expanded in place until that doubling shows, and are reused from then on.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

_MAX_EXCESS = 100_000
"""The limit on one model's visits that are due to nested sharing. Stored hashes depend on it."""

_SHORT = 10
"""The first visits of an expression are not counted, since most expressions have no more."""


class Sharing:
    """Counts the visits to each node of the expression that is being read."""

    def __init__(self) -> None:
        self._visits: dict[int, int] = {}
        self._translating: set[int] = set()
        self._uncounted: list[Iterator[Any]] = []
        self._excess = self._steps = 0

    @property
    def is_reusing(self) -> bool:
        return self._excess > _MAX_EXCESS

    def begin_expression(self) -> None:
        self._visits.clear()
        self._uncounted.clear()
        self._steps = 0

    def defer(self, nodes: Iterator[Any], count: int) -> None:
        """Note the visits to the terms of a long sum. They are counted only if that matters."""
        if count:
            self._uncounted.append(islice(nodes, max(_SHORT - 1 - self._steps, 0), None))
            self._steps += count

    def is_reused(self, node: Any) -> bool:
        """Count a visit. Say whether the node's translation should be stored and reused."""
        self._steps += 1
        if self._steps < _SHORT:
            return False
        key, visits = id(node), self._visits
        count = visits[key] = visits.get(key, 0) + 1
        if self._excess <= _MAX_EXCESS:
            if count > len(visits) and self._uncounted:
                for other in map(id, chain.from_iterable(self._uncounted)):
                    visits[other] = visits.get(other, 0) + 1
                self._uncounted.clear()
                count = visits[key]
            # Only nested sharing can visit one node more often than there are nodes.
            self._excess += count > len(visits)
            return False
        if key in self._translating:
            self._translating.remove(key)
            return False
        return count > 1

    def translate_next(self, node: Any) -> None:
        """Announce that the next visit to this node is the one that translates it."""
        self._translating.add(id(node))
