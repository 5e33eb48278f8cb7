"""Chooses variables that can all be substituted at once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from swarmgap.model.core.arrays import Bools, Ints
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.graph import Graph


class Definitions:
    """Rows that may define variables, and all that each row depends on, also through nodes."""

    def __init__(self, graph: Graph, rows: Affine) -> None:
        self._count = graph.inputs
        self.circular: Bools = np.zeros(rows.matrix.nnz, bool)
        """A mask of the stored coefficients whose variable is also inside a node of that row."""
        if (is_node := rows.matrix.indices >= graph.inputs).any():
            through_nodes = graph.inputs_of(rows.with_entries(rows.matrix.data * is_node))
            inside = through_nodes.tocoo()
            pairs = inside.row.astype(np.int64) * graph.width + inside.col
            self.circular = np.isin(rows.row_of_entry * graph.width + rows.matrix.indices, pairs)
            direct = rows.with_entries(~is_node * 1.0).resized(graph.inputs)
            rows = direct + Affine(through_nodes, rows.constant)
        self._inputs = rows.matrix

    def independent(self, candidates: Iterable[tuple[int, list[int]]]) -> Ints:
        """Take the candidates (variable, its rows) in turn, unless one would depend on another.

        Returns the positions of those taken. No cycle can form among them.
        """
        starts, inputs = self._inputs.indptr.tolist(), self._inputs.indices
        taken, needed = np.zeros(self._count, bool), np.zeros(self._count, bool)
        positions = []
        for position, (variable, rows) in enumerate(candidates):
            if needed[variable]:
                continue
            parts = [inputs[starts[row] : starts[row + 1]] for row in rows]
            used = parts[0] if len(parts) == 1 else np.concatenate(parts)
            if not np.count_nonzero(taken[used]):
                needed[used] = True
                taken[variable] = True
                positions.append(position)
        return np.array(positions, np.intp)
