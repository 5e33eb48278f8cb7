"""The inner loops of large models: long sums of ``c * x``, and of ``c * x * y``.

They give the same numbers in the same order as a reading term by term.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from struct import error as StructError
from typing import Any

from pyomo.core.expr import numeric_expr

from swarmgap.model.core.clock import check_deadline
from swarmgap.model.translation.packed import LONG, Packed
from swarmgap.model.translation.terms import Block, Sum

Monomial, Product = numeric_expr.MonomialTermExpression, numeric_expr.ProductExpression

_HAS_PARTS = hasattr(Monomial, "_l_arg")
"""From Pyomo 6.11 on, the two parts of a product can be read without a call."""

_MOST_OTHERS = 4
"""A run of monomials is looked for between so many other terms at each end of a sum."""


class MonomialReader:
    """Reads runs of ``constant * variable``. The rows of a dense block share their variables."""

    def __init__(self, columns: dict[int, int], number: Callable[[Any], float]) -> None:
        self._columns, self._number = columns, number
        self._variables: list[Any] = []
        self._slots = Packed("q")
        self._members: frozenset[int] = frozenset()

    @staticmethod
    def run_in(args: list[Any]) -> tuple[int, int]:
        """The start and the end of the part of a long sum that may be such a run."""
        first, end = 0, len(args)
        while first < _MOST_OTHERS and not _has_float(args[first]):
            first += 1
        while len(args) - end < _MOST_OTHERS and not _has_float(args[end - 1]):
            end -= 1
        return first, end

    def read(self, run: list[Any], factor: float) -> Block | None:
        """The run times the factor, unless it has another term or repeats a variable."""
        constants = self._over_known_variables(run)
        if len(constants) < len(run):
            if set(map(type, run)) != {Monomial}:
                return None
            constants, variables = map(list, zip(*[term.args for term in run], strict=True))
            slots: Any = list(map(self._columns.get, map(id, variables)))
            members = frozenset(slots)
            if None in members or len(members) < len(slots):
                return None
            self._variables, self._slots, self._members = variables, Packed.of("q", slots), members
        coefficients = _packed(constants) or Packed.of("d", list(map(self._number, constants)))
        return Block(self._slots, coefficients.times(factor), self._members)

    def _over_known_variables(self, run: list[Any]) -> list[Any]:
        """The constant of each monomial that has the same variable as in the last run."""
        if not _HAS_PARTS or len(run) != len(self._variables):
            return []
        return [
            term._l_arg
            for term, variable in zip(run, self._variables, strict=True)
            if type(term) is Monomial and term._r_arg is variable
        ]


def _packed(constants: list[Any]) -> Packed | None:
    """The constants, unless one is no plain number, such as a mutable parameter."""
    try:
        return Packed.of("d", constants)
    except (StructError, OverflowError, TypeError):
        return None


def _has_float(term: Any) -> bool:
    return type(term) is Monomial and isinstance(term.args[0], float)


class ProductRun:
    """The terms of a long sum that are still to be read, many of which may be ``c * x * y``."""

    def __init__(self, terms: list[Any], columns: dict[int, int]) -> None:
        self._terms, self._columns, self._position = terms, columns, 0
        self._are_distinct: bool | None = None
        self._variables: list[Any] = []
        self._slots = Packed("q")

    def remaining(self) -> list[Any]:
        return self._terms[self._position :]

    def add_to(self, total: Sum, factor: float) -> tuple[Iterator[Any], int, Any]:
        """Add terms up to the first of another form.

        Returns the nodes that were read, their number, and that other term or None.
        """
        first, other = self._position, None
        while other is None and self._position < len(self._terms):
            check_deadline()
            if not (self._add_known_row(total, factor) or self._add_row(total, factor)):
                other = self._terms[self._position]
        end, self._position = self._position, self._position + 1
        return self._nodes(first, end), 2 * (end - first), other

    def _add_row(self, total: Sum, factor: float) -> bool:
        """Add the next terms that have the same x. Say whether there was one."""
        column_of, first, variables = self._columns.get, self._position, []
        if (row := column_of(id(shared := _factors(self._terms[first])[1]))) is None:
            return False
        terms = total.cofactors[row].terms if row in total.cofactors else {}
        for position in range(first, len(self._terms)):
            c, x, y = _factors(self._terms[position])
            if type(c) is not float:
                c = float(c) if isinstance(c, float) or (type(c) is int and abs(c) < 1e300) else 0.0
            if x is not shared or not c or c - c or (column := column_of(id(y))) is None:
                break
            if column not in terms:
                terms[column] = factor * c
            elif self._has_distinct_terms():
                terms[column] += factor * c
            else:
                break
            variables.append(y)
        if variables and row not in total.cofactors:
            total.cofactors[row] = Sum(0.0, terms)
            if len(variables) == len(terms) > LONG:
                self._variables, self._slots = variables, Packed.of("q", terms)
        self._position += len(variables)
        return bool(variables)

    def _add_known_row(self, total: Sum, factor: float) -> bool:
        """Add a new row at once, if it is ``c * x * y`` for each y of an earlier row."""
        _, x, y = _factors(self._terms[self._position])
        if not (_HAS_PARTS and self._variables and y is self._variables[0]):
            return False
        if (row := self._columns.get(id(x))) is None or row in total.cofactors:
            return False
        end = self._position + len(self._variables)
        constants = [
            inner._l_arg
            for term, y in zip(self._terms[self._position : end], self._variables, strict=False)
            if type(term) is Product
            and term._r_arg is y
            and type(inner := term._l_arg) is Monomial
            and inner._r_arg is x
        ]
        if len(constants) < len(self._variables) or (packed := _packed(constants)) is None:
            return False
        if not packed.numbers.all():
            return False
        total.cofactors[row], self._position = Sum(), end
        total.cofactors[row].add_block(Block(self._slots, packed.times(factor)))
        return True

    def _has_distinct_terms(self) -> bool:
        """Only the reading term by term can tell when one object occurs too often."""
        if self._are_distinct is None:
            self._are_distinct = len(set(map(id, self._terms))) == len(self._terms)
        return self._are_distinct

    def _nodes(self, first: int, end: int) -> Iterator[Any]:
        for term in self._terms[first:end]:
            yield term
            yield next(arg for arg in term.args if type(arg) in (Monomial, Product))


def _factors(term: Any) -> tuple[Any, Any, Any]:
    """What may be the constant and the two variables of a product of three, or three Nones."""
    if type(term) is Product:
        left, right = term.args
        if type(left) is Monomial:
            constant, variable = left.args
            return constant, variable, right
        if type(right) is Monomial:
            return right.args[0], left, right.args[1]
        if type(left) is Product:
            return right, left.args[0], left.args[1]
        if type(right) is Product:
            return left, right.args[0], right.args[1]
    return None, None, None
