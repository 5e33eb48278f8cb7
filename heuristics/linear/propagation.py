"""Bound propagation on linear rows, and a search that fixes integers and backtracks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from swarmgap.heuristics.linear.rows import LinearRows
from swarmgap.model.core.arrays import Bools, Floats, Ints

Box = tuple[Floats, Floats]

_ROUNDS, _SLACK, _WORTHWHILE = 25, 1e-7, 1e-3
_MOST_BACKTRACKS, _MOST_ENTRY_VISITS = 20, 4e6


class Propagator:
    """Tightens a box by the rows. ``spend`` is told the number of entries in each pass."""

    def __init__(self, rows: LinearRows, integer: Bools, spend: Callable[[int], None]) -> None:
        self._sides = sides = rows.sides
        self._spend, self._integer, count = spend, np.tile(integer, 2), len(integer)
        # The bounds are held as [lower, -upper], so that each term is least at its own entry.
        self._own = sides.columns + count * (sides.values < 0)
        self._opposite = sides.columns + count * (sides.values > 0)
        self._sizes = np.abs(sides.values)
        self._limits = sides.upper + _SLACK * 1e-3 * np.abs(sides.upper)
        self._visits = 0

    def tightened(self, lower: Floats, upper: Floats) -> Box | None:
        """A box within the given one that holds all its feasible points, or None if none does."""
        sides, bounds, count = self._sides, np.concatenate([lower, -upper]), len(lower)
        for _ in range(_ROUNDS):
            self._spend(len(self._own))
            self._visits += len(self._own) + 1000
            terms = self._sizes * bounds[self._own]
            endless = np.isinf(terms)
            terms[endless] = 0.0
            room = self._limits - sides.total(terms)
            open_ends = sides.total(endless)
            if np.any((room < -_SLACK) & (open_ends == 0)):
                return None
            implied = -(room[sides.owner] + terms) / self._sizes
            gains = (open_ends[sides.owner] == endless) & (implied > bounds[self._opposite])
            raised = bounds.copy()
            np.maximum.at(raised, self._opposite[gains], implied[gains])
            raised = np.where(self._integer, np.ceil(raised - 1e-6), raised)
            if np.any(raised[:count] + raised[count:] > 1e-6 * (1 + np.abs(raised[:count]))):
                return None
            moved = raised > bounds
            gain, bounds = raised[moved] - bounds[moved], raised
            if not np.any(gain > _WORTHWHILE * np.minimum(np.abs(raised[moved]) + 1e-3, 100)):
                break
        return bounds[:count] + 0.0, np.maximum(0.0 - bounds[count:], bounds[:count])

    def fix(self, box: Box, order: Ints, preferred: Floats) -> Floats:
        """Fix the integers in this order, each as near its preferred value as the rows allow.

        Variables are fixed in batches, which double while they succeed. A value that fails is
        excluded. If that fails too, the search backtracks a few times, and then fixes the rest
        without propagation. The point may therefore be infeasible.
        """
        trail: list[Box] = []
        size, backtracks, self._visits = 1, 0, 0
        while self._visits < _MOST_ENTRY_VISITS:
            batch = order[box[0][order] < box[1][order]][:size]
            if not len(batch):
                break
            lower, upper = box[0].copy(), box[1].copy()
            lower[batch] = upper[batch] = np.clip(preferred[batch], lower[batch], upper[batch])
            found = self.tightened(lower, upper)
            if found is None and len(batch) > 1:
                size = max(len(batch) // 4, 1)
                continue
            trail += _excluding(box, batch[0], lower[batch[0]]) if len(batch) == 1 else [box]
            size = 2 * size if found else 1
            tries = 0
            while found is None and trail and backtracks < _MOST_BACKTRACKS:
                found, backtracks, tries = self.tightened(*trail.pop()), backtracks + (tries > 0), 1
            if found is None:
                break
            box = found
        return np.clip(preferred, *box)


def _excluding(box: Box, column: int, value: float) -> list[Box]:
    """The parts of a box that lie above and below one value of an integer."""
    lower, upper = box[0].copy(), box[1].copy()
    lower[column], upper[column] = value + 1, value - 1
    parts = (lower, box[1]), (box[0], upper)
    return [part for part in parts if part[0][column] <= part[1][column]]
