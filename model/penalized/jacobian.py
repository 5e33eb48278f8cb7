"""Sparse Jacobians from few backward passes, by the colouring of Curtis, Powell and Reid (1974)."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.evaluation import Trace
from swarmgap.model.program.program import Program

STEEPEST = 1e9
_MOST_CELLS = 2_000_000


class SparseJacobian:
    """The Jacobian of some functions of a Program's slots, as the entries of a fixed ``pattern``.

    Functions whose nodes depend on different variables get one colour, and share a seed. The
    ``pattern`` holds the coefficients of the linear terms, and a zero in each other entry.
    """

    def __init__(self, program: Program, functions: Affine) -> None:
        count, self._evaluator = len(program.variables), program.evaluator
        is_node = functions.matrix.indices >= count
        nodes = functions.with_entries(functions.matrix.data * is_node)
        linear, curved = functions.matrix[:, :count].tocoo(), program.graph.inputs_of(nodes).tocsr()
        colours, entries = _colours(curved), curved.tocoo()
        keys = [part.row.astype(np.int64) * count + part.col for part in (linear, entries)]
        cells = np.union1d(*keys)
        values = np.zeros(len(cells))
        values[np.searchsorted(cells, keys[0])] = linear.data
        starts = np.searchsorted(cells, np.arange(len(functions) + 1) * count)
        self.pattern = sparse.csr_array(
            (values, cells % max(count, 1), starts), shape=(len(functions), count)
        )
        seeds = sparse.csc_array(
            (nodes.matrix.data, (nodes.matrix.indices, colours[nodes.row_of_entry])),
            (functions.width, colours.max(initial=0) + 1),
        )
        places, size = np.searchsorted(cells, keys[1]), max(_MOST_CELLS // (functions.width + 1), 1)
        passes, offsets = np.divmod(colours[entries.row], size)
        # Many rows that share a variable need many colours, which then take several passes.
        self._passes = [
            (seeds[:, k * size : (k + 1) * size], places[own], (entries.col[own], offsets[own]))
            for k in np.unique(passes).tolist()
            for own in [passes == k]
        ]

    def entries(self, trace: Trace) -> Floats:
        """The entries at one point. An infinite one becomes large, and an undefined one zero."""
        values: Floats = self.pattern.data.copy()
        for seeds, places, sources in self._passes:
            slopes = self._evaluator.backward(trace, seeds.toarray(order="C"))[sources]
            if not np.isfinite(slopes.sum()):
                slopes = np.nan_to_num(slopes, posinf=STEEPEST, neginf=-STEEPEST)
            values[places] += slopes
        return values


def _colours(pattern: sparse.csr_array) -> Ints:
    """For each row, the first colour that no earlier row with a column in common has."""
    colours, taken = np.zeros(pattern.shape[0], np.intp), [0] * pattern.shape[1]
    for row in np.flatnonzero(np.diff(pattern.indptr)).tolist():
        columns = pattern.indices[pattern.indptr[row] : pattern.indptr[row + 1]].tolist()
        used = 0
        for column in columns:
            used |= taken[column]
        bit = ~used & (used + 1)
        colours[row] = bit.bit_length() - 1
        for column in columns:
            taken[column] |= bit
    return colours
