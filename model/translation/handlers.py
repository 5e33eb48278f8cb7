"""Translates the Pyomo operations that are no sums or products, with one handler for each.

A handler is a generator. It yields the operands that it needs, and is sent their translations.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pe
from pyomo.core.expr import numeric_expr, relational_expr

from swarmgap.model.program.elementwise import ABS, Function
from swarmgap.model.translation.nodes import NodeTable
from swarmgap.model.translation.terms import Linear

Steps = Generator[Any, Linear, Linear]


class Untranslatable(Exception):
    """The reason why an expression cannot be read, worded to follow the name of its component."""


def _operands(node: Any) -> Generator[Any, Linear, list[Linear]]:
    operands = []
    for arg in node.args:
        operands.append((yield arg))
    return operands


def _power(nodes: NodeTable, node: Any) -> Steps:
    base, exponent = yield from _operands(node)
    if base.slots or exponent.slots:
        return nodes.power(base, exponent)
    return Linear(math.pow(base.constant, exponent.constant))


def _function(nodes: NodeTable, node: Any) -> Steps:
    argument = yield node.args[0]
    name = node.getname()
    if not argument.slots:
        return Linear(float(node._apply_operation([argument.constant])))
    if name == "sqrt":
        return nodes.power(argument, Linear(0.5))
    if name == "log":
        return nodes.log(argument)
    if name not in Function.NAMES:
        raise Untranslatable(f"calls the function {name}. Write it with Pyomo's own functions.")
    return nodes.apply(Function(name), argument)


def _abs(nodes: NodeTable, node: Any) -> Steps:
    argument = yield node.args[0]
    return nodes.apply(ABS, argument) if argument.slots else Linear(abs(argument.constant))


def _max(nodes: NodeTable, node: Any) -> Steps:
    return nodes.maximum((yield from _operands(node)))


def _min(nodes: NodeTable, node: Any) -> Steps:
    operands = yield from _operands(node)
    return nodes.maximum([operand.times(-1.0) for operand in operands]).times(-1.0)


def _if(nodes: NodeTable, node: Any) -> Steps:
    condition = yield node.args[0]
    if not condition.slots:
        return (yield node.args[1 if condition.constant else 2])
    return nodes.choice(condition, (yield node.args[1]), (yield node.args[2]))


def _not(nodes: NodeTable, node: Any) -> Steps:
    return Linear(1.0).plus((yield node.args[0]), -1.0)


def _ordered(nodes: NodeTable, left: Linear, right: Linear, strict: bool) -> Linear:
    """1 where left is below right, else 0."""
    if strict:
        return Linear(1.0).plus(nodes.at_least_zero(left.plus(right, -1.0)), -1.0)
    return nodes.at_least_zero(right.plus(left, -1.0))


def _inequality(nodes: NodeTable, node: Any) -> Steps:
    left, right = yield from _operands(node)
    return _ordered(nodes, left, right, node.strict)


def _equality(nodes: NodeTable, node: Any) -> Steps:
    left, right = yield from _operands(node)
    return _ordered(nodes, left, right, False).plus(_ordered(nodes, left, right, True), -1.0)


def _range(nodes: NodeTable, node: Any) -> Steps:
    low, middle, high = yield from _operands(node)
    tests = _ordered(nodes, low, middle, node.strict[0]).plus(
        _ordered(nodes, middle, high, node.strict[1])
    )
    return nodes.maximum([Linear(), tests.plus(Linear(-1.0))])


_HANDLERS: dict[type, Callable[[NodeTable, Any], Steps]] = {
    numeric_expr.PowExpression: _power,
    numeric_expr.AbsExpression: _abs,
    numeric_expr.UnaryFunctionExpression: _function,
    numeric_expr.MaxExpression: _max,
    numeric_expr.MinExpression: _min,
    numeric_expr.Expr_ifExpression: _if,
    relational_expr.InequalityExpression: _inequality,
    relational_expr.EqualityExpression: _equality,
    relational_expr.RangedExpression: _range,
    pe.AndExpression: _min,
    pe.OrExpression: _max,
    pe.NotExpression: _not,
}


def handler_of(node: Any) -> Callable[[NodeTable, Any], Steps]:
    """The handler of a node's class, or of its nearest base class that has one."""
    for kind in type(node).__mro__:
        if kind in _HANDLERS:
            return _HANDLERS[kind]
    raise Untranslatable(
        f"holds {str(node)[:60]} ({type(node).__name__}), which cannot be translated. "
        "Write it with Pyomo's arithmetic and intrinsic functions."
    )


def is_constant(node: Any) -> bool:
    if node.__class__ in native_types or not hasattr(node, "is_potentially_variable"):
        return True
    return not node.is_potentially_variable()
