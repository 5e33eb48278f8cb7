"""The inner loops of large models: long sums of ``c * x``, and of ``c * x * y``.

They give the same numbers in the same order as a reading term by term.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from struct import error as StructError
from typing import Any

from pyomo.core.expr import numeric_expr

from swarmgap.model.core.clock import check_deadline
from swarmgap.model.translation.packed import Packed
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
        try:
            coefficients = Packed.of("d", constants)
        except (StructError, OverflowError, TypeError):  # A mutable parameter, for example.
            coefficients = Packed.of("d", list(map(self._number, constants)))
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


def _has_float(term: Any) -> bool:
    return type(term) is Monomial and isinstance(term.args[0], float)


class ProductRun:
    """The terms of a long sum that are still to be read, many of which may be ``c * x * y``."""

    def __init__(self, terms: list[Any], columns: dict[int, int]) -> None:
        self._terms, self._columns, self._rest = terms, columns, iter(terms)
        self._position = 0
        self._are_distinct: bool | None = None

    def remaining(self) -> list[Any]:
        return list(self._rest)

    def add_to(self, total: Sum, factor: float) -> tuple[Iterator[Any], int, Any]:
        """Add terms up to the first of another form.

        Returns the nodes that were read, their number, and that other term or None.
        """
        check_deadline()
        column_of, cofactors = self._columns.get, total.cofactors
        first, count, last, other = self._position, 0, self, None
        terms: dict[int, float] = {}
        for term in self._rest:
            if _HAS_PARTS and type(term) is Product and type(inner := term._l_arg) is Monomial:
                c, x, y = inner._l_arg, inner._r_arg, term._r_arg
            else:
                c, x, y = _factors(term)
            if type(c) is not float:
                c = float(c) if isinstance(c, float) or (type(c) is int and abs(c) < 1e300) else 0.0
            if not c or c - c or (column := column_of(id(y))) is None:
                other = term
                break
            if x is not last:
                if (row := column_of(id(x))) is None:
                    other = term
                    break
                check_deadline()
                last, terms = x, (cofactors.get(row) or cofactors.setdefault(row, Sum())).terms
            if column not in terms:
                terms[column] = factor * c
            elif self._has_distinct_terms():
                terms[column] += factor * c
            else:
                other = term
                break
            count += 1
        self._position += count + 1
        return self._nodes(first, first + count), 2 * count, other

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
            return left.args[0], left.args[1], right
        if type(right) is Monomial:
            return right.args[0], left, right.args[1]
        if type(left) is Product:
            return right, left.args[0], left.args[1]
        if type(right) is Product:
            return left, right.args[0], right.args[1]
    return None, None, None
