"""Sparse matrices without SciPy's checks, which cost more than the work on a small model."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from swarmgap.model.core.clock import check_deadline

_BLANK = vars(sparse.csr_array(([1.0], [0], [0, 1]), shape=(1, 1)))
_CAN_SKIP_CHECKS = {"data", "indices", "indptr", "_shape"} <= _BLANK.keys()

_CACHED_ENTRIES = 1 << 15
"""Work on so many entries at a time stays in the processor's cache."""


def csr(
    data: NDArray[Any], indices: NDArray[Any], pointers: NDArray[Any], width: int
) -> sparse.csr_array:
    """The matrix of these arrays, which must be consistent."""
    shape = len(pointers) - 1, int(width)
    if not _CAN_SKIP_CHECKS or indices.dtype != pointers.dtype:
        return sparse.csr_array((data, indices, pointers), shape=shape)
    matrix = sparse.csr_array.__new__(sparse.csr_array)
    vars(matrix).update(_BLANK, data=data, indices=indices, indptr=pointers, _shape=shape)
    return matrix


def row_blocks(pointers: NDArray[Any]) -> Iterator[slice]:
    """Consecutive ranges of a matrix's rows, each with few enough entries for the cache."""
    inner = np.searchsorted(pointers, np.arange(_CACHED_ENTRIES, pointers[-1], _CACHED_ENTRIES))
    for first, end in pairwise(sorted({0, *inner.tolist(), len(pointers) - 1})):
        check_deadline()
        yield slice(first, end)
