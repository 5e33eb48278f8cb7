"""Reads Pyomo expressions without recursion, so that depth is no limit.

Sums and constant factors are pushed down into one growing ``Sum``. Each other operation goes to its
handler in ``handlers.py``.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

from pyomo.core import expr as pe
from pyomo.core.expr import numeric_expr

from swarmgap.model.core.clock import check_deadline
from swarmgap.model.translation.external import ExternalCalls
from swarmgap.model.translation.handlers import Steps, Untranslatable, handler_of, is_constant
from swarmgap.model.translation.long_sums import Monomial, MonomialReader, Product, ProductRun
from swarmgap.model.translation.nodes import NodeTable
from swarmgap.model.translation.sharing import Sharing
from swarmgap.model.translation.terms import Linear, Sum

_COMPOUND = {numeric_expr.PowExpression, Product, Monomial, numeric_expr.NegationExpression}
"""The most frequent nodes that are never leaves. Pyomo has other classes for constant ones."""

_LARGEST_FLOAT = sys.float_info.max
_LONG_SUM = 16


def number(constant: Any) -> float:
    """The value of an expression without free variables. It may be infinite, but not undefined."""
    if (type(constant) is int or isinstance(constant, float)) and abs(constant) <= _LARGEST_FLOAT:
        return float(constant)
    try:
        value = pe.value(constant, exception=False)
    except (ArithmeticError, TypeError, ValueError):
        value = None
    if value is None or isinstance(value, complex | str) or math.isnan(value):
        raise Untranslatable(
            f"holds the constant {str(constant)[:60]}, which has no numeric value. "
            "Give every parameter and fixed variable a value for which it is defined."
        )
    return float(value)


class ExpressionReader:
    """Translates expressions over one set of variables and one table of nodes."""

    def __init__(self, columns: dict[int, int], meet: Callable[[Any], Linear]) -> None:
        """Free variables have ``columns``, by their ``id``. ``meet`` translates all others."""
        self.nodes = NodeTable()
        self._columns = columns
        self._meet = meet
        self._sharing = Sharing()
        self._calls = ExternalCalls()
        self._monomials = MonomialReader(columns, number)
        self.constant_size = 0.0
        """The largest constant term since the caller last reset this."""
        self._known: dict[int, tuple[Any, Linear]] = {}

    def read(self, expression: Any, minus: Any = 0) -> Linear:
        """Translate ``expression - minus``."""
        check_deadline()
        self._sharing.begin_expression()
        stack = [self._sum([(minus, -1.0), (expression, 1.0)])]
        result: Any = None
        while stack:
            try:
                operand = stack[-1].send(result)
            except StopIteration as finished:
                stack.pop()
                result = finished.value
            except (ArithmeticError, ValueError) as error:
                raise Untranslatable(
                    f"is undefined at the values of its parameters and fixed variables ({error}). "
                    "Change those values."
                ) from None
            else:
                result = self._leaf(operand)
                if result is None:
                    stack.append(self._sum([(operand, 1.0)]))
        return result  # type: ignore[no-any-return]

    def _leaf(self, node: Any) -> Linear | None:
        if is_constant(node):
            return Linear(number(node))
        if node.is_variable_type():
            column = self._columns.get(id(node))
            return self._meet(node) if column is None else Linear.slot(column)
        return None

    def _sum(self, pending: list[tuple[Any, float]]) -> Steps:
        total = Sum()
        while pending:
            node, factor = pending.pop()
            if (column := self._columns.get(id(node))) is not None:
                terms = total.terms_for((column,))
                terms[column] = terms.get(column, 0.0) + factor
                total.constant += factor * 0.0
                continue
            if type(node) is ProductRun:
                self._add_products(node, factor, total, pending)
                continue
            is_sum = isinstance(node, numeric_expr.SumExpression)
            if (
                not is_sum
                and type(node) not in _COMPOUND
                and (leaf := self._leaf(node)) is not None
            ):
                total.add(leaf, factor)
                if leaf.constant:
                    self.constant_size = max(self.constant_size, abs(factor * leaf.constant))
            elif self._sharing.is_reused(node):
                if id(node) not in self._known:
                    self._sharing.translate_next(node)
                    self._known[id(node)] = (node, (yield node))
                total.add(self._known[id(node)][1], factor)
            elif is_sum:
                self._add_terms(node.args, factor, total, pending)
            elif node.is_named_expression_type():
                if node.expr is None:
                    raise Untranslatable(f"uses {node.name}, which is empty. Give it a value.")
                pending.append((node.expr, factor))
            elif isinstance(node, numeric_expr.NegationExpression):
                pending.append((node.args[0], -factor))
            elif isinstance(node, numeric_expr.ProductExpression):
                left, right = node.args[::-1] if is_constant(node.args[1]) else node.args
                if not is_constant(left):
                    total.add_product((yield left), (yield right), factor)
                elif scale := number(left):
                    pending.append((right, factor * scale))
            elif isinstance(node, numeric_expr.DivisionExpression):
                divisor = yield node.args[1]
                if divisor.slots:
                    inverse = self.nodes.power(divisor, Linear(-1.0))
                    total.add_product((yield node.args[0]), inverse, factor)
                else:
                    pending.append((node.args[0], factor / divisor.constant))
            elif isinstance(node, numeric_expr.PowExpression) and _is_two(node.args[1]):
                column = self._columns.get(id(node.args[0]))
                base = (yield node.args[0]) if column is None else Linear.slot(column)
                total.add_product(base, base, factor)
            else:
                if id(node) not in self._known:
                    is_call = isinstance(node, numeric_expr.ExternalFunctionExpression)
                    handler = self._calls.read if is_call else handler_of(node)
                    # The node is kept so that no other object can take its id.
                    self._known[id(node)] = (node, (yield from handler(self.nodes, node)))
                total.add(self._known[id(node)][1], factor)
        return self.nodes.close(total)

    def _add_terms(
        self, args: list[Any], factor: float, total: Sum, pending: list[tuple[Any, float]]
    ) -> None:
        """Plain terms go straight into the sum. The others wait, and keep their order."""
        rest: list[Any] = []
        if len(args) <= _LONG_SUM:
            self._add_plain(args, factor, total, rest)
        elif type(args[0]) is Product and set(map(type, args)) == {Product}:
            rest = args
        else:
            first, end = self._monomials.run_in(args)
            self._add_plain(args[:first], factor, total, rest)
            run = args[first:end] if end - first < len(args) else args
            if (block := self._monomials.read(run, factor)) is None:
                self._add_plain(run, factor, total, rest)
            else:
                total.add_block(block)
            self._add_plain(args[end:], factor, total, rest)
        if len(rest) > _LONG_SUM and Product in map(type, rest):
            pending.append((ProductRun(rest, self._columns), factor))
        elif rest:
            pending += [(arg, factor) for arg in reversed(rest)]

    def _add_plain(self, args: list[Any], factor: float, total: Sum, rest: list[Any]) -> None:
        if not args:
            return
        column_of = self._columns.get
        terms = total.terms_for(
            column_of(id(arg.args[1] if type(arg) is Monomial else arg)) for arg in args
        )
        for arg in args:
            coefficient, variable = arg.args if type(arg) is Monomial else (1.0, arg)
            if (column := column_of(id(variable))) is None:
                rest.append(arg)
                continue
            term = factor * (coefficient if type(coefficient) is float else number(coefficient))
            terms[column] = terms[column] + term if column in terms else term

    def _add_products(
        self, run: ProductRun, factor: float, total: Sum, pending: list[tuple[Any, float]]
    ) -> None:
        """Add the next terms ``c * x * y`` of a long sum. A term of another form comes next."""
        if self._sharing.is_reusing:
            pending += [(arg, factor) for arg in reversed(run.remaining())]
            return
        nodes, count, other = run.add_to(total, factor)
        self._sharing.defer(nodes, count)
        if other is not None:
            pending += (run, factor), (other, factor)


def _is_two(exponent: Any) -> bool:
    if type(exponent) in (int, float):
        return bool(exponent == 2)
    return is_constant(exponent) and number(exponent) == 2
