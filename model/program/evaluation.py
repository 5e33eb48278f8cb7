"""Values and gradients of a graph at many points in one call. Each point is a column."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.matrices import csr

_WORTH_SPLITTING = 50_000


class Kernel:
    """An affine map in the form that applies fastest: a view, a dense product or a sparse one."""

    def __init__(self, affine: Affine, inputs: int) -> None:
        # A dense block that is followed by many rows of one slot: low rank plus a diagonal.
        head = affine.long_rows_end if len(affine) > 1 else 0
        self._tail = None
        if head and (len(affine) - head) * affine.lengths.max() > _WORTH_SPLITTING:
            affine, self._tail = affine[:head], Kernel(affine[head:], inputs)
        matrix, self._rows = affine.matrix, len(affine)
        first = int(matrix.indices.min()) if matrix.nnz else 0
        end = int(matrix.indices.max()) + 1 if matrix.nnz else 0
        self._slots = slice(first, end)
        self._constant = affine.constant[:, None] if affine.constant.any() else None
        slots = matrix.indices - first if first else matrix.indices
        self._matrix: Any = csr(matrix.data, slots, matrix.indptr, end - first)
        cells = len(affine) * (end - first)
        if _is_identity(self._matrix):
            self._matrix = None
        # A dense zero would spread the NaN of an undefined node to rows that do not use it.
        elif cells == matrix.nnz or (end <= inputs and cells <= max(8 * matrix.nnz, 1000)):
            self._matrix = self._matrix.toarray()

    def __call__(self, slots: Floats) -> Floats:
        """The rows at each point. The result may be a view of ``slots``."""
        result: Floats = slots[self._slots]
        if self._matrix is not None:
            result = self._matrix @ result
            if self._constant is not None:
                result += self._constant
        elif self._constant is not None:
            result = result + self._constant
        return result if self._tail is None else np.concatenate([result, self._tail(slots)])

    def add_adjoint(self, weights: Floats, into: Floats) -> None:
        """Add the gradient of the weighted rows, by slot, to ``into``."""
        if self._tail is not None:
            self._tail.add_adjoint(weights[self._rows :], into)
            weights = weights[: self._rows]
        into[self._slots] += weights if self._matrix is None else self._transpose @ weights

    @cached_property
    def _transpose(self) -> Any:
        return self._matrix.T


def _is_identity(matrix: sparse.csr_array) -> bool:
    size = matrix.shape[0]
    return bool(
        size == matrix.shape[1] == matrix.nnz
        and np.array_equal(matrix.indices, np.arange(size))
        and np.array_equal(matrix.indptr, np.arange(size + 1))
        and np.all(matrix.data == 1)
    )


class Trace(NamedTuple):
    """One evaluation: every slot, of shape (slots, points), and each layer's arguments."""

    slots: Floats
    arguments: list[Floats]


class Evaluator:
    """Evaluates one graph, forwards for values and backwards for gradients."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._steps = [(layer, Kernel(layer.arguments, graph.inputs)) for layer in graph.layers]

    def forward(self, points: Floats) -> Trace:
        """Evaluate at ``points``, of shape (variables, points)."""
        slots = np.empty((self._graph.width, points.shape[1]))
        slots[: self._graph.inputs] = points
        arguments = []
        with np.errstate(all="ignore"):
            for layer, kernel in self._steps:
                arguments.append(kernel(slots))
                layer.operator.value(arguments[-1], layer, slots[layer.slots])
        return Trace(slots, arguments)

    def backward(self, trace: Trace, seeds: Floats) -> Floats:
        """Subgradients, of shape (variables, k), of the k functions ``seeds.T @ slots``.

        ``trace`` holds k points, or one point that serves all k. ``seeds`` is overwritten.
        """
        with np.errstate(all="ignore"):
            for (layer, kernel), arguments in zip(
                reversed(self._steps), reversed(trace.arguments), strict=True
            ):
                weights = layer.spread(seeds[layer.slots])
                slopes = layer.operator.derivatives(arguments, trace.slots[layer.slots], layer)
                flow = weights * slopes
                if not np.isfinite(flow.sum()):
                    # A node that a function does not use must not make its gradient undefined.
                    flow = np.where(weights == 0, 0.0, flow)
                kernel.add_adjoint(flow, seeds)
        return seeds[: self._graph.inputs]
