"""Expressions while they are being read: linear combinations of variables and nodes.

A slot is the column of a variable, or ``~k`` for the k-th node.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isclose
from typing import NamedTuple

import numpy as np
from scipy import sparse

from swarmgap.model.core.arrays import Floats, index_pointers
from swarmgap.model.core.clock import check_deadline
from swarmgap.model.core.tolerances import PROPORTIONAL
from swarmgap.model.program.affine import Affine
from swarmgap.model.translation.packed import LONG, Packed, concatenated

_new = tuple.__new__
"""Makes a named tuple in a third of the time that its own constructor takes."""


class Linear(NamedTuple):
    """The function ``constant + sum of coefficient * slot``, with no zero coefficient.

    Its numbers are ``Packed`` if it is long, and else tuples, so that equal functions are equal.
    """

    constant: float = 0.0
    slots: Sequence[int] = ()
    coefficients: Sequence[float] = ()

    @staticmethod
    def of(terms: dict[int, float], constant: float = 0.0) -> Linear:
        if len(terms) > LONG:
            return Linear.of_row(Packed.of("q", terms), Packed.of("d", terms.values()), constant)
        if not all(terms.values()):
            terms = {slot: coefficient for slot, coefficient in terms.items() if coefficient}
        return _new(Linear, (constant, tuple(terms), tuple(terms.values())))

    @staticmethod
    def of_row(slots: Packed, coefficients: Packed, constant: float) -> Linear:
        check_deadline()
        if np.count_nonzero(numbers := coefficients.numbers) < len(slots):
            kept = numbers != 0
            slots = Packed("q", slots.numbers[kept].tobytes())
            coefficients = Packed("d", numbers[kept].tobytes())
        if len(slots) > LONG:
            return _new(Linear, (constant, slots, coefficients))
        return _new(Linear, (constant, tuple(slots), tuple(coefficients)))

    @staticmethod
    def slot(slot: int, coefficient: float = 1.0) -> Linear:
        return _new(Linear, (0.0, (slot,), (coefficient,)))

    @property
    def terms(self) -> dict[int, float]:
        return dict(zip(self.slots, self.coefficients, strict=True))

    @property
    def is_monomial(self) -> bool:
        return len(self.slots) == 1 and not self.constant

    @property
    def has_nodes(self) -> bool:
        slots = self.slots
        return bool((slots.numbers.min() if type(slots) is Packed else min(slots, default=0)) < 0)

    def times(self, factor: float) -> Linear:
        return self if factor == 1 else Linear().plus(self, factor)

    def plus(self, other: Linear, factor: float = 1.0) -> Linear:
        total = Sum(self.constant, self.terms)
        total.add(other, factor)
        return total.linear()

    def ratio_to(self, other: Linear) -> float | None:
        """The k with ``self == k * other`` up to rounding, if there is one."""
        if self.is_monomial and self.slots == other.slots and not other.constant:
            return self.coefficients[0] / other.coefficients[0]
        if self is other and self.slots:
            return 1.0
        if len(self.slots) != len(other.slots):
            return None
        if len(self.slots) > LONG and self.slots == other.slots:
            ratio = self.coefficients[0] / other.coefficients[0]
            own, others = (np.append(f.coefficients, f.constant) for f in (self, other))
            return ratio if _are_close(own, ratio, others) else None
        mine = self.terms
        if not mine or mine.keys() != set(other.slots):
            return None
        ratio = mine[other.slots[0]] / other.coefficients[0]
        pairs = [(self.constant, other.constant), *((mine[s], c) for s, c in other.terms.items())]
        return ratio if all(isclose(a, ratio * b, rel_tol=PROPORTIONAL) for a, b in pairs) else None


def _are_close(first: Floats, ratio: float, second: Floats) -> bool:
    """``math.isclose`` of each number of ``first``, and ``ratio`` times that of ``second``."""
    with np.errstate(all="ignore"):
        second = ratio * second
        allowed = PROPORTIONAL * np.maximum(np.abs(first), np.abs(second))
        is_close = (np.abs(first - second) <= allowed) & (allowed < np.inf)
    return bool(np.all(is_close | (first == second)))


@dataclass(slots=True)
class Block:
    """Many terms with distinct slots. ``members`` is the set of those, if it is known yet."""

    slots: Packed
    coefficients: Packed
    members: frozenset[int] | None = None

    def meets(self, slots: Iterable[int | None]) -> bool:
        if self.members is None:
            self.members = frozenset(self.slots)
        return not self.members.isdisjoint(slots)


class Sum:
    """A sum that grows term by term. Products wait here, to become one quadratic form.

    One block of terms stays outside the dictionary until another term has one of its slots.
    """

    __slots__ = ("_block", "_place", "_terms", "cofactors", "constant", "products")

    def __init__(self, constant: float = 0.0, terms: dict[int, float] | None = None) -> None:
        self.constant = constant
        self._terms = terms or {}
        self._block: Block | None = None
        self._place = 0
        self.cofactors: dict[int, Sum] = {}
        self.products: list[tuple[Linear, Linear]] = []

    @property
    def terms(self) -> dict[int, float]:
        """The coefficient of each slot, in the order of their first terms."""
        if self._block is not None:
            self._terms, self._block = dict(zip(*self._joined(self._block), strict=True)), None
        return self._terms

    def terms_for(self, slots: Iterable[int | None]) -> dict[int, float]:
        """A dictionary in which the terms of these slots can be added up."""
        return self.terms if self._block and self._block.meets(slots) else self._terms

    def linear(self) -> Linear:
        """The sum without its products."""
        if self._block is None:
            return Linear.of(self._terms, self.constant)
        return Linear.of_row(*self._joined(self._block), self.constant)

    def _joined(self, block: Block) -> tuple[Packed, Packed]:
        if not self._terms:
            return block.slots, block.coefficients
        slots, values = tuple(self._terms), tuple(self._terms.values())
        return block.slots.amid(slots, self._place), block.coefficients.amid(values, self._place)

    def add_block(self, block: Block) -> None:
        terms = self.terms
        if terms and block.meets(terms):
            for slot, coefficient in zip(block.slots, block.coefficients, strict=True):
                terms[slot] = terms.get(slot, 0.0) + coefficient
        else:
            self._block, self._place = block, len(terms)

    def add(self, other: Linear, factor: float) -> None:
        constant, slots, coefficients = other
        self.constant += factor * constant
        if type(slots) is Packed and type(coefficients) is Packed:
            self.add_block(Block(slots, coefficients.times(factor)))
        elif slots:
            terms = self._terms if self._block is None else self.terms_for(slots)
            for slot, coefficient in zip(slots, coefficients, strict=True):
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
    slots = concatenated("q", [row.slots for row in rows], starts[-1]).view(np.int64)
    check_deadline()
    values = concatenated("d", [row.coefficients for row in rows], starts[-1])
    of_nodes = np.flatnonzero(slots < 0)
    slots[of_nodes] = variables + ~slots[of_nodes]
    matrix = sparse.csr_array((values, slots, starts), shape=(len(rows), variables + nodes))
    return Affine(matrix, np.array([row.constant for row in rows], float))
