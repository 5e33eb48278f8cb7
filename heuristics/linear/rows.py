"""Linear rows, with the change in their violation under many moves at once."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges

MET = 1e-9
"""A scaled row that is missed by no more than this counts as met during a search."""

_MISSING = 0.2
"""What missing a row costs at all, beside the amount, so that small misses are mended too."""


class LinearRows:
    """The rows ``lower <= matrix @ x <= upper``."""

    def __init__(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self.matrix, self.lower, self.upper = matrix, lower, upper
        self.starts: Ints = matrix.indptr.astype(np.intp)
        self.columns: Ints = matrix.indices.astype(np.intp)
        self.values: Floats = matrix.data
        self.lengths: Ints = np.diff(self.starts)
        self.owner: Ints = np.repeat(np.arange(len(lower)), self.lengths)

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Ints | Bools) -> LinearRows:
        return LinearRows(self.matrix[rows], self.lower[rows], self.upper[rows])

    @cached_property
    def transpose(self) -> sparse.csr_array:
        return self.matrix.T.tocsr()

    @cached_property
    def sides(self) -> LinearRows:
        """Each finite side as a row with an upper side alone."""
        above, below = np.isfinite(self.upper), np.isfinite(self.lower)
        matrix = sparse.vstack([self.matrix[above], -self.matrix[below]], format="csr")
        upper = np.r_[self.upper[above], -self.lower[below]]
        return LinearRows(matrix, np.full(len(upper), -np.inf), upper)

    def total(self, per_entry: Floats | Bools) -> Floats:
        """Each row's sum of a quantity that is given for each entry."""
        return np.asarray(np.bincount(self.owner, per_entry, len(self)), float)

    def entries(self, rows: Ints) -> Ints:
        return concatenated_ranges(self.starts[rows], self.lengths[rows])

    def members(self, row: int | np.integer[Any]) -> Ints:
        """The columns of one row."""
        return self.columns[self.starts[row] : self.starts[row + 1]]

    def scaled(self, factors: Floats) -> LinearRows:
        """Each row times its positive factor."""
        matrix = self.matrix.copy()
        matrix.data = self.values * factors[self.owner]
        return LinearRows(matrix, self.lower * factors, self.upper * factors)

    def without(self, dropped: Bools, lower: Floats, upper: Floats) -> LinearRows:
        """The rows that remain when the ``dropped`` variables may take any value in a box."""
        marked = dropped[self.columns]
        ends = self.values * lower[self.columns], self.values * upper[self.columns]
        least = self.total(np.where(marked, np.minimum(*ends), 0.0))
        most = self.total(np.where(marked, np.maximum(*ends), 0.0))
        matrix = self.matrix.copy()
        matrix.data = self.values * ~marked
        matrix.eliminate_zeros()
        return LinearRows(matrix, self.lower - most, self.upper - least)

    def can_bind(self, lower: Floats, upper: Floats) -> Bools:
        """A mask of the rows that some point of the box violates."""
        ends = self.values * lower[self.columns], self.values * upper[self.columns]
        least, most = self.total(np.minimum(*ends)), self.total(np.maximum(*ends))
        return (least < self.lower - MET) | (most > self.upper + MET)

    def misses(self, activity: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The violation of rows at their activities."""
        excess = np.maximum(self.lower[rows] - activity, activity - self.upper[rows])
        return np.asarray((excess + _MISSING) * (excess > MET))

    def violation(self, points: Floats) -> Floats:
        """The total violation of each point, one point a row."""
        return np.asarray(self.misses((self.matrix @ points.T).T).sum(axis=1))

    def changes(self, moves: Moves, activity: Floats, weights: Floats | None = None) -> Floats:
        """What each move adds to the weighted violation, from the rows' present activity."""
        if not len(self) or not len(moves):
            return np.zeros(len(moves))
        shifts = moves.matrix(self.matrix.shape[1]) @ self.transpose
        rows, owner = shifts.indices, np.repeat(np.arange(len(moves)), np.diff(shifts.indptr))
        added = self.misses(activity[rows] + shifts.data, rows) - self.misses(activity)[rows]
        if weights is not None:
            added *= weights[rows]
        return np.asarray(np.bincount(owner, added, len(moves)), float)

    def mending_steps(self, entries: Ints, activity: Floats) -> Floats:
        """The whole step by which each entry's variable meets its row, from this activity of it."""
        rows = self.owner[entries]
        steps = (activity.clip(self.lower[rows], self.upper[rows]) - activity) / self.values[
            entries
        ]
        return np.asarray(np.sign(steps) * np.ceil(np.abs(steps) - 1e-9))

    def single_changes(
        self, columns: Ints, steps: Floats, activity: Floats, points: Ints | None = None
    ) -> Floats:
        """What each move of one variable adds to the violation.

        If ``activity`` has a row for each of several points, ``points`` holds that of each move.
        """
        by_column = self.transpose
        starts = by_column.indptr[columns]
        lengths = by_column.indptr[columns + 1] - starts
        entries = concatenated_ranges(starts, lengths)
        rows, owner = by_column.indices[entries], np.repeat(np.arange(len(columns)), lengths)
        before = activity[rows] if points is None else activity[points[owner], rows]
        after = before + by_column.data[entries] * steps[owner]
        added = self.misses(after, rows) - self.misses(before, rows)
        return np.asarray(np.bincount(owner, added, len(columns)), float)
