"""The Lagrangian ``cost − y @ rows`` at one point, with its first and second derivatives.

Derivatives are taken by slot. A node then counts as a variable that an equation defines, which
keeps every matrix as sparse as the model.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats
from swarmgap.model.program.elementwise import Function, Power
from swarmgap.model.program.multivariate import Norm, Products, VariablePower
from swarmgap.model.program.operator import Layer
from swarmgap.model.program.program import Program

_PROBE = 1e-6
_KINKED = ("abs", "positive", "floor", "ceil", "step")


class Lagrangian:
    """``gradient`` has one entry for each variable. It is not finite where a slope is not."""

    def __init__(self, program: Program, point: Floats, duals: Floats) -> None:
        self._program, self._duals = program, duals
        trace = program.evaluator.forward(point[:, None])
        self.slots: Floats = trace.slots[:, 0]
        self._weights = program.objective.matrix.toarray()[0] - duals @ program.rows.body.matrix
        # The backward pass leaves in each slot the weight with which that slot enters.
        self.gradient: Floats = program.evaluator.backward(trace, self._weights[:, None])[:, 0]
        with np.errstate(all="ignore"):
            self._layers = [
                (layer, arguments[:, 0], _finite(slopes[:, 0]))
                for layer, arguments in zip(program.graph.layers, trace.arguments, strict=True)
                for slopes in [
                    layer.operator.derivatives(arguments, trace.slots[layer.slots], layer)
                ]
            ]

    def terms(self, point_error: float = 0.0) -> Floats:
        """The size of the terms in each entry of the gradient, before they cancel.

        It includes what a relative change of ``point_error`` in the point does to the gradient.
        """
        program = self._program
        sizes: Floats = program.objective.absolute.toarray()[0]
        sizes += np.abs(self._duals) @ program.rows.body.absolute
        if point_error:
            sizes += point_error * (abs(self.hessian()) @ np.abs(self.slots))
        for layer, _, slopes in reversed(self._layers):
            sizes += (sizes[layer.slots][layer.owner] * np.abs(slopes)) @ layer.arguments.absolute
        return sizes[: program.graph.inputs]

    def definitions(self) -> sparse.csr_array:
        """The matrix D with ``D @ step = 0`` for each step in which the nodes follow the rest."""
        graph = self._program.graph
        blocks = [sparse.csr_array((0, graph.width))]
        for layer, _, slopes in self._layers:
            by_argument = sparse.csr_array((slopes, np.arange(len(slopes)), layer.starts))
            blocks.append(by_argument @ layer.arguments.matrix)
        own = sparse.eye_array(len(graph.nodes), graph.width, k=graph.inputs)
        return sparse.csr_array(sparse.vstack(blocks) - own)

    def hessian(self) -> sparse.csr_array:
        """The second derivatives along such steps. A kink has none."""
        width = len(self.slots)
        total, of_norms = sparse.csr_array((width, width)), np.zeros(width)
        for layer, arguments, _ in self._layers:
            values, weights = self.slots[layer.slots], self._weights[layer.slots]
            with np.errstate(all="ignore"):
                own, mixed = (
                    sparse.diags_array(_finite(weights[layer.owner] * part))
                    for part in _second_derivatives(layer, arguments, values[layer.owner])
                )
                if isinstance(layer.operator, Norm):
                    of_norms[layer.slots] = _finite(weights * (1 - layer.operator.p) / values)
            matrix = layer.arguments.matrix
            total += matrix.T @ (own @ matrix)
            if mixed.count_nonzero():
                total += matrix.T @ (mixed @ matrix[np.arange(len(arguments)) ^ 1])
        return sparse.csr_array(total + sparse.diags_array(of_norms))


def _second_derivatives(layer: Layer, a: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The derivative of each argument's slope by that argument, and by the other of its pair.

    A norm has one more term of rank one, which is a multiple of the square of the node's own step.
    """
    operator, zeros = layer.operator, np.zeros(len(a))
    match operator:
        case Products():
            return zeros, zeros + 1
        case Power(exponent=p):
            return p * (p - 1) * a ** (p - 2), zeros
        case Norm(p=p):
            return (p - 1) * (a / values) ** (p - 2) / values, zeros
        case VariablePower():
            base, b, logs = a[0::2], a[1::2], np.log(a[0::2])
            own = np.c_[b * (b - 1) * base ** (b - 2), values[0::2] * logs**2].ravel()
            return own, (base ** (b - 1) * (1 + b * logs)).repeat(2)
        case Function(name=name) if name not in _KINKED:
            shape = operator.shape
            probe = _PROBE * np.abs(a) if shape.pole else _PROBE
            return (shape.slope(a + probe) - shape.slope(a - probe)) / (2 * probe), zeros
    return zeros, zeros


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)
