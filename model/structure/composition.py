"""Recognises an objective ``F(u(x))``, where F is a chain of functions of one argument.

The chain may pass through a variable that one row defines or bounds, as in ``t >= risk`` with the
objective ``log(t)``. A 2-norm counts as the root of a sum of squares.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, isfinite, nan
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from swarmgap.model.core.tolerances import EPSILON
from swarmgap.model.program.affine import Affine, widened
from swarmgap.model.program.elementwise import SQUARE, Function, Power
from swarmgap.model.program.graph import Nodes
from swarmgap.model.program.multivariate import Norm
from swarmgap.model.program.operator import Layer
from swarmgap.model.program.program import Program

_LONGEST_CHAIN = 8
_DISCONTINUOUS = (Function("floor"), Function("ceil"), Function("step"))
_LARGEST = sys.float_info.max


class Image(NamedTuple):
    """An interval that holds a function's values wherever it is defined, rounded outwards.

    ``direction`` is 1 if the function is nondecreasing, -1 if nonincreasing, and 0 if unknown.
    """

    lower: float
    upper: float
    direction: int


class Stage(Protocol):
    """One function of a chain."""

    def value(self, argument: float) -> float:
        """The value, or NaN where there is none."""

    def image(self, lower: float, upper: float) -> Image:
        """The image of an interval."""


@dataclass(frozen=True)
class _Linear:
    factor: float
    shift: float

    def value(self, argument: float) -> float:
        return self.factor * argument + self.shift

    def image(self, lower: float, upper: float) -> Image:
        low, high = sorted((self.factor * lower, self.factor * upper))
        low, high = _outwards(low, high)
        return Image(*_outwards(low + self.shift, high + self.shift), 1 if self.factor > 0 else -1)


@dataclass(frozen=True)
class _Elementwise:
    operator: Function | Power
    layer: Layer

    def value(self, argument: float) -> float:
        with np.errstate(all="ignore"):
            result = float(self.operator.shape.value(np.array([argument]))[0])
        return result if isfinite(result) else nan

    def image(self, lower: float, upper: float) -> Image:
        with np.errstate(all="ignore"):
            facts = self.operator.facts(np.array([lower]), np.array([upper]), self.layer)
        (low,), (high,) = widened(np.minimum(facts.lower, _LARGEST), facts.upper)
        shape = self.operator.shape
        has_pole = shape.pole and max(lower, shape.domain[0]) < 0 <= upper
        direction = 1 if facts.nondecreasing[0] else -1 if facts.nonincreasing[0] else 0
        return Image(*_outwards(float(low), float(high)), 0 if has_pole else direction)


@dataclass(frozen=True)
class Helper:
    """The variable in ``column``, which equals the argument or lies on one ``side`` of it.

    ``side`` is 1 for above, -1 for below and 0 for equal. The value is the nearest allowed one.
    """

    column: int
    side: int
    lower: float
    upper: float

    def value(self, argument: float) -> float:
        nearest = min(max(argument, self.lower), self.upper)
        return nearest if nearest == argument or (nearest - argument) * self.side > 0 else nan

    def image(self, lower: float, upper: float) -> Image:
        ends = (-inf if self.side < 0 else lower), (inf if self.side > 0 else upper)
        low, high = (min(max(end, self.lower), self.upper) for end in ends)
        return Image(low, high, 1)


def _outwards(lower: float, upper: float) -> tuple[float, float]:
    lower, upper = min(lower, _LARGEST), max(upper, -_LARGEST)
    return lower - 2 * EPSILON * abs(lower), upper + 2 * EPSILON * abs(upper)


@dataclass(frozen=True, eq=False)
class Composition:
    """A Program's cost, as the ``stages`` applied in turn to the cost of ``inner``.

    ``inner`` lacks the helper variables and their rows, so it is a relaxation.
    """

    stages: tuple[Stage, ...]
    inner: Program

    def values(self, inner_cost: float) -> list[float]:
        """The value after each stage. The last is the cost."""
        return [inner_cost := stage.value(inner_cost) for stage in self.stages]

    def image(self, lower: float, upper: float) -> Image:
        """The costs of the points whose inner cost lies in an interval."""
        direction, sides = 1, set()
        for stage in self.stages:
            if isinstance(stage, Helper) and stage.side:
                sides.add(stage.side * direction)
            lower, upper, own = stage.image(lower, upper)
            direction *= own
        # A helper variable follows its argument only if the cost presses it against its row.
        return Image(lower, upper, direction if sides <= {direction} else 0)

    def mirrored(self) -> Composition:
        """The same cost, as a function of the negated inner cost."""
        inner = replace(self.inner, objective=self.inner.objective.scaled(-1.0))
        return Composition((_Linear(-1.0, 0.0), *self.stages), inner)

    def completed(self, inner_point: list[float], inner_cost: float) -> list[float]:
        """A point of the inner Program with the helper variables put back."""
        point = list(inner_point)
        for stage, value in zip(self.stages, self.values(inner_cost), strict=True):
            if isinstance(stage, Helper):
                point.insert(stage.column, value)
        return point

    def restricted(self, point: list[float]) -> list[float]:
        """A point without the helper variables."""
        point = list(point)
        for stage in reversed(self.stages):
            if isinstance(stage, Helper):
                del point[stage.column]
        return point


def compositions(program: Program) -> Iterator[Composition]:
    """The ways to split the cost that remove some nonlinearity, with ever longer chains."""
    stages: tuple[Stage, ...] = ()
    program, is_curved = replace(program, sense="minimize"), False
    for _ in range(_LONGEST_CHAIN):
        if program.is_linear or program.objective.matrix.nnz != 1:
            return
        slot = int(program.objective.matrix.indices[0])
        peel = _without_helper if slot < program.graph.inputs else _without_node
        if (found := peel(program, slot)) is None:
            return
        outer = _Linear(float(program.objective.matrix.data[0]), _constant(program.objective))
        stage, program = found
        stages = (stage, outer, *stages)
        if isinstance(stage, Helper):
            # The reductions remove a free variable, but leave the bound of any other in its place.
            is_worthwhile = isfinite(stage.lower) or isfinite(stage.upper)
        else:
            is_worthwhile = True
            is_curved |= isinstance(stage.operator, Power) or not stage.operator.is_homogeneous
        if is_curved or (is_worthwhile and program.objective.touches(program.graph.is_node)[0]):
            shift = _constant(program.objective)
            inner = replace(program, objective=program.objective.shifted(np.array([-shift])))
            yield Composition((_Linear(1.0, shift), *stages), inner)


def _constant(function: Affine) -> float:
    return float(function.constant[0])


def _without_node(program: Program, slot: int) -> tuple[_Elementwise, Program] | None:
    """The node's function, and the Program that has the node's argument as its cost."""
    graph = program.graph
    layer = next(layer for layer in graph.layers if slot < layer.slots.stop)
    operator, node, nodes = layer.operator, slot - layer.slots.start, graph.nodes
    argument = layer.arguments[layer.starts[node] : layer.starts[node + 1]]
    if operator == Norm(2.0):
        varies, width = argument.lengths > 0, graph.width + np.count_nonzero(argument.lengths)
        nodes += Nodes.elementwise(SQUARE, argument[varies].resized(int(width)))
        squares = Affine.selecting(np.arange(graph.width, width), int(width))
        total = Affine(sparse.csr_array(np.ones((1, len(squares)))), np.zeros(1)).after(squares)
        operator, argument = Power(0.5), total.shifted(argument.constant[None] ** 2 @ ~varies)
    if not isinstance(operator, Function | Power) or operator in _DISCONTINUOUS:
        return None
    inner = program.rebuilt(program.variables, nodes, argument, program.rows)
    return _Elementwise(operator, layer), inner


def _without_helper(program: Program, column: int) -> tuple[Helper, Program] | None:
    """The variable, and the Program that has the other side of its only row as its cost."""
    rows, variables, nodes = program.rows, program.variables, program.graph.nodes
    entries = np.flatnonzero(rows.body.matrix.indices == column)
    if len(entries) != 1 or variables.discrete[column] or program.ordered_sets:
        return None
    if column in nodes.arguments.matrix.indices or column in program.protected:
        return None
    row = int(np.searchsorted(rows.body.matrix.indptr, entries[0], "right")) - 1
    body, lower, upper = rows.body[row : row + 1], rows.lower[row], rows.upper[row]
    if body.matrix.nnz == 1 or (lower != upper and isfinite(lower) == isfinite(upper)):
        return None
    coefficient = rows.body.matrix.data[entries[0]]
    side = (isfinite(lower) - isfinite(upper)) * (1 if coefficient > 0 else -1)
    others = body.with_entries(body.matrix.data * (body.matrix.indices != column))
    argument = others.shifted(-(lower if isfinite(lower) else upper)).scaled(-1 / coefficient)

    width = program.graph.width - 1
    new_slot = np.arange(width + 1) - (np.arange(width + 1) > column)
    rest = rows[np.arange(len(rows)) != row]
    inner = replace(program, protected=new_slot[program.protected]).rebuilt(
        variables[np.delete(np.arange(len(variables)), column)],
        replace(nodes, arguments=nodes.arguments.renumbered(new_slot, width)),
        argument.renumbered(new_slot, width),
        replace(rest, body=rest.body.renumbered(new_slot, width)),
    )
    ends = float(variables.lower[column]), float(variables.upper[column])
    return Helper(column, side, *ends), inner
