"""The graph of a Program as Pyomo expressions, built layer by layer and so without recursion.

Pyomo evaluates both branches of an ``Expr_if``, and raises or turns complex outside a function's
domain. So an argument that may leave the domain is moved back into it, and a second expression,
the *fault*, is positive wherever the Program's own value is undefined.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import expr as pe
from pyomo.core.expr.numeric_expr import MaxExpression, SumExpression

from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.program.affine import Affine, widened
from swarmgap.model.program.elementwise import ABS, POSITIVE, SOFTPLUS, STEP, XLOGX, Function, Power
from swarmgap.model.program.graph import Graph
from swarmgap.model.program.multivariate import Choice, Maximum, Norm, Products, VariablePower
from swarmgap.model.program.operator import Operator

_MIN_POSITIVE = sys.float_info.min
_HIGHEST_PLAIN_NORM = 32


class _Argument(NamedTuple):
    """An argument, with bounds that hold at every point. A ``plain`` one is affine."""

    value: Any
    lower: float = -inf
    upper: float = inf
    plain: bool = False


class Expressions:
    """An expression for each slot of a graph, over the given Pyomo variables."""

    def __init__(self, graph: Graph, variables: Sequence[Any]) -> None:
        self._slots = list(variables)
        self._faults: dict[int, Any] = {}
        lower, upper = np.full(graph.width, -inf), np.full(graph.width, inf)
        for layer in graph.layers:
            rows = layer.arguments
            with np.errstate(all="ignore"):
                low, high = rows.activity_bounds(lower, upper)
                facts = layer.operator.facts(low, high, layer)
            minimum, maximum = widened(facts.lower, facts.upper)
            # Where a node is undefined its stand-in value may lie anywhere.
            lower[layer.slots] = np.where(facts.defined, minimum, -inf)
            upper[layer.slots] = np.where(facts.defined, maximum, inf)
            plain = ~rows.any(rows.matrix.indices >= graph.inputs)
            arguments = list(map(_Argument, self.of(rows), low.tolist(), high.tolist(), plain))
            for first, end in pairwise(layer.starts.tolist()):
                self._add(layer.operator, arguments[first:end], rows[first:end])

    def of(self, functions: Affine) -> list[Any]:
        """One expression a row. Equal rows give the same object."""
        matrix = functions.matrix
        slots, factors = matrix.indices.tolist(), matrix.data.tolist()
        known: dict[object, Any] = {}
        rows = []
        for (first, end), constant in zip(
            pairwise(matrix.indptr.tolist()), functions.constant.tolist(), strict=True
        ):
            pairs = tuple(zip(factors[first:end], slots[first:end], strict=True))
            if (pairs, constant) not in known:
                terms = [factor * self._slots[slot] for factor, slot in pairs]
                known[pairs, constant] = total([*terms, constant] if constant else terms)
            rows.append(known[pairs, constant])
        return rows

    def faults(self, functions: Affine) -> list[Any]:
        """Expressions of which one is positive where any of the functions is undefined."""
        used = np.unique(functions.matrix.indices).tolist() if self._faults else []
        return [self._faults[slot] for slot in used if slot in self._faults]

    def _add(self, operator: Operator, arguments: list[_Argument], rows: Affine) -> None:
        if isinstance(operator, Choice):
            test, then, otherwise = (argument.value for argument in arguments)
            faults, *branches = (self.faults(rows[k : k + 1]) for k in range(3))
            if any(branches):
                faults.append(pe.Expr_if(test == 0, total(branches[1]), total(branches[0])))
            value = pe.Expr_if(test == 0, otherwise, then)
        else:
            faults = self.faults(rows)
            value = _apply(operator, arguments, faults)
        if faults:
            self._faults[len(self._slots)] = total(faults)
        self._slots.append(value)


def total(terms: Iterable[Any]) -> Any:
    terms = list(terms)
    return SumExpression(terms) if len(terms) > 1 else terms[0] if terms else 0.0


def positive_part(value: Any) -> Any:
    """The positive part, without rounding, in a form that Pyomo's writers know."""
    return 0.5 * total([value, abs(value)])


