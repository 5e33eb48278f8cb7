"""Functions of several arguments: norms, maxima, sums of products, choices and powers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np

from swarmgap.model.core.arrays import Bools, Floats
from swarmgap.model.program.affine import Affine
from swarmgap.model.program.elementwise import ABS, POSITIVE, raised
from swarmgap.model.program.operator import Facts, Layer, Operator
from swarmgap.model.program.semidefinite import LARGEST_DENSE, is_semidefinite

_SMALL_FORM = 100_000
"""A quadratic form with at most so many cells is multiplied out as a dense array."""

_FULL = 4
"""A matrix counts as full if at least one cell in so many is not zero."""

_definite: WeakKeyDictionary[Layer, tuple[Bools, Bools]] = WeakKeyDictionary()
"""The curvature of a quadratic form is cached: it is costly, and the same for every box."""


@dataclass(frozen=True)
class Norm(Operator):
    """``(sum of a ** p) ** (1 / p)`` for p > 1.

    It is the p-norm, and so convex, where p is even or no argument is negative.
    """

    p: float

    def __str__(self) -> str:
        return f"a {self.p:g}-norm"

    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        out[:] = self._of(arguments, layer)

    def _of(self, arguments: Floats, layer: Layer) -> Floats:
        if self.p == 2 and len(layer) == 1:
            squares: Floats = np.einsum("i...,i...->...", arguments, arguments)
            return np.sqrt(squares)[None]
        if self.p <= 8:
            return layer.sum(raised(arguments, self.p)) ** (1 / self.p)
        # High powers would underflow or overflow unless the largest argument is taken out.
        largest = np.maximum(layer.max(np.abs(arguments)), np.finfo(float).tiny)
        total = layer.sum((arguments / layer.spread(largest)) ** self.p)
        scaled: Floats = largest * total ** (1 / self.p)
        return scaled

    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        shares = arguments / layer.spread(np.where(values == 0, np.inf, values))
        return shares if self.p == 2 else raised(shares, self.p - 1)

    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        is_norm = self._is_norm(lower, layer)
        nearest, farthest = np.abs(np.clip(0.0, lower, upper)), np.maximum(-lower, upper)
        minimum = np.where(is_norm, self._of(nearest, layer), 0.0)
        return Facts(minimum, self._of(farthest, layer), is_norm, lower >= 0, upper <= 0)

    def curvature(self, lower: Floats, upper: Floats, layer: Layer) -> tuple[Bools, Bools]:
        return self._is_norm(lower, layer), np.zeros(len(layer), bool)

    def _is_norm(self, lower: Floats, layer: Layer) -> Bools:
        return layer.all((lower >= 0) | (self.p % 2 == 0))

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return layer.max(arguments)

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        return results[layer.owner]


@dataclass(frozen=True)
class Maximum(Operator):
    """The greatest argument."""

    def __str__(self) -> str:
        return "max or min"

    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        out[:] = layer.max(arguments)

    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        ties: Floats = (arguments == layer.spread(values)) * 1.0
        return ties / layer.spread(layer.sum(ties))

    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        always = np.ones(len(lower), bool)
        return Facts(layer.max(lower), layer.max(upper), layer.all(always), always, ~always)

    def curvature(self, lower: Floats, upper: Floats, layer: Layer) -> tuple[Bools, Bools]:
        return np.ones(len(layer), bool), np.zeros(len(layer), bool)

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return layer.max(arguments)

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        return results[layer.owner]


PIECEWISE_LINEAR = (ABS, POSITIVE, Maximum())
"""The convex operators that are linear in pieces."""


class _Indefinite(Operator):
    """An operator that no rule proves convex or concave in its arguments."""

    def curvature(self, lower: Floats, upper: Floats, layer: Layer) -> tuple[Bools, Bools]:
        return np.zeros(len(layer), bool), np.zeros(len(layer), bool)


@dataclass(frozen=True)
class Products(Operator):
    """The sum ``a[0] * a[1] + a[2] * a[3] + ...``. Affine arguments make it a quadratic form."""

    composes: ClassVar[bool] = False

    def __str__(self) -> str:
        return "a product of variables"

    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        out[:] = self._sum(arguments[0::2] * arguments[1::2], layer)

    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        return np.take(arguments, np.arange(len(arguments)) ^ 1, axis=0)

    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        corners = np.array([a[0::2] * b[1::2] for a in (lower, upper) for b in (lower, upper)])
        corners[np.isnan(corners)] = 0.0  # zero times infinity
        partner = np.arange(len(lower)) ^ 1
        return Facts(
            self._sum(corners.min(axis=0), layer),
            self._sum(corners.max(axis=0), layer),
            np.ones(len(layer), bool),
            lower[partner] >= 0,
            upper[partner] <= 0,
        )

    def curvature(self, lower: Floats, upper: Floats, layer: Layer) -> tuple[Bools, Bools]:
        if layer not in _definite:
            _definite[layer] = self._definiteness(layer)
        return _definite[layer]

    def _definiteness(self, layer: Layer) -> tuple[Bools, Bools]:
        arguments, pairs = layer.arguments, np.arange(0, len(layer.arguments), 2)
        left, right = arguments[pairs], arguments[pairs + 1]
        diagonal = Affine(left.matrix.multiply(right.matrix), left.constant)
        trace = self._sum(diagonal.total(diagonal.matrix.data), layer)
        definite = np.zeros(len(layer), bool)
        for node in np.flatnonzero(trace):
            own = slice(layer.starts[node] // 2, layer.starts[node + 1] // 2)
            half = _half_form(left[own], right[own])
            definite[node] = is_semidefinite((half + half.T) * np.sign(trace[node]))
        return definite & (trace > 0), definite & (trace < 0)

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return layer.max(np.repeat(arguments[0::2] * arguments[1::2], 2, axis=0))

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        """The two factors of a product keep their ratio, as far as it is known."""
        products, partner = results[layer.owner], known[np.arange(len(known)) ^ 1]
        ratios = np.where(known > 0, known, products / partner) / partner
        shares = np.where(partner > 0, np.sqrt(products * ratios), known)
        return np.where((known > 0) | (partner > 0), shares, np.sqrt(products))

    @staticmethod
    def _sum(per_pair: Floats, layer: Layer) -> Floats:
        return np.add.reduceat(per_pair, layer.starts[:-1] // 2, axis=0)


def _half_form(left: Affine, right: Affine) -> Any:
    """The matrix ``Lᵀ R`` over the slots in use, which is dense if it is small or full."""
    in_use = np.zeros(left.width, bool)
    in_use[left.matrix.indices] = in_use[right.matrix.indices] = True
    new_slot, width = np.cumsum(in_use) - 1, int(np.count_nonzero(in_use))
    first, second = (side.renumbered(new_slot, width).matrix for side in (left, right))
    if 2 * len(left) * width <= _SMALL_FORM:
        return first.toarray().T @ second.toarray()
    if width <= LARGEST_DENSE and max(len(left), width) * width <= _FULL * second.nnz:
        is_full = len(left) * width <= _FULL * first.nnz
        return (first.toarray() if is_full else first).T @ second.toarray()
    return first.T @ second


@dataclass(frozen=True)
class Choice(_Indefinite):
    """The choice ``a[1] if a[0] else a[2]``. The branch that is not taken may be undefined."""

    def __str__(self) -> str:
        return "Expr_if"

    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        out[:] = np.where(arguments[0::3] != 0, arguments[1::3], arguments[2::3])
        out[np.isnan(arguments[0::3])] = np.nan

    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        slopes = np.zeros_like(arguments)
        slopes[1::3] = arguments[0::3] != 0
        slopes[2::3] = arguments[0::3] == 0
        return slopes

    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        is_branch = np.arange(len(lower)) % 3 > 0
        minimum, maximum = (
            np.minimum(lower[1::3], lower[2::3]),
            np.maximum(upper[1::3], upper[2::3]),
        )
        never = np.zeros(len(lower), bool)
        return Facts(minimum, maximum, np.ones(len(layer), bool), is_branch, never)

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return np.maximum(arguments[1::3], arguments[2::3])

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        return np.where(np.arange(len(known)) % 3 > 0, results[layer.owner], 0.0)


@dataclass(frozen=True)
class VariablePower(_Indefinite):
    """The power ``a[0] ** a[1]``."""

    def __str__(self) -> str:
        return "a power with a variable exponent"

    def value(self, arguments: Floats, layer: Layer, out: Floats) -> None:
        base, exponent = arguments[0::2], arguments[1::2]
        out[:] = base**exponent
        out[np.isinf(out) | np.isnan(base) | np.isnan(exponent)] = np.nan

    def derivatives(self, arguments: Floats, values: Floats, layer: Layer) -> Floats:
        base, exponent = arguments[0::2], arguments[1::2]
        slopes = np.empty_like(arguments)
        slopes[0::2] = exponent * base ** (exponent - 1)
        slopes[1::2] = values * np.log(base)
        return slopes

    def facts(self, lower: Floats, upper: Floats, layer: Layer) -> Facts:
        corners = np.array([a[0::2] ** b[1::2] for a in (lower, upper) for b in (lower, upper)])
        defined = (lower[0::2] > 0) | ((lower[0::2] == 0) & (lower[1::2] > 0))
        minimum = np.where(defined, corners.min(axis=0), -np.inf)
        maximum = np.where(defined, corners.max(axis=0), np.inf)
        never = np.zeros(len(lower), bool)
        return Facts(minimum, maximum, defined, never, never)

    @property
    def is_homogeneous(self) -> bool:
        return False

    def magnitude(self, arguments: Floats, layer: Layer) -> Floats:
        return np.ones_like(arguments[0::2])

    def argument_sizes(self, results: Floats, known: Floats, layer: Layer) -> Floats:
        return np.ones(len(known))
