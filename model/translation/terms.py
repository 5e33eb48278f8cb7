"""Expressions while they are being read: linear combinations of variables and nodes.

A slot is the column of a variable, or ``~k`` for the k-th node.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from math import isclose
from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import index_pointers
from swarmgap.model.core.clock import check_deadline
from swarmgap.model.core.tolerances import PROPORTIONAL
from swarmgap.model.program.affine import Affine

_LONG = 100
_new = tuple.__new__
"""Makes a named tuple in a third of the time that its own constructor takes."""


class Linear(NamedTuple):
    """The function ``constant + sum of coefficient * slot``, with no zero coefficient."""

    constant: float = 0.0
    slots: tuple[int, ...] = ()
    coefficients: tuple[float, ...] = ()

    @staticmethod
    def of(terms: dict[int, float], constant: float = 0.0) -> Linear:
        if len(terms) > _LONG:
            check_deadline()
        if not all(terms.values()):
            terms = {slot: coefficient for slot, coefficient in terms.items() if coefficient}
        return _new(Linear, (constant, tuple(terms), tuple(terms.values())))

    @staticmethod
    def slot(slot: int, coefficient: float = 1.0) -> Linear:
        return _new(Linear, (0.0, (slot,), (coefficient,)))

    @property
    def terms(self) -> dict[int, float]:
        return dict(zip(self.slots, self.coefficients, strict=True))

    @property
    def is_monomial(self) -> bool:
        return len(self.slots) == 1 and not self.constant

    def times(self, factor: float) -> Linear:
        return self if factor == 1 else Linear().plus(self, factor)

    def plus(self, other: Linear, factor: float = 1.0) -> Linear:
        total = Sum(self.constant, self.terms)
        total.add(other, factor)
        return Linear.of(total.terms, total.constant)

    def ratio_to(self, other: Linear) -> float | None:
        """The k with ``self == k * other`` up to rounding, if there is one."""
        if self.is_monomial and self.slots == other.slots and not other.constant:
            return self.coefficients[0] / other.coefficients[0]
        if self is other and self.slots:
            return 1.0
        if len(self.slots) != len(other.slots):
            return None
        mine = self.terms
        if not mine or mine.keys() != set(other.slots):
            return None
        ratio = mine[other.slots[0]] / other.coefficients[0]
        pairs = [(self.constant, other.constant), *((mine[s], c) for s, c in other.terms.items())]
        return ratio if all(isclose(a, ratio * b, rel_tol=PROPORTIONAL) for a, b in pairs) else None


class Sum:
    """A sum that grows term by term. Products wait here, to become one quadratic form."""

    __slots__ = ("cofactors", "constant", "products", "terms")

    def __init__(self, constant: float = 0.0, terms: dict[int, float] | None = None) -> None:
        self.constant = constant
        self.terms = terms or {}
        self.cofactors: dict[int, Sum] = {}
        self.products: list[tuple[Linear, Linear]] = []

    def add(self, other: Linear, factor: float) -> None:
        self.constant += factor * other.constant
        terms = self.terms
        if not terms and factor == 1:
            terms.update(zip(other.slots, other.coefficients, strict=True))
            return
        for slot, coefficient in zip(other.slots, other.coefficients, strict=True):
            terms[slot] = terms.get(slot, 0.0) + factor * coefficient

    def add_product(self, left: Linear, right: Linear, factor: float) -> None:
        if not right.slots or (right.is_monomial and left.slots and not left.is_monomial):
            left, right = right, left
        if not left.slots:
            self.add(right, factor * left.constant)
        elif left.is_monomial:
            if left.slots[0] not in self.cofactors:
                self.cofactors[left.slots[0]] = Sum()
            self.cofactors[left.slots[0]].add(right, factor * left.coefficients[0])
        else:
            self.products.append((left, right.times(factor)))


def to_affine(rows: Sequence[Linear], variables: int, nodes: int) -> Affine:
    """The rows as a matrix whose columns are the variables, then the nodes."""
    starts = index_pointers(np.array([len(row.slots) for row in rows], np.intp))
    slots = np.fromiter(chain.from_iterable(row.slots for row in rows), np.intp, starts[-1])
    check_deadline()
    values = np.fromiter(chain.from_iterable(row.coefficients for row in rows), float, starts[-1])
    columns = np.where(slots < 0, variables + ~slots, slots)
    matrix = sparse.csr_array((values, columns, starts), shape=(len(rows), variables + nodes))
    return Affine(matrix, np.array([row.constant for row in rows], float))