def tree_size(expression: Any) -> int:
    """The operations that ``pyo.value`` performs: it evaluates a shared part at each use."""
    sizes: dict[int, int] = {}
    stack = [expression]
    while stack:
        node = stack[-1]
        parts = [arg for arg in node.args if hasattr(arg, "args")]
        if waiting := [part for part in parts if id(part) not in sizes]:
            stack += waiting
        else:
            sizes[id(stack.pop())] = 1 + sum(sizes[id(part)] for part in parts)
    return sizes[id(expression)]


def _apply(operator: Operator, arguments: list[_Argument], faults: list[Any]) -> Any:
    """The value of one node. The conditions under which it is undefined are added to ``faults``."""
    first = arguments[0]
    if operator == POSITIVE:
        return positive_part(first.value) if first.plain else MaxExpression((first.value, 0.0))
    if operator == ABS:
        return abs(first.value)
    if operator == STEP:
        return _indicator(first.value >= 0)
    if operator == SOFTPLUS:
        return (first.value + abs(first.value)) / 2 + pe.log(1 + pe.exp(-abs(first.value)))
    if operator == XLOGX:
        return first.value * pe.log(_in_domain(XLOGX, first, faults))
    match operator:
        case Function(name):
            return getattr(pe, name)(_in_domain(operator, first, faults))
        case Power(exponent):
            return _in_domain(operator, first, faults) ** exponent
        case Maximum():
            return _maximum(arguments)
        case Norm(p):
            return _norm(p, arguments, faults)
        case Products():
            pairs = zip(arguments[0::2], arguments[1::2], strict=True)
            return total(a.value**2 if a.value is b.value else a.value * b.value for a, b in pairs)
        case VariablePower():
            return _variable_power(first, arguments[1].value, faults)
    raise UnsupportedModelError(
        f"The transformation cannot restate {operator} in Pyomo. Use sg.penalize(model)."
    )


def _indicator(condition: Any) -> Any:
    return pe.Expr_if(condition, 1.0, 0.0)


def _maximum(arguments: Sequence[_Argument]) -> Any:
    """Writers know ``Expr_if`` and not ``max``, but it doubles its arguments at each nesting."""
    values = [argument.value for argument in arguments]
    if len(values) == 2 and all(argument.plain for argument in arguments):
        return pe.Expr_if(values[0] >= values[1], *values)
    return MaxExpression(tuple(values))


def _in_domain(operator: Function | Power, argument: _Argument, faults: list[Any]) -> Any:
    (low, high), pole, value = operator.shape.domain, operator.shape.pole, argument.value
    if pole and argument.lower <= 0 <= argument.upper:
        faults.append(_indicator(value <= 0 if low == 0 else value == 0))
        if isinstance(operator, Power):
            return pe.Expr_if(value <= 0 if low == 0 else value == 0, 1.0, value)
        return _maximum([argument, _Argument(_MIN_POSITIVE, plain=True)])
    if argument.lower < low:
        faults.append(_indicator(argument.value < low))
        value = _maximum([argument, _Argument(1.0 if pole else low, plain=True)])
    if argument.upper > high:
        faults.append(_indicator(argument.value > high))
        value = -_maximum([argument._replace(value=-value), _Argument(-high, plain=True)])
    return value


def _norm(p: float, arguments: list[_Argument], faults: list[Any]) -> Any:
    values = [_in_domain(Power(p), argument, faults) for argument in arguments]
    scale: Any = 1
    if p > _HIGHEST_PLAIN_NORM:  # The powers would underflow or overflow.
        scale = MaxExpression((_MIN_POSITIVE, *map(abs, values)))
    signed = p % 2 == 1 and any(argument.lower < 0 for argument in arguments)
    powers = _Argument(total((value / scale) ** p for value in values), -inf if signed else 0.0)
    return scale * _in_domain(Power(1 / p), powers, faults) ** (1 / p)


def _variable_power(base: _Argument, exponent: Any, faults: list[Any]) -> Any:
    if base.lower > 0:
        return base.value**exponent
    fractional, negative = _indicator(pe.floor(exponent) < exponent), _indicator(exponent < 0)
    fault = pe.Expr_if(base.value < 0, fractional, pe.Expr_if(base.value == 0, negative, 0.0))
    faults.append(fault)
    return pe.Expr_if(fault == 0, base.value, 1.0) ** exponent
