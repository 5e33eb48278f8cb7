"""Affine maps: the only way in which the parts of a Program refer to each other."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.core.clock import check_deadline

_Scalar = TypeVar("_Scalar", bound=np.generic)

_FEW_ENTRIES = 5000
"""Up to this size, SciPy's indexing costs more than the copy that it makes."""


@dataclass(frozen=True, eq=False)
class Affine:
    """The affine functions ``matrix @ slots + constant``, one a row. No zeros are stored."""

    matrix: sparse.csr_array
    constant: Floats

    def __post_init__(self) -> None:
        # Every step that prepares a large model makes maps, so here is where each can be stopped.
        check_deadline()

    @staticmethod
    def selecting(slots: Ints, width: int, factors: Floats | float = 1.0) -> Affine:
        """The map whose row ``i`` is ``factors[i]`` times slot ``slots[i]``."""
        count = len(slots)
        entries = (np.ones(count) * factors, slots, np.arange(count + 1))
        return Affine(sparse.csr_array(entries, shape=(count, width)), np.zeros(count))

    @staticmethod
    def stack(parts: Sequence[Affine]) -> Affine:
        """The rows of all parts, as wide as the widest."""
        width = max(part.width for part in parts)
        matrix = sparse.vstack([part.resized(width).matrix for part in parts], format="csr")
        return Affine(matrix, np.concatenate([part.constant for part in parts]))

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, rows: Ints | Bools | slice) -> Affine:
        if not isinstance(rows, slice):
            return self._taken(rows)
        first, end, _ = rows.indices(len(self))
        old, starts = self.matrix, self.matrix.indptr[first : end + 1]
        entries = slice(starts[0], starts[-1])
        part = (old.data[entries], old.indices[entries], starts - starts[0])
        return Affine(sparse.csr_array(part, shape=(end - first, self.width)), self.constant[rows])

    def _taken(self, rows: Ints | Bools) -> Affine:
        old = self.matrix
        if old.nnz > _FEW_ENTRIES:
            return Affine(old[rows], self.constant[rows])
        lengths = self.lengths[rows]
        entries = concatenated_ranges(old.indptr[:-1][rows], lengths)
        part = old.data[entries], old.indices[entries], index_pointers(lengths)
        return Affine(sparse.csr_array(part, shape=(len(lengths), self.width)), self.constant[rows])

    def __add__(self, other: Affine) -> Affine:
        return Affine(self.matrix + other.matrix, self.constant + other.constant)

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def lengths(self) -> Ints:
        """The number of stored coefficients in each row."""
        return np.asarray(np.diff(self.matrix.indptr))

    @property
    def sizes(self) -> Floats:
        """The absolute value of each stored coefficient."""
        return np.asarray(np.abs(self.matrix.data))

    @property
    def absolute(self) -> sparse.csr_array:
        """The matrix of the coefficients' absolute values."""
        return self._like(self.sizes)

    def _like(self, coefficients: Floats) -> sparse.csr_array:
        """A matrix with a copy of this pattern. SciPy's constructor would check it all again."""
        matrix = copy(self.matrix)
        matrix.data = coefficients
        matrix.indices, matrix.indptr = matrix.indices.copy(), matrix.indptr.copy()
        return matrix

    @property
    def long_rows_end(self) -> int:
        """The row from which on none uses more than one slot."""
        return int(np.flatnonzero(self.lengths > 1).max(initial=-1)) + 1

    @property
    def row_of_entry(self) -> Ints:
        return self.spread(np.arange(len(self)))

    def resized(self, width: int) -> Affine:
        """The same rows over another number of slots. None that is in use may be cut off."""
        return self if width == self.width else self.renumbered(None, width)

    def renumbered(self, new_slot: Ints | None, width: int) -> Affine:
        """The same rows after each slot ``s`` has moved to ``new_slot[s]``."""
        old = self.matrix
        if new_slot is None:
            entries = old.data, old.indices, old.indptr
        else:
            # SciPy may sort a matrix in place, so the data cannot be shared under other indices.
            entries = old.data.copy(), new_slot[old.indices], old.indptr.copy()
        return Affine(sparse.csr_array(entries, shape=(len(self), width)), self.constant)

    def scaled(self, factors: Floats | float) -> Affine:
        """Each row times its factor."""
        factors = np.ones(len(self)) * factors
        return self.with_entries(self.matrix.data * self.spread(factors), self.constant * factors)

    def shifted(self, offsets: Floats) -> Affine:
        return Affine(self.matrix, self.constant + offsets)

    def with_entries(self, coefficients: Floats, constant: Floats | None = None) -> Affine:
        """The same pattern with other coefficients, of which the zeros are dropped."""
        matrix = self._like(coefficients.copy())
        if not coefficients.all():
            matrix.eliminate_zeros()
        return Affine(matrix, self.constant if constant is None else constant)

    def after(self, inner: Affine) -> Affine:
        """The composition: this map applied to the rows of ``inner``."""
        return Affine(self.matrix @ inner.matrix, self.constant + self.matrix @ inner.constant)

    def total(self, per_entry: Floats | Bools) -> Floats:
        """Each row's sum of a quantity that is given for each stored coefficient."""
        return self._by_row(np.add, per_entry.astype(np.float64, copy=False), 0.0)

    def largest(self, per_entry: Floats, empty: float = 0.0) -> Floats:
        """Each row's maximum of a quantity that is given for each stored coefficient."""
        return self._by_row(np.maximum, per_entry, empty)

    def any(self, per_entry: Bools) -> Bools:
        """A mask of the rows that hold a marked coefficient."""
        return self._by_row(np.logical_or, per_entry, False)

    def touches(self, slots: Bools) -> Bools:
        """A mask of the rows that use any of the marked slots."""
        if not slots.any():
            return np.zeros(len(self), bool)
        return self.any(slots[self.matrix.indices])

    def spread(self, per_row: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """A quantity of each row, repeated for each of its stored coefficients."""
        return np.repeat(per_row, self.lengths)

    def _by_row(
        self, combine: np.ufunc, per_entry: NDArray[_Scalar], empty: float
    ) -> NDArray[_Scalar]:
        result = np.full(len(self), empty, per_entry.dtype)
        filled = self.lengths > 0
        with np.errstate(over="ignore", invalid="ignore"):
            result[filled] = combine.reduceat(per_entry, self.matrix.indptr[:-1][filled])
        return result

    def term_ranges(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each stored term while the slots stay in a box."""
        check_deadline()
        with np.errstate(over="ignore"):
            at_lower = self.matrix.data * lower[self.matrix.indices]
            at_upper = self.matrix.data * upper[self.matrix.indices]
        return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)

    def activity_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row while the slots stay in a box."""
        minimum, maximum = self.term_ranges(lower, upper)
        return widened(self.total(minimum) + self.constant, self.total(maximum) + self.constant)


def widened(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """An interval with each end that overflowed or is undefined moved out to infinity."""
    return np.where(lower < np.inf, lower, -np.inf), np.where(upper > -np.inf, upper, np.inf)
