"""The interface of a Program's nonlinear operators, and the layers that apply them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats, Ints
from swarmgap.model.program.affine import Affine


class Facts(NamedTuple):
    """The proven properties of a layer's nodes while each argument stays in an interval.

    ``lower`` and ``upper`` hold wherever a node is defined; ``defined`` says that this is
    everywhere. ``nondecreasing`` and ``nonincreasing`` have one entry for each argument.
    """

    lower: Floats
    upper: Floats
    defined: Bools
    nondecreasing: Bools
    nonincreasing: Bools


class Operator(ABC):
    """A function that each node of a layer applies to its own arguments.

    Arguments are arrays of shape (arguments, points). An undefined value is NaN.
    """

    composes: ClassVar[bool] = True
    """True if ``curvature`` is in the arguments. Otherwise it needs them to be affine."""

    @property
    def is_homogeneous(self) -> bool:
        """True if factors on the arguments can be taken out, as ``magnitude`` computes them."""
        return True

    @abstractmethod
    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        """Write the nodes' values to ``out``, of shape (nodes, points)."""

    @abstractmethod
    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        """The derivative of each node by each of its arguments; a subgradient if it has none."""

    @abstractmethod
    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        """Range, domain and monotonicity, given an interval for each argument."""

    @abstractmethod
    def curvature(self, lower: Floats, upper: Floats, layer: Layer) -> tuple[Bools, Bools]:
        """Masks of the convex and the concave nodes, provided that they are defined."""

    @abstractmethod
    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        """The factor that each node hides inside, given its arguments' largest coefficients.

        ``(0.001 * x)**2`` has the coefficient 1e-6, wherever the modeller put the brackets.
        """

    @abstractmethod
    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        """Sizes of the arguments that give each node the size in ``results``.

        ``known`` holds the present size of each argument. A size of 0 stands for an unknown one.
        """


@dataclass(frozen=True, eq=False)
class Layer:
    """Nodes that apply one operator and do not depend on each other.

    Node ``i`` fills slot ``slots.start + i`` from the arguments ``starts[i]:starts[i + 1]``.
    """

    operator: Operator
    arguments: Affine
    starts: Ints
    slots: slice

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def owner(self) -> Ints:
        """The node of each argument."""
        return np.arange(len(self)).repeat(self.starts[1:] - self.starts[:-1])

    def spread(self, per_node: Floats) -> Floats:
        """A quantity of each node, in a shape that broadcasts over its arguments."""
        return per_node if len(self) in (1, len(self.arguments)) else per_node[self.owner]

    def sum(self, per_argument: Floats) -> Floats:
        if len(self) == 1:
            return np.add.reduce(per_argument, axis=0, keepdims=True)
        return np.add.reduceat(per_argument, self.starts[:-1], axis=0)

    def max(self, per_argument: Floats) -> Floats:
        if len(self) == 1:
            return np.maximum.reduce(per_argument, axis=0, keepdims=True)
        return np.maximum.reduceat(per_argument, self.starts[:-1], axis=0)

    def all(self, per_argument: Bools) -> Bools:
        return np.logical_and.reduceat(per_argument, self.starts[:-1])
