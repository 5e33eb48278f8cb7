"""Binaries in a sequence of periods, such as setups, or the states of a generating unit."""

from __future__ import annotations

import numpy as np

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.heuristics.linear.space import Space
from swarmgap.heuristics.structures.base import Neighbourhood
from swarmgap.heuristics.structures.groups import choice_groups
from swarmgap.model.core.arrays import Floats

_MOST, _LONGEST, _LONGEST_ROW = 300, 24, 8


class Periods(Neighbourhood):
    """Shifts a binary to the next period, or flips a run of periods from its beginning or end.

    Periods show as short rows that hold two variables a fixed number of columns apart, as a stock
    balance or a ramp limit does. That stride leads from each binary to the next.
    """

    is_cheap = False

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        super().__init__(space, rng)
        rows, groups = space.rows, choice_groups(space)
        self._free = np.append(space.decisions & space.binary, False)
        self._free[groups.columns[groups.exact[groups.of[groups.columns]]]] = False
        self._columns = np.flatnonzero(self._free)
        order = np.lexsort((rows.columns, rows.owner))
        gaps, values = np.diff(rows.columns[order]), rows.values[order]
        is_opposed = values[1:] * values[:-1] < 0
        is_opposed &= rows.lengths[rows.owner[1:]] <= _LONGEST_ROW
        gaps = gaps[(np.diff(rows.owner) == 0) & is_opposed & (3 * gaps <= len(self._columns))]
        counts = np.bincount(gaps, minlength=1)
        self._stride = int(counts.argmax()) * bool(6 * counts.max() >= len(self._columns))

    @property
    def is_present(self) -> bool:
        return self._stride > 0

    def moves(self, point: Floats, slopes: Floats) -> Moves:
        padded, rng = np.append(point, -1.0), self.rng
        firsts = self._columns[:, None]
        ahead = self._stride * np.arange(-1, _LONGEST)
        lines = np.vstack([firsts + ahead, firsts - ahead])
        lines[(lines < 0) | (lines >= len(point))] = -1
        lines[~self._free[lines]] = -1
        values = np.where(lines < 0, -1.0, padded[lines])
        shifted = lines[(values[:, 1] == 1) & (values[:, 0] == 0), :2]
        shifts = Moves.padded(shifted, np.array([[1.0, -1.0]]))

        # A run begins where the value changes, and sometimes anywhere.
        begins = np.flatnonzero((values[:, 0] != values[:, 1]) | (rng.random(len(lines)) < 0.1))
        begins = np.tile(begins, 2)[self.sample(2 * len(begins), _MOST)]
        lines, values = lines[begins, 1:], values[begins, 1:]
        inside = np.logical_and.accumulate(values == values[:, :1], axis=1)
        inside &= np.arange(_LONGEST) < 1 + _LONGEST ** rng.uniform(0, 1.4, (len(lines), 1))
        runs = Moves.padded(lines, (1 - 2 * values) * inside * inside[:, 1:2])
        return Moves.joined([shifts, runs])
