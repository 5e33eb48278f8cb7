"""The problem of a certificate in floating point, with the rows and terms that the checker has."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from swarmgap.baselines.admm.semicontinuous import OFF, ON, States
from swarmgap.baselines.admm.terms.norm import NormTerm
from swarmgap.baselines.admm.terms.squares import Squares
from swarmgap.baselines.certificates.checker import (
    LARGEST,
    MAGIC,
    MAX_LINE,
    MAX_NUMBERS,
    SMALLEST,
    VERSION,
)
from swarmgap.model.core.arrays import Floats, Ints
from swarmgap.model.core.errors import UnsupportedModelError
from swarmgap.model.core.tolerances import GRID_ROUNDING
from swarmgap.model.problem import Problem
from swarmgap.model.program.affine import Affine

_SHORT = 10


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The convex function ``x @ matrix @ x``."""

    matrix: Floats

    @cached_property
    def columns(self) -> Ints:
        """The variables that it depends on."""
        return np.flatnonzero(self.matrix.any(axis=0))

    @property
    def block(self) -> Floats:
        return self.matrix[np.ix_(self.columns, self.columns)]

    @cached_property
    def sizes(self) -> Floats:
        return np.sqrt(np.maximum(self.matrix.diagonal(), SMALLEST))

    def factor(self, diagonal: Floats) -> Floats:
        """An F whose ``F.T @ F`` is the matrix less a diagonal, by pivoted Cholesky."""
        rest = (self.matrix - np.diag(diagonal)) / np.outer(self.sizes, self.sizes)
        upper, pivots, rank, _ = lapack.dpstrf(rest, tol=1e-15)
        factor = np.zeros((rank, len(rest)))
        factor[:, pivots - 1] = np.triu(upper[:rank])
        # Digits below these change nothing, and would make the checker's integers longer.
        return np.asarray(np.round(factor * 2.0**56) / 2.0**56 * self.sizes)

    @cached_property
    def shortfalls(self) -> Floats:
        """The multiple of each x² that the checker may charge for the rounding of a factor."""
        factor = self.factor(np.zeros(len(self.matrix)))
        left = np.abs(self.matrix - factor.T @ factor) @ (1 / self.sizes) * self.sizes
        return np.asarray(4 * left + 4e-15 * len(left) * self.sizes**2)


class RowTerm(NamedTuple):
    """A convex function of x that is added to a row."""

    row: int
    function: NormTerm | Squares | Quadratic

    @property
    def size(self) -> int:
        """The number of its multipliers."""
        function = self.function
        return len(function.matrix if isinstance(function, Quadratic) else function.rows)


@dataclass(frozen=True, eq=False)
class Statement:
    """Minimise row 0 while each other row lies within its ``sides``.

    A row is its function in ``linear``, of the point (x, z), plus its ``terms``. Only row 0 has a
    constant. The first variables each have an indicator z, whose state at the root is in ``root``.

    Attributes:
        kind: "portfolio" or "program", as in the file.
        counts: How many indicators may be on.
        is_equal: Whether the k variables whose indicators are on are each 1 / k.
        encoded: The first section of the file, which states the problem.
        problem: The model from which it was made.
        places: The position in (x, z) of each search variable of ``problem``.
        point_of: The point (x, z) for the values of all variables of the model.
        integers: The positions of the x that take whole values. Their bounds are whole too.
    """

    kind: str
    lower: Floats
    upper: Floats
    root: States
    counts: range
    is_equal: bool
    linear: Affine
    sides: Floats
    terms: tuple[RowTerm, ...]
    encoded: bytes
    problem: Problem
    places: Ints
    point_of: Callable[[Floats], Floats]
    integers: Ints = field(default_factory=lambda: np.arange(0))

    @property
    def sha256(self) -> str:
        return hashlib.sha256(self.encoded).hexdigest()

    @cached_property
    def parts(self) -> list[slice]:
        """The positions among a node's multipliers of those of the rows, and of each term."""
        ends = np.cumsum([len(self.linear), *(term.size for term in self.terms)]).tolist()
        return list(map(slice, [0, *ends], ends))

    @cached_property
    def reach(self) -> Floats:
        """The greatest absolute value of each x and z."""
        of_x = np.maximum(np.abs(self.lower), np.abs(self.upper))
        return np.concatenate([of_x, np.ones(len(self.root))])

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The bounds of each x, whether its indicator is on or off."""
        may_be_zero = np.r_[self.root != ON, np.zeros(len(self.lower) - len(self.root), bool)]
        return (
            np.where(may_be_zero, np.minimum(self.lower, 0), self.lower),
            np.where(may_be_zero, np.maximum(self.upper, 0), self.upper),
        )

    def trees(self) -> Iterator[Statement]:
        """The problem of each tree. Equal weights need a tree for each count."""
        if not self.is_equal:
            yield self
            return
        k = len(self.root)
        for count in self.counts:
            lower, upper, share = self.lower.copy(), self.upper.copy(), 1 / count
            fits = (lower[:k] - GRID_ROUNDING <= share) & (share <= upper[:k] + GRID_ROUNDING)
            lower[:k] = upper[:k] = share
            root = np.where(fits, self.root, OFF).astype(np.int8)
            yield replace(self, lower=lower, upper=upper, root=root, counts=range(count, count + 1))

    @property
    def is_empty(self) -> bool:
        """Whether too few indicators can be on."""
        return int(np.count_nonzero(self.root != OFF)) < self.counts[0]


def refusal(reason: str) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"No certificate can be written, because {reason}. Solve the model without one."
    )


def exact_text(number: float | None) -> str | None:
    """The rational number that a float stands for, such as 1/34 or 0.1; None if it is infinite.

    The float 0.1 is a little above 1/10, so that ten weights of that size would not fit a budget.
    """
    if number is None or np.isinf(number):
        return None
    _check_range(np.array([number]))
    decimal, simple = (
        Decimal(repr(float(number) + 0.0).removesuffix(".0")),
        Fraction(number).limit_denominator(999),
    )
    is_long = len(decimal.as_tuple().digits) > _SHORT
    return str(simple) if is_long and float(simple) == number else format(decimal, "f")


def exact_texts(numbers: Floats) -> list[str | None]:
    texts = {number: exact_text(number) for number in set(numbers.tolist())}
    return [texts[number] for number in numbers.tolist()]


def json_line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, allow_nan=False, default=str).encode() + b"\n"


def encoded_problem(fields: dict[str, Any], arrays: list[Floats]) -> bytes:
    """The problem's section, if it is within the limits of the checker."""
    line = json_line(fields)
    check_size(len(line), MAX_LINE, "bytes of names and limits")
    check_size(sum(array.size for array in arrays), MAX_NUMBERS, "numbers")
    for array in arrays:
        _check_range(array)
    doubles = b"".join(array.astype(">f8").tobytes() for array in arrays)
    return b"%s%d\n%s%s" % (MAGIC, VERSION, line, doubles)


def check_size(count: int, limit: int, items: str) -> None:
    if count > limit:
        raise refusal(f"its problem would have {count:,} {items}, and the checker takes {limit:,}")


def _check_range(numbers: Floats) -> None:
    sizes = np.abs(numbers)
    for number in numbers[(sizes != 0) & ~((sizes >= SMALLEST) & (sizes <= LARGEST))][:1]:
        raise refusal(f"the number {number:g} is not from {SMALLEST:.0e} to {LARGEST:.0e} in size")
