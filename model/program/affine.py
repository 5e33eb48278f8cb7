"""Affine maps: the only way in which the parts of a Program refer to each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from swarmgap.model.core.arrays import Bools, Floats, Ints, concatenated_ranges, index_pointers
from swarmgap.model.core.clock import check_deadline
from swarmgap.model.program.matrices import csr, row_blocks

_Scalar = TypeVar("_Scalar", bound=np.generic)

_FEW_ENTRIES = 5000
"""Up to this size, SciPy's indexing costs more than the copy that it makes."""

_MANY_ENTRIES = 100_000
"""From this size on, a copy is worth avoiding."""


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
        entries = np.ones(count) * factors, np.asarray(slots, np.intp), np.arange(count + 1)
        return Affine(csr(*entries, width), np.zeros(count))

    @staticmethod
    def stack(parts: Sequence[Affine]) -> Affine:
        """The rows of all parts, as wide as the widest."""
        matrices = [part.matrix for part in parts]
        matrices = [matrix for matrix in matrices if len(matrix.data)] or matrices[:1]
        data, slots = matrices[0].data, matrices[0].indices.astype(np.intp, copy=False)
        if len(matrices) > 1 or len(data) < _MANY_ENTRIES or slots is not matrices[0].indices:
            data = np.concatenate([matrix.data for matrix in matrices])
            slots = np.concatenate([matrix.indices for matrix in matrices], dtype=np.intp)
        starts = index_pointers(np.concatenate([part.lengths for part in parts]))
        matrix = csr(data, slots, starts, max(part.width for part in parts))
        return Affine(matrix, np.concatenate([part.constant for part in parts]))

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, rows: Ints | Bools | slice) -> Affine:
        if not isinstance(rows, slice):
            return self._taken(rows)
        first, end, _ = rows.indices(len(self))
        old, starts = self.matrix, self.matrix.indptr[first : end + 1]
        entries = slice(starts[0], starts[-1])
        part = old.data[entries], old.indices[entries], starts - starts[0]
        return Affine(csr(*part, self.width), self.constant[rows])

    def _taken(self, rows: Ints | Bools) -> Affine:
        old, lengths = self.matrix, self.lengths[rows]
        if (count := lengths.sum()) >= _MANY_ENTRIES:
            chosen = np.arange(len(self))[rows]
            if np.all(np.diff(chosen) == 1):
                return self[chosen[0] : chosen[-1] + 1]
        if count > _FEW_ENTRIES:
            return Affine(old[rows], self.constant[rows])
        entries = concatenated_ranges(old.indptr[:-1][rows], lengths)
        starts = index_pointers(lengths).astype(old.indices.dtype, copy=False)
        part = old.data[entries], old.indices[entries], starts
        return Affine(csr(*part, self.width), self.constant[rows])

    def __add__(self, other: Affine) -> Affine:
        return Affine(self.matrix + other.matrix, self.constant + other.constant)

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def lengths(self) -> Ints:
        """The number of stored coefficients in each row."""
        starts: Ints = self.matrix.indptr
        return starts[1:] - starts[:-1]

    @property
    def sizes(self) -> Floats:
        """The absolute value of each stored coefficient."""
        return np.asarray(np.abs(self.matrix.data))

    @property
    def absolute(self) -> sparse.csr_array:
        """The matrix of the coefficients' absolute values."""
        return self._like(self.sizes)

    def _like(self, coefficients: Floats) -> sparse.csr_array:
        """A matrix with a copy of this pattern."""
        return csr(coefficients, self.matrix.indices.copy(), self.matrix.indptr.copy(), self.width)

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
        if new_slot is None or (len(old.data) >= _MANY_ENTRIES and self._stays(new_slot)):
            entries = old.data, old.indices, old.indptr
        else:
            # SciPy may sort a matrix in place, so the data cannot be shared under other indices.
            slots = new_slot[old.indices]
            entries = old.data.copy(), slots, old.indptr.astype(slots.dtype)
        return Affine(csr(*entries, width), self.constant)

    def _stays(self, new_slot: Ints) -> bool:
        count = self.matrix.indices.max() + 1
        return bool(np.all(new_slot[:count] == np.arange(count)))

    def scaled(self, factors: Floats | float) -> Affine:
        """Each row times its factor."""
        factors = np.ones(len(self)) * factors
        if len(self.matrix.data) >= _MANY_ENTRIES and np.all(factors == 1):
            return self
        coefficients = self.spread(factors)
        coefficients *= self.matrix.data
        return self._owning(coefficients, self.constant * factors)

    def shifted(self, offsets: Floats) -> Affine:
        return Affine(self.matrix, self.constant + offsets)

    def with_entries(self, coefficients: Floats, constant: Floats | None = None) -> Affine:
        """The same pattern with other coefficients, of which the zeros are dropped."""
        return self._owning(coefficients.copy(), self.constant if constant is None else constant)

    def without(self, entries: Ints) -> Affine:
        """The same rows without some of their stored coefficients."""
        old, kept = self.matrix, np.ones(len(self.matrix.data), bool)
        kept[entries] = False
        starts = old.indptr - np.searchsorted(np.sort(entries), old.indptr).astype(old.indptr.dtype)
        return Affine(csr(old.data[kept], old.indices[kept], starts, self.width), self.constant)

    def _owning(self, coefficients: Floats, constant: Floats) -> Affine:
        matrix = self._like(coefficients)
        if not coefficients.all():
            matrix.eliminate_zeros()
        return Affine(matrix, constant)

    def after(self, inner: Affine) -> Affine:
        """The composition: this map applied to the rows of ``inner``."""
        shifts = self.matrix @ inner.constant if inner.constant.any() else 0.0
        return Affine(self.matrix @ inner.matrix, self.constant + shifts)

    def total(self, per_entry: Floats | Bools) -> Floats:
        """Each row's sum of a quantity that is given for each stored coefficient."""
        return self._by_row(np.add, per_entry.astype(np.float64, copy=False), 0.0)

    def largest(self, per_entry: Floats, empty: float = 0.0) -> Floats:
        """Each row's maximum of a quantity that is given for each stored coefficient."""
        return self._by_row(np.maximum, per_entry, empty)

    def largest_term(self, slot_sizes: Floats, empty: float = 0.0) -> Floats:
        """Each row's largest product of a coefficient's size and the size of its slot."""
        blocks = [self]
        if len(self.matrix.data) >= _MANY_ENTRIES:
            blocks = [self[rows] for rows in row_blocks(self.matrix.indptr)]
        parts = [b.largest(b.sizes * slot_sizes[b.matrix.indices], empty) for b in blocks]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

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
        return per_row.repeat(self.lengths)

    def _by_row(
        self, combine: np.ufunc, per_entry: NDArray[_Scalar], empty: float
    ) -> NDArray[_Scalar]:
        with np.errstate(over="ignore", invalid="ignore"):
            return _by_row(combine, per_entry, self.matrix.indptr, empty)

    def term_ranges(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each stored term while the slots stay in a box."""
        check_deadline()
        with np.errstate(over="ignore"):
            at_lower = self.matrix.data * lower[self.matrix.indices]
            at_upper = self.matrix.data * upper[self.matrix.indices]
        return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)

    def activity_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row while the slots stay in a box."""
        if len(self.matrix.data) < _MANY_ENTRIES:
            return self._activity_bounds(lower, upper)
        blocks = row_blocks(self.matrix.indptr)
        ends = zip(*(self[rows]._activity_bounds(lower, upper) for rows in blocks), strict=True)
        minimum, maximum = map(np.concatenate, ends)
        return minimum, maximum

    def _activity_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        data, slots, starts = self.matrix.data, self.matrix.indices, self.matrix.indptr
        check_deadline()
        with np.errstate(over="ignore", invalid="ignore"):
            at_lower, at_upper = data * lower[slots], data * upper[slots]
            minimum = _by_row(np.add, np.minimum(at_lower, at_upper), starts, 0.0)
            maximum = _by_row(np.add, np.maximum(at_lower, at_upper), starts, 0.0)
            return widened(minimum + self.constant, maximum + self.constant)


def _by_row(
    combine: np.ufunc, per_entry: NDArray[_Scalar], starts: Ints, empty: float
) -> NDArray[_Scalar]:
    firsts = starts[:-1]
    if np.count_nonzero(filled := firsts < starts[1:]) == len(firsts):
        combined: NDArray[_Scalar] = combine.reduceat(per_entry, firsts)
        return combined
    result = np.full(len(firsts), empty, per_entry.dtype)
    result[filled] = combine.reduceat(per_entry, firsts[filled])
    return result


def widened(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """An interval with each end that overflowed or is undefined moved out to infinity."""
    return np.where(lower < np.inf, lower, -np.inf), np.where(upper > -np.inf, upper, np.inf)
