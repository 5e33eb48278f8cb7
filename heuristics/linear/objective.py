"""A quadratic model of the objective, which is exact for a linear or quadratic one."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from swarmgap.heuristics.linear.moves import Moves
from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.elementwise import SQUARE
from swarmgap.model.program.multivariate import Products
from swarmgap.model.program.program import Program

_MOST_DENSE = 1000


class QuadraticObjective:
    """The terms ``constant + linear @ x + x @ hessian @ x / 2`` of the objective.

    ``is_exact`` says that the objective has no other term. ``hessian`` is None if it is zero.
    """

    def __init__(self, program: Program) -> None:
        self._count = count = len(program.variables)
        weights = program.objective.matrix.toarray()[0]
        self.constant, self.linear = float(program.objective.constant[0]), weights[:count]
        self.is_exact, half = True, sparse.csr_array((count, count))
        for layer in program.graph.layers:
            factors = weights[layer.slots][layer.owner]
            used = np.flatnonzero(factors)
            if not len(used):
                continue
            arguments = layer.arguments[used]
            is_nested = arguments.touches(program.graph.is_node).any()
            if is_nested or layer.operator not in (SQUARE, Products()):
                self.is_exact = False
                continue
            arguments, factors = arguments.resized(count), factors[used]
            left, right = arguments.scaled(factors), arguments
            if layer.operator != SQUARE:
                first = np.arange(0, len(used), 2)
                left, right = left[first], right[first + 1]
            half = half + left.matrix.T @ right.matrix
            self.linear = self.linear + right.constant @ left.matrix + left.constant @ right.matrix
            self.constant += float(left.constant @ right.constant)
        self.hessian = sparse.csr_array(half + half.T) if half.nnz else None
        self._dense = (half + half.T).toarray() if half.nnz and count <= _MOST_DENSE else None

    def at(self, point: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        if self.hessian is None:
            return self.constant + float(self.linear @ point), self.linear
        bend = self.hessian @ point
        return self.constant + float((self.linear + bend / 2) @ point), self.linear + bend

    def changes(self, moves: Moves, gradient: Floats) -> Floats:
        """What each move adds to the value, from a point with this gradient."""
        if self.hessian is None or not len(moves):
            return moves.dot(gradient)
        steps = moves.matrix(self._count)
        if self._dense is None:
            return np.asarray(moves.dot(gradient) + (steps @ self.hessian * steps).sum(axis=1) / 2)
        bends = (steps @ self._dense)[moves.owner, moves.columns]
        return moves.total(moves.steps * (gradient[moves.columns] + bends / 2))
